package rpc

import (
	"encoding/base64"
	"slices"
	"unicode/utf8"

	"github.com/atsc3gw/atsc3gw/events"
	"github.com/atsc3gw/atsc3gw/internal/wire/sls"
)

const maxEventSubscriptions = 256

// The notifications that can be subscribed to.
const (
	serviceChange  = "serviceChange"
	guideChange    = "serviceGuideChange"
	alertingChange = "alertingChange"
	contentChange  = "contentChange"
	mpdChange      = "MPDChange"

	mediaTimeChange     = "rmpMediaTimeChange"
	playbackStateChange = "rmpPlaybackStateChange"
	playbackRateChange  = "rmpPlaybackRateChange"
	captionState        = "captionState"
	languageChange      = "langPref"

	// These never come: the look of captions and the rating are fixed, and nothing is decrypted.
	captionDisplayChange = "captionDisplayPrefs"
	ratingChange         = "ratingChange"
	drmMessage           = "DRM"
)

var messageTypes = []string{
	serviceChange, guideChange, alertingChange, contentChange, mpdChange, mediaTimeChange, playbackStateChange,
	playbackRateChange, captionState, languageChange, captionDisplayChange, ratingChange, drmMessage,
}

type eventSubscription struct {
	scheme, value string
	anyValue      bool
}

// supported returns the notification types that a call names and that we have.
func supported(p *params) []string {
	return slices.DeleteFunc(
		slices.Clone(messageTypes),
		func(msgType string) bool {
			return !slices.Contains(p.MsgType, msgType) && !slices.Contains(p.MsgType, "All")
		},
	)
}

func (s *Session) subscribe(p *params) (jsonObject, *rpcError) {
	result, _ := s.unsubscribe(p)
	s.messageTypes = append(s.messageTypes, supported(p)...)
	s.announced = s.Service()
	s.announcedState = s.playerState()
	return result, nil
}

func (s *Session) unsubscribe(p *params) (jsonObject, *rpcError) {
	named := supported(p)
	s.messageTypes = slices.DeleteFunc(s.messageTypes, func(msgType string) bool {
		return slices.Contains(named, msgType)
	})
	return jsonObject{"msgType": named}, nil
}

func subscriptionOf(p *params) eventSubscription {
	if p.Value == nil {
		return eventSubscription{scheme: p.SchemeIDURI, anyValue: true}
	}

	return eventSubscription{scheme: p.SchemeIDURI, value: *p.Value}
}

func (s *Session) subscribeToStream(p *params) (jsonObject, *rpcError) {
	switch {
	case p.SchemeIDURI == "":
		return nil, failParams
	case len(s.eventSubscriptions) == maxEventSubscriptions:
		return nil, failResources
	case !slices.Contains(s.eventSubscriptions, subscriptionOf(p)):
		s.eventSubscriptions = append(s.eventSubscriptions, subscriptionOf(p))
	}

	return jsonObject{}, nil
}

func (s *Session) unsubscribeFromStream(p *params) (jsonObject, *rpcError) {
	named := subscriptionOf(p)
	s.eventSubscriptions = slices.DeleteFunc(s.eventSubscriptions, func(other eventSubscription) bool {
		return other == named || (named.anyValue && other.scheme == named.scheme)
	})
	return jsonObject{}, nil
}

// Deliver returns the notifications for those events that the client has subscribed to.
func (s *Session) Deliver(received []*events.Event) [][]byte {
	var messages []any
	for _, e := range received {
		if e.Service != s.Service() {
			continue
		}

		if e.Scheme == events.TableScheme &&
			string(e.Data) == sls.KindMPD.TableName() &&
			slices.Contains(s.messageTypes, mpdChange) {
			messages = append(messages, notification("notify", jsonObject{"msgType": mpdChange}))
		}

		isSubscribed := slices.ContainsFunc(s.eventSubscriptions, func(wanted eventSubscription) bool {
			return wanted.scheme == e.Scheme && (wanted.anyValue || wanted.value == e.Value)
		})
		if isSubscribed {
			messages = append(messages, notification("eventStream.event", describe(e)))
		}
	}

	return encode(messages...)
}

func describe(e *events.Event) jsonObject {
	described := jsonObject{
		"schemeIdUri": e.Scheme,
		"value":       e.Value,
		"eventTime":   e.Time.Seconds(),
		"data":        string(e.Data),
	}

	if !e.Anonymous {
		described["id"] = e.ID
	}

	if e.Duration >= 0 {
		described["duration"] = e.Duration.Seconds()
	}

	if !utf8.Valid(e.Data) {
		described["data"] = base64.StdEncoding.EncodeToString(e.Data)
		described["contentEncoding"] = "base64"
	}

	return described
}
