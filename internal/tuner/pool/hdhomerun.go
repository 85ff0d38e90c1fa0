package pool

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"sync"
	"syscall"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/wire/hdhr"
	"github.com/atsc3gw/atsc3gw/internal/wire/pcap"
	"github.com/atsc3gw/atsc3gw/internal/wire/sniff"
	"github.com/atsc3gw/atsc3gw/receive/input"
)

// The raw formats. The first two need the Dev upgrade, and the second has no LMT.
const (
	formatALP   = "alp-pcap"
	formatIP    = "ipv4-pcap"
	formatDebug = "dbg"
)

// firstDataTime is twice what the device gives itself to find a programme.
const firstDataTime = 10 * time.Second

var rawFormats = []string{formatALP, formatIP, formatDebug}

type hdHomeRun struct {
	name string
	// saved, if set, returns an address to try before name.
	saved func() string

	// examining is held while a frequency is examined, and guards unansweredAt.
	examining    chan struct{}
	unansweredAt time.Time

	mu       sync.Mutex
	location location
	// format is the last that has brought an SLT, or "".
	format string
}

// NewHDHomeRun returns the device at a host or with an id, or for "" the first that is found.
func NewHDHomeRun(name string) Device {
	return &hdHomeRun{name: name, examining: make(chan struct{}, 1)}
}

// NewAnyHDHomeRun returns the device at an address that the user may give at any time, or else the first that is found.
func NewAnyHDHomeRun(address func() string) Device {
	return &hdHomeRun{saved: address, examining: make(chan struct{}, 1)}
}

func (h *hdHomeRun) find(ctx context.Context) (int, error) {
	found, err := h.locate(ctx)
	h.mu.Lock()
	defer h.mu.Unlock()

	if err == nil {
		h.location = found
	}

	return found.tuners, err
}

func (h *hdHomeRun) locate(ctx context.Context) (location, error) {
	if h.saved == nil || h.saved() == "" {
		return locate(ctx, h.name)
	}

	found, err := locate(ctx, h.saved())
	if err == nil {
		return found, nil
	}

	// The router may have given it another address since.
	if found, discoveryErr := locate(ctx, ""); discoveryErr == nil {
		return found, nil
	}

	return location{}, err
}

func (h *hdHomeRun) known() (location, string) {
	h.mu.Lock()
	defer h.mu.Unlock()

	return h.location, h.format
}

func (h *hdHomeRun) signal(ctx context.Context, t *tuning) *Signal {
	var tuners []hdhr.Tuner
	at, _ := h.known()
	_ = getJSON(ctx, at.documents, "/status.json", &tuners) // then there is no reading
	for _, tuner := range tuners {
		isOurs := tuner.Frequency == hertz(t.channel)
		if t.standIn != nil {
			isOurs = tuner.VctNumber == t.standIn.Number
		}

		if isOurs {
			return &Signal{Strength: tuner.SignalStrengthPercent, Quality: tuner.SignalQualityPercent}
		}
	}

	return nil
}

func (h *hdHomeRun) input(t *tuning, options input.Options) (*input.Input, error) {
	name := fmt.Sprint("RF ", t.channel)
	open := h.openRaw
	options.Mapped = t.applyLMT
	if t.standIn != nil {
		name = t.standIn.Number
		open = h.openChannel
		options.Mapped = nil
	}

	return input.FromOpener(name, func(ctx context.Context) (io.ReadCloser, bool, error) {
		stream, err := open(t.connect(ctx), t)
		if t.ctx.Err() == nil {
			t.fail(err)
		}

		return stream, false, err
	}, options), nil
}

// openRaw connects to a frequency's raw stream. It tries the format that has worked, and then all from the best down.
func (h *hdHomeRun) openRaw(ctx context.Context, t *tuning) (io.ReadCloser, error) {
	at, proven := h.known()
	if t.isScanning() {
		plps, err := h.survey(ctx, at, t.channel)
		if err != nil {
			return nil, err
		}

		t.want(plps)
	}

	formats := slices.Clone(rawFormats)
	if i := slices.Index(formats, proven); i > 0 {
		formats = slices.Insert(slices.Delete(formats, i, i+1), 0, proven)
	}

	var refused error
	for _, format := range formats {
		stream, err := h.openFormat(ctx, t, at, format)
		if err == nil || errors.Is(err, errBusy) || (format == proven && errors.Is(err, errNoSignal)) {
			return stream, err
		}

		refused = moreTelling(refused, err)
	}

	if errors.Is(refused, errRefused) {
		return nil, errNoFormat
	}

	return nil, refused
}

func (h *hdHomeRun) openFormat(ctx context.Context, t *tuning, at location, format string) (io.ReadCloser, error) {
	var refused error
	for _, plps := range t.plpChoices() {
		stream, err := h.request(ctx, rawURL(at, t.channel, plps, format), isRaw(format))
		if errors.Is(err, errHungUp) { // the cable may have come back just now
			stream, err = h.request(ctx, rawURL(at, t.channel, plps, format), isRaw(format))
		}

		if err == nil {
			t.opened(plps, func() { h.setFormat(format) })
			return stream, nil
		}

		if errors.Is(err, errBusy) || errors.Is(err, errNoLock) {
			return nil, err
		}

		refused = moreTelling(refused, err)
	}

	return nil, refused
}

func rawURL(at location, channel int, plps []int, format string) string {
	address := fmt.Appendf(nil, "http://%s/auto/ch%d", at.streams, channel)
	for _, plp := range plps {
		address = fmt.Appendf(address, "p%d", plp)
	}

	return string(address) + "?format=" + format
}

// isRaw returns a test for the start of a stream. A unit that does not know a format may send ordinary television.
func isRaw(format string) func(*bufio.Reader) bool {
	return func(body *bufio.Reader) bool {
		head, _ := body.Peek(4) // request has seen more
		return pcap.Is(head) || (format == formatDebug && !sniff.IsTransportStream(body))
	}
}

// openChannel connects to the device's own stream of a channel. For ATSC 1.0 it first asks the tuners that can do
// nothing else.
func (h *hdHomeRun) openChannel(ctx context.Context, t *tuning) (stream io.ReadCloser, err error) {
	at, _ := h.known()

	var tuners []string
	for n := at.allTuners - 1; n >= at.tuners && !t.standIn.IsNextGen; n-- {
		tuners = append(tuners, fmt.Sprint("tuner", n))
	}

	for _, tuner := range append(tuners, "auto") {
		stream, err = h.request(ctx, channelURL(at, tuner, t.standIn.Number), sniff.IsTransportStream)
		if err == nil || errors.Is(err, errNoSignal) {
			break
		}
	}

	return stream, err
}

func channelURL(at location, tuner, number string) string {
	return fmt.Sprintf("http://%s/%s/v%s", at.streams, tuner, number)
}

// request opens a stream, and waits for its first data.
func (h *hdHomeRun) request(
	ctx context.Context,
	address string,
	isExpected func(*bufio.Reader) bool,
) (io.ReadCloser, error) {
	// This is more than the header of a pcap file.
	const firstData = 32

	requestCtx, cancel := context.WithCancel(ctx)
	timeout := time.AfterFunc(firstDataTime, cancel)
	defer timeout.Stop()

	response, err := get(requestCtx, address) //nolint:bodyclose // ending its context closes it
	if err != nil {
		defer cancel()
		return nil, h.explainSilence(ctx, err, requestCtx.Err() != nil)
	}

	stream := &rawStream{Reader: bufio.NewReaderSize(response.Body, sniff.TransportSize), cancel: cancel}
	err = refusal(response)
	if err == nil {
		if _, peekErr := stream.Peek(firstData); peekErr != nil {
			err = errNoData
		} else if !isExpected(stream.Reader) {
			err = errRefused
		}
	}

	if err != nil {
		cancel() // which frees the tuner
		return nil, err
	}

	return stream, nil
}

// explainSilence tells a device that is gone from one that only drops or ignores a request.
func (h *hdHomeRun) explainSilence(ctx context.Context, cause error, hasTimedOut bool) error {
	before, _ := h.known()
	_, err := h.find(ctx)
	now, _ := h.known()

	_, isDialError := errors.AsType[*net.OpError](cause)
	switch {
	case err != nil || now != before || (isDialError && !errors.Is(cause, syscall.ECONNRESET)):
		return errUnreachable
	case hasTimedOut:
		return errNoData
	}

	return errHungUp
}

type rawStream struct {
	*bufio.Reader
	cancel func()
}

func (s *rawStream) Close() error {
	s.cancel()
	return nil
}

func (h *hdHomeRun) setFormat(format string) {
	h.mu.Lock()
	defer h.mu.Unlock()

	h.format = format
}
