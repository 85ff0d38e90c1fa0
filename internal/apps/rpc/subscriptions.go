package rpc

import (
	"encoding/base64"
	"slices"
	"unicode/utf8"

	"github.com/atsc3gw/atsc3gw/events"
	"github.com/atsc3gw/atsc3gw/internal/wire/sls"
)

const maxStreams = 256

// The notifications that can be subscribed to.
const (
	serviceChange  = "serviceChange"
	guideChange    = "serviceGuideChange"
	alertingChange = "alertingChange"
	contentChange  = "contentChange"
	mpdChange      = "MPDChange"
)

type stream struct {
	scheme, value string
	anyValue      bool
}

func supported(p *params) []string {
	return slices.DeleteFunc([]string{serviceChange, guideChange, alertingChange, contentChange, mpdChange}, func(msgType string) bool {
		return !slices.Contains(p.MsgType, msgType) && !slices.Contains(p.MsgType, "All")
	})
}

func (s *Session) subscribe(p *params) (object, *failure) {
	result, _ := s.unsubscribe(p)
	s.messageTypes, s.announced = append(s.messageTypes, supported(p)...), s.Service()
	return result, nil
}

func (s *Session) unsubscribe(p *params) (object, *failure) {
	named := supported(p)
	s.messageTypes = slices.DeleteFunc(s.messageTypes, func(msgType string) bool { return slices.Contains(named, msgType) })
	return object{"msgType": named}, nil
}

func streamOf(p *params) stream {
	if p.Value == nil {
		return stream{scheme: p.SchemeIDURI, anyValue: true}
	}
	return stream{scheme: p.SchemeIDURI, value: *p.Value}
}

func (s *Session) subscribeToStream(p *params) (object, *failure) {
	switch {
	case p.SchemeIDURI == "":
		return nil, failParams
	case len(s.streams) == maxStreams:
		return nil, failResources
	case !slices.Contains(s.streams, streamOf(p)):
		s.streams = append(s.streams, streamOf(p))
	}
	return object{}, nil
}

func (s *Session) unsubscribeFromStream(p *params) (object, *failure) {
	named := streamOf(p)
	s.streams = slices.DeleteFunc(s.streams, func(other stream) bool { return other == named || named.anyValue && other.scheme == named.scheme })
	return object{}, nil
}

// Deliver returns the notifications for those events that the client has subscribed to.
func (s *Session) Deliver(received []*events.Event) [][]byte {
	var messages []any
	for _, e := range received {
		if e.Service != s.Service() {
			continue
		}
		if e.Scheme == events.TableScheme && string(e.Data) == sls.KindMPD.TableName() && slices.Contains(s.messageTypes, mpdChange) {
			messages = append(messages, notification("notify", object{"msgType": mpdChange}))
		}
		if slices.ContainsFunc(s.streams, func(st stream) bool { return st.scheme == e.Scheme && (st.anyValue || st.value == e.Value) }) {
			messages = append(messages, notification("eventStream.event", describe(e)))
		}
	}
	return encode(messages...)
}

func describe(e *events.Event) object {
	described := object{"schemeIdUri": e.Scheme, "value": e.Value, "eventTime": e.Time.Seconds(), "data": string(e.Data)}
	if !e.Anonymous {
		described["id"] = e.ID
	}
	if e.Duration >= 0 {
		described["duration"] = e.Duration.Seconds()
	}
	if !utf8.Valid(e.Data) {
		described["data"], described["contentEncoding"] = base64.StdEncoding.EncodeToString(e.Data), "base64"
	}
	return described
}
