// Package input reads datagrams from captures, streams and network interfaces.
package input

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/netip"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/base/redact"
	"github.com/atsc3gw/atsc3gw/internal/wire/alp"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
	"github.com/atsc3gw/atsc3gw/receive/internal/link"
)

// Receiver takes an input's datagrams, from one goroutine.
type Receiver interface {
	Push(d *udp.Datagram)
	// Tick lets time pass while nothing arrives.
	Tick(now time.Time)
	// Interrupt says that what follows, if anything, does not continue what came before.
	Interrupt()
	// Groups returns the destinations that are wanted.
	Groups() []netip.AddrPort
	// Diagnose returns an error if nothing of use has arrived.
	Diagnose() error
}

// Options say how to read an input. The zero value reads as fast as it can, by the wall clock, and logs nothing.
type Options struct {
	Clock  clock.Clock
	Faults *fault.Counter
	Log    *slog.Logger
	Stdin  io.Reader
	// RealTime plays a capture at the pace of its timestamps.
	RealTime bool
	// Lead is how much of a paced capture is read at once at the start.
	Lead time.Duration
	Loop bool
	// Connection, if set, is the first to an HTTP URL.
	Connection *Connection
	// Once reads an HTTP URL like a file: to its end, and by its own clock.
	Once bool
	// Progress, if set, is written a copy of a capture as it is read.
	Progress io.Writer
	// Mapped, if set, takes each Link Mapping Table.
	Mapped func([]alp.Flow)
	// Settle is how long an interface is left alone before it is read.
	Settle time.Duration
}

// State is what an input is doing.
type State string

// The states.
const (
	StateWaiting      State = "waiting" // nothing has arrived for a while
	StateIdle         State = "idle"    // a tuner that nobody needs
	StateReceiving    State = "receiving"
	StateReconnecting State = "reconnecting"
	StateEnded        State = "ended"
	StateFailed       State = "failed"
)

// quietTime is how long an input is still "receiving" after its last datagram.
const quietTime = 6 * time.Second

// Status describes an input.
type Status struct {
	Spec    string    `json:"spec"`
	State   State     `json:"state"`
	Message string    `json:"message,omitempty"` // an error or a warning
	Time    time.Time `json:"time"`
	Packets int64     `json:"packets"`
	Bytes   int64     `json:"bytes"`
	// Dropped counts the datagrams for which the kernel had no room.
	Dropped int64 `json:"dropped"`
}

// Input is one source of datagrams.
type Input struct {
	spec           string
	device         string
	isFile, isLive bool
	options        Options
	run            func(ctx context.Context, r Receiver) error

	packets, bytes, dropped atomic.Int64
	// captureTime is a capture's clock, in Unix nanoseconds. It stays 0 for a live input.
	captureTime atomic.Int64

	mu          sync.Mutex
	state       State
	message     string
	seenPackets int64
	seenAt      time.Time
}

// Open checks a spec: a capture's path, "-", udp://INTERFACE or an HTTP URL.
func Open(spec string, options Options) (*Input, error) {
	in := &Input{spec: spec, options: options.withDefaults(), isLive: strings.Contains(spec, "://")}
	var err error
	scheme, rest, isURL := strings.Cut(spec, "://")
	switch {
	case spec == "-":
		in.run = in.playOnce(options.Stdin)
	case !isURL:
		in.run, err = in.openFile(spec)
	case strings.EqualFold(scheme, "udp"):
		device, query, _ := strings.Cut(rest, "?")
		in.device = strings.TrimSuffix(device, "/")
		in.run, err = in.openInterface(query)

	case strings.EqualFold(scheme, "http"), strings.EqualFold(scheme, "https"):
		var open Opener
		open, err = httpOpener(spec, options.Connection)
		in.run = in.reconnecting(open)
		if options.Once {
			in.run = in.readingOnce(open)
		}

	default:
		err = fmt.Errorf(
			"unknown kind of input %q: use a capture's path, -, udp://INTERFACE, http(s):// or hdhomerun://",
			scheme,
		)
	}

	if err != nil {
		return nil, fmt.Errorf("input %s: %w", redact.URL(spec), err)
	}

	return in, nil
}

// FromReader returns an input that reads a capture from src, once.
func FromReader(name string, src io.Reader, options Options) *Input {
	in := &Input{spec: name, options: options.withDefaults()}
	in.run = in.playOnce(src)
	return in
}

// Run feeds r until the input ends or ctx does. Then it calls drained, if that
// is set, before the state says so.
func (in *Input) Run(ctx context.Context, r Receiver, drained func()) error {
	err := in.run(ctx, r)
	if ctx.Err() != nil {
		return ctx.Err()
	}

	r.Interrupt()
	if drained != nil {
		drained()
	}

	if err != nil {
		in.setState(StateFailed, err)
		return fmt.Errorf("input %s: %w", redact.URL(in.spec), err)
	}

	in.setState(StateEnded, nil)
	return nil
}

// Interface returns the name of the network interface that the input reads, or "".
func (in *Input) Interface() string { return in.device }

// IsFile reports whether the input is a regular file, which can wait and be waited for.
func (in *Input) IsFile() bool { return in.isFile }

// IsLive reports whether the input has a pace of its own.
func (in *Input) IsLive() bool { return in.isLive }

// Now returns the input's time: the wall's, or a capture's latest timestamp.
func (in *Input) Now() time.Time {
	if nanoseconds := in.captureTime.Load(); nanoseconds != 0 {
		return time.Unix(0, nanoseconds)
	}

	return in.options.Clock.Now()
}

// Status describes the input now.
func (in *Input) Status() Status {
	in.mu.Lock()
	defer in.mu.Unlock()

	status := Status{
		Spec:    redact.URL(in.spec),
		State:   in.state,
		Message: in.message,
		Time:    in.Now().UTC(),
		Packets: in.packets.Load(),
		Bytes:   in.bytes.Load(),
		Dropped: in.dropped.Load(),
	}

	now := in.options.Clock.Now()
	if status.Packets != in.seenPackets {
		in.seenPackets = status.Packets
		in.seenAt = now
	}

	if status.State == "" {
		status.State = StateWaiting
		if now.Sub(in.seenAt) < quietTime {
			status.State = StateReceiving
		}
	}

	return status
}

// setState sets the state, and the message if there is a problem. Without one, an earlier warning stays.
func (in *Input) setState(state State, problem error) {
	in.mu.Lock()
	defer in.mu.Unlock()

	in.state = state
	if problem != nil {
		in.message = problem.Error()
	}
}

// warn shows a problem in the status, and logs each problem once. nil clears the warning.
func (in *Input) warn(problem error) {
	in.mu.Lock()
	defer in.mu.Unlock()

	switch {
	case problem == nil:
		in.message = ""
	case in.message != problem.Error():
		in.message = problem.Error()
		in.options.Log.Warn(in.message, "input", redact.URL(in.spec))
	}
}

func (in *Input) newDecoder(r Receiver) *link.Decoder {
	return &link.Decoder{
		Faults: in.options.Faults,
		Mapped: in.options.Mapped,
		Deliver: func(d *udp.Datagram) {
			in.packets.Add(1)
			in.bytes.Add(int64(len(d.Payload)))
			r.Push(d)
		},
	}
}

// withoutURL drops what net/http repeats of the request.
func withoutURL(err error) error {
	if urlErr, ok := errors.AsType[*url.Error](err); ok {
		return urlErr.Err
	}

	return err
}

// withDefaults fills in the options that a caller has left out.
func (o Options) withDefaults() Options {
	if o.Clock == nil {
		o.Clock = clock.Wall{}
	}

	o.Faults = cmp.Or(o.Faults, new(fault.Counter))
	o.Log = cmp.Or(o.Log, slog.New(slog.DiscardHandler))

	return o
}
