// Package rpc answers the JSON-RPC calls of broadcaster apps (A/344) and companion devices (A/338).
package rpc

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"

	"github.com/atsc3gw/atsc3gw/events"
	"github.com/atsc3gw/atsc3gw/internal/apps/viewer"
	"github.com/atsc3gw/atsc3gw/internal/guide"
	"github.com/atsc3gw/atsc3gw/internal/live"
	"github.com/atsc3gw/atsc3gw/internal/media"
)

const (
	prefix       = "org.atsc."
	maxBatchSize = 64
	// maxReserved bounds the memory that the answers to one message take.
	maxReserved = 24 << 20
)

type rpcError struct {
	Code    int    `json:"code"`
	Message string `json:"message"`
}

var (
	failParse     = &rpcError{Code: -32700, Message: "parse error"}
	failRequest   = &rpcError{Code: -32600, Message: "invalid request"}
	failMethod    = &rpcError{Code: -32601, Message: "method not found"}
	failParams    = &rpcError{Code: -32602, Message: "invalid params"}
	failResources = &rpcError{Code: -2, Message: "not enough resources"}
	failService   = &rpcError{Code: -6, Message: "service not found"}
)

// Receiver is what calls are answered from.
type Receiver struct {
	Store *live.Store
	Guide *guide.Guide
	// Tuners is how many channels can be received at once.
	Tuners int
}

// Session is the state of one client's connection. It has no socket: messages go in, and messages come
// out.
type Session struct {
	Receiver
	// Service returns the id of the service that is being watched.
	Service func() media.ServiceID
	// BaseURL is where the client can read the gateway's routes.
	BaseURL string

	// FilesURL is where an app's own files are.
	FilesURL string
	// Locate returns the path at which an app's origin has the media at a URL, or "".
	Locate func(url string) string
	// Viewer is the page whose player the calls are about. Waiting for it ends with Context.
	Viewer  *viewer.Viewer
	Context context.Context

	// Reserve, if set, reserves memory for an answer, if there is room.
	Reserve func(bytes int) bool

	reserved           int
	eventSubscriptions []eventSubscription
	messageTypes       []string
	announced          media.ServiceID
	announcedState     viewer.State
}

type request struct {
	ID     json.RawMessage `json:"id"`
	Method string          `json:"method"`
	Params json.RawMessage `json:"params"`
}

type params struct {
	Service       string   `json:"service"`
	AlertingTypes []string `json:"alertingTypes"`
	NameList      names    `json:"nameList"`
	ObjectList    names    `json:"objectList"`
	MsgType       []string `json:"msgType"`
	SchemeIDURI   string   `json:"schemeIdUri"`
	Value         *string  `json:"value"`

	Keys         names           `json:"keys"`
	ScaleFactor  float64         `json:"scaleFactor"`
	XPos         float64         `json:"xPos"`
	YPos         float64         `json:"yPos"`
	Operation    string          `json:"operation"`
	RMPURL       string          `json:"rmpurl"`
	RMPSyncTime  *float64        `json:"rmpSyncTime"`
	Position     *float64        `json:"position"`
	SelectionID  json.RawMessage `json:"selectionId"`
	SvcToAcquire string          `json:"svcToAcquire"`
	AudioVolume  *float64        `json:"audioVolume"`
}

// askedName is a name or a number. One that came as text is answered as it was asked, and a number by its name.
type askedName struct {
	text   string
	isText bool
}

// names is a JSON list of strings, or a single string.
type names []askedName

func (n *names) UnmarshalJSON(data []byte) error {
	var value any
	err := json.Unmarshal(data, &value)
	list, isList := value.([]any)
	if !isList && value != nil && value != "" {
		list = []any{value}
	}

	for _, name := range list {
		_, isText := name.(string)
		*n = append(*n, askedName{text: fmt.Sprint(name), isText: isText})
	}

	return err
}

type jsonObject = map[string]any

var methods = map[string]func(*Session, *params) (jsonObject, *rpcError){
	prefix + "query.service":           (*Session).queryService,
	prefix + "query.MPDUrl":            (*Session).queryMPD,
	prefix + "query.alerting":          (*Session).queryAlerting,
	prefix + "query.signaling":         (*Session).querySignaling,
	prefix + "query.serviceGuideUrls":  (*Session).queryGuide,
	prefix + "subscribe":               (*Session).subscribe,
	prefix + "unsubscribe":             (*Session).unsubscribe,
	prefix + "eventStream.subscribe":   (*Session).subscribeToStream,
	prefix + "eventStream.unsubscribe": (*Session).unsubscribeFromStream,

	prefix + "query.deviceInfo":           (*Session).queryDeviceInfo,
	prefix + "query.languages":            (*Session).queryLanguages,
	prefix + "query.cc":                   (*Session).queryCaptions,
	prefix + "query.captionDisplay":       (*Session).queryCaptionDisplay,
	prefix + "query.ratingLevel":          (*Session).queryRating,
	prefix + "query.baseURI":              (*Session).queryBaseURI,
	prefix + "query.receiverWebServerURI": (*Session).queryBaseURI,

	prefix + "scale-position":         (*Session).scalePosition,
	prefix + "request.keys":           (*Session).requestKeys,
	prefix + "relinquish.keys":        (*Session).relinquishKeys,
	prefix + "setRMPURL":              (*Session).setRMPURL,
	prefix + "track.selection":        (*Session).selectTrack,
	prefix + "acquire.service":        (*Session).acquireService,
	prefix + "audioVolume":            (*Session).audioVolume,
	prefix + "query.rmpMediaTime":     (*Session).queryMediaTime,
	prefix + "query.rmpWallClockTime": (*Session).queryWallClock,
	prefix + "query.rmpPlaybackState": (*Session).queryPlaybackState,
	prefix + "query.rmpPlaybackRate":  (*Session).queryPlaybackRate,
	prefix + "drmOperation":           (*Session).refuseDRM,
}

func (n names) texts() (texts []string) {
	for _, name := range n {
		texts = append(texts, name.text)
	}

	return texts
}

// reserve reports whether there is room for a part of an answer with some text in it.
func (s *Session) reserve(length int) bool {
	// It is held as values, as JSON and in the encoder's buffer.
	bytes := 3 * length
	if s.reserved+bytes > maxReserved || (s.Reserve != nil && !s.Reserve(bytes)) {
		return false
	}

	s.reserved += bytes
	return true
}

// TakeReserved returns the memory that has been reserved since it was last called, for the caller to give back.
func (s *Session) TakeReserved() int {
	bytes := s.reserved
	s.reserved = 0
	return bytes
}

// Handle answers a call or a batch of calls. A notification gets no answer.
func (s *Session) Handle(data []byte) [][]byte {
	var batch []json.RawMessage
	switch {
	case !json.Valid(data):
		return encode(reply(nil, nil, failParse))
	case !bytes.HasPrefix(bytes.TrimSpace(data), []byte("[")):
		return encode(s.call(data)...)
	case json.Unmarshal(data, &batch) != nil || len(batch) == 0 || len(batch) > maxBatchSize:
		return encode(reply(nil, nil, failRequest))
	}

	var replies []any
	for _, one := range batch {
		replies = append(replies, s.call(one)...)
	}

	if len(replies) == 0 {
		return nil
	}

	return encode(replies)
}

func (s *Session) call(data []byte) []any {
	var r request
	if json.Unmarshal(data, &r) != nil || r.Method == "" {
		return []any{reply(r.ID, nil, failRequest)}
	}

	var p params
	var result jsonObject
	failed := failMethod
	if method := methods[r.Method]; method != nil {
		failed = failParams
		if r.Params == nil || string(r.Params) == "[]" || json.Unmarshal(r.Params, &p) == nil {
			result, failed = method(s, &p)
		}
	}

	if r.ID == nil {
		return nil
	}

	return []any{reply(r.ID, result, failed)}
}

func reply(id json.RawMessage, result jsonObject, failed *rpcError) jsonObject {
	if failed != nil {
		return jsonObject{"jsonrpc": "2.0", "id": id, "error": failed}
	}

	return jsonObject{"jsonrpc": "2.0", "id": id, "result": result}
}

func notification(method string, parameters jsonObject) jsonObject {
	return jsonObject{"jsonrpc": "2.0", "method": prefix + method, "params": parameters}
}

func encode(messages ...any) (encoded [][]byte) {
	for _, message := range messages {
		data, _ := json.Marshal(message) // plain values always marshal
		encoded = append(encoded, data)
	}

	return encoded
}

// Changed returns the notifications for changed topics, and for any change in the player.
func (s *Session) Changed(topics []events.Topic) [][]byte {
	var messages []any
	notify := func(msgType string, parameters jsonObject, failed *rpcError) {
		if failed == nil && slices.Contains(s.messageTypes, msgType) {
			parameters["msgType"] = msgType
			messages = append(messages, notification("notify", parameters))
		}
	}

	if s.announced != s.Service() {
		s.announced = s.Service()
		result, failed := s.queryService(nil)
		notify(serviceChange, result, failed)
	}

	changes := s.playerChanges()
	for _, msgType := range slices.Sorted(maps.Keys(changes)) {
		notify(msgType, changes[msgType], nil)
	}

	if slices.Contains(topics, events.TopicAlerts) {
		result, failed := s.queryAlerting(new(params))
		notify(alertingChange, result, failed)
	}

	if slices.Contains(topics, events.TopicGuide) && slices.Contains(s.messageTypes, guideChange) {
		result, failed := s.queryGuide(new(params))
		if failed != nil {
			result = jsonObject{"urlList": []guideURL{}} // it is too long, and the app has to ask for its part
		}

		notify(guideChange, result, nil)
	}

	if slices.Contains(topics, events.TopicApps) {
		notify(contentChange, jsonObject{"packageList": []string{}}, nil)
	}

	return encode(messages...)
}
