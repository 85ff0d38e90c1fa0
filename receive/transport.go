package receive

import (
	"fmt"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/signature"
	"github.com/atsc3gw/atsc3gw/receive/internal/transport"
)

var errNoProgrammes = fmt.Errorf("%w: it is an MPEG transport stream in which no programme is described", errNoServices)

// transportStream joins a Receiver to the demultiplexer of an input that is MPEG-TS, and is its transport.Host.
type transportStream struct {
	receiver *Receiver
	demuxer  *transport.Demuxer
	listed   map[media.ServiceID]bool
}

func (r *Receiver) addTransport(packets []byte) {
	if r.transport == nil {
		r.transport = &transportStream{receiver: r}
		r.transport.demuxer = transport.New(r.transport)
	}

	defer r.transport.contain()
	r.transport.demuxer.Push(packets, r.now)
}

// contain is deferred. After a panic nothing is known of the demultiplexer's state, so it starts again.
func (t *transportStream) contain() {
	if value := recover(); value != nil {
		t.receiver.noteCrash("", fault.NewCrash(value))
		t.demuxer = transport.New(t)
	}
}

func (t *transportStream) flush() {
	defer t.contain()

	t.demuxer.Flush()
	t.Changed()
}

// Changed tells the sink how the services stand now.
func (t *transportStream) Changed() {
	before := t.listed
	t.listed = map[media.ServiceID]bool{}
	for _, service := range t.demuxer.Describe() {
		service.Signature = signature.Status{State: signature.Unsigned, Reason: "a transport stream has no signatures"}
		service.Refused = t.receiver.policy.Strict
		t.listed[service.ID] = true
		t.receiver.sink.UpdateService(service)
	}

	for id := range before {
		if !t.listed[id] {
			t.receiver.sink.RemoveService(id)
		}
	}
}

func (t *transportStream) AddSegment(id media.ServiceID, segment *media.Segment) {
	if !t.receiver.policy.Strict {
		segment.Generation = t.receiver.generation
		segment.Released = t.receiver.now
		t.receiver.sink.AddSegment(id, segment)
	}
}

func (t *transportStream) Fault(service string, reason fault.Reason, detail error) {
	t.receiver.faults.Add(service, reason, detail)
}
