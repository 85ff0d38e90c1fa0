package tuner

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"sync"

	"github.com/atsc3gw/atsc3gw/internal/wire/alp"
	"github.com/atsc3gw/atsc3gw/internal/wire/hdhr"
	"github.com/atsc3gw/atsc3gw/internal/wire/pcap"
	"github.com/atsc3gw/atsc3gw/receive/input"
)

// The raw formats. The first two need the Dev upgrade, and the second has no LMT.
const (
	formatALP   = "alp-pcap"
	formatIP    = "ipv4-pcap"
	formatDebug = "dbg"
)

var (
	errNoFormat = errors.New("this HDHomeRun offers no raw ATSC 3.0 format (alp-pcap, ipv4-pcap or dbg). " +
		"Update its firmware, or ask SiliconDust for the Dev upgrade")
	errFormat = errors.New("the format was refused")
	errNoData = fmt.Errorf("%w (the tuner found no data)", errNoSignal)

	// advice holds what to tell the user, by the number in X-HDHomeRun-Error.
	advice = map[int]error{
		801: fmt.Errorf("%w: %w (the tuner does not know the channel)", errFormat, errNoSignal),
		802: errFormat,
		803: errors.New("the HDHomeRun is busy, perhaps with its own channel scan; wait a few minutes"),
		804: errors.New("another program is using this tuner of the HDHomeRun; stop it, or wait"),
		805: errors.New("other programs are using all ATSC 3.0 tuners of the HDHomeRun; stop one, or wait"),
		806: fmt.Errorf("%w (the tuner could not lock)", errNoSignal),
		807: errNoData,
		808: errors.New("the HDHomeRun reports a failure of its recorder; restart it"),
		809: errors.New("the HDHomeRun has too many connections; close one of its other apps"),
		810: errors.New("the HDHomeRun's recorder is full; delete recordings, or unplug its disk"),
		811: errors.New("the HDHomeRun will not hand out this frequency, because it is protected by DRM"),
	}
)

type hdHomeRun struct {
	name string

	mu       sync.Mutex
	location location
	format   string // "" until one has worked
}

// NewHDHomeRun returns the device at a host or with an id, or for "" the first that is found.
func NewHDHomeRun(name string) Device { return &hdHomeRun{name: name} }

func (h *hdHomeRun) find(ctx context.Context) (int, error) {
	found, err := locate(ctx, h.name)
	h.mu.Lock()
	defer h.mu.Unlock()

	if err == nil {
		h.location = found
	}

	return found.tuners, err
}

func (h *hdHomeRun) known() (location, string) {
	h.mu.Lock()
	defer h.mu.Unlock()

	return h.location, h.format
}

func (h *hdHomeRun) signal(ctx context.Context, channel int) *Signal {
	var tuners []hdhr.Tuner
	at, _ := h.known()
	_ = getJSON(ctx, at.documents, "/status.json", &tuners) // then there is no reading
	for _, t := range tuners {
		if t.Frequency == hertz(channel) {
			return &Signal{Strength: t.SignalStrengthPercent, Quality: t.SignalQualityPercent}
		}
	}

	return nil
}

func (h *hdHomeRun) input(t *tuning, options input.Options) (*input.Input, error) {
	options.Mapped = t.applyLMT
	return input.FromOpener(fmt.Sprint("RF ", t.channel), func(ctx context.Context) (io.ReadCloser, bool, error) {
		stream, err := h.open(t.connect(ctx), t)
		if err != nil && ctx.Err() == nil {
			t.fail(err)
		}

		return stream, false, err
	}, options), nil
}

// open connects to a raw stream. It tries the formats from the best down, until one is known to work.
func (h *hdHomeRun) open(ctx context.Context, t *tuning) (stream io.ReadCloser, err error) {
	at, known := h.known()
	formats := []string{formatALP, formatIP, formatDebug}
	if known != "" {
		formats = []string{known}
	}

	for _, format := range formats {
		for _, plps := range t.plpChoices(format != formatIP) {
			stream, err = h.request(ctx, at, t.channel, plps, format)
			if !errors.Is(err, errNoData) {
				t.setPLPs(plps)
				break
			}
		}

		if err == nil {
			h.setFormat(format)
		}

		if !errors.Is(err, errFormat) {
			return stream, err
		}
	}

	if errors.Is(err, errNoSignal) {
		return nil, errNoSignal
	}

	return nil, errNoFormat
}

func (h *hdHomeRun) request(
	ctx context.Context,
	at location,
	channel int,
	plps []int,
	format string,
) (io.ReadCloser, error) {
	address := fmt.Appendf(nil, "http://%s/auto/ch%d", at.streams, channel)
	for _, plp := range plps {
		address = fmt.Appendf(address, "p%d", plp)
	}

	response, err := get(ctx, string(address)+"?format="+format)
	if err != nil {
		_, _ = h.find(ctx) // it may have a new address by now
		return nil, fmt.Errorf("cannot reach the HDHomeRun; check its power and its cable: %w", err)
	}

	err = refusal(response)
	if err == nil {
		body := bufio.NewReader(response.Body)
		// A unit that does not know a format may send ordinary television.
		head, peekErr := body.Peek(4)
		switch {
		case peekErr != nil:
			err = errNoData
		case pcap.Is(head), format == formatDebug && !isTelevision(head):
			return readCloser{Reader: body, Closer: response.Body}, nil
		default:
			err = errFormat
		}
	}

	_ = response.Body.Close() // which frees the tuner
	return nil, err
}

// isTelevision reports whether a stream starts with a PAT, as the tuner's own remux does.
func isTelevision(head []byte) bool {
	return head[0] == alp.SyncSony && head[1]&0x1f == 0 && head[2] == 0
}

type readCloser struct {
	io.Reader
	io.Closer
}

// refusal returns nil for a good response, and else what the tuner's refusal means.
func refusal(response *http.Response) error {
	number, _, _ := strings.Cut(response.Header.Get("X-HDHomeRun-Error"), " ")
	code, _ := strconv.Atoi(number)
	switch {
	case response.StatusCode == http.StatusOK:
		return nil
	case advice[code] != nil:
		return advice[code]
	case response.StatusCode == http.StatusServiceUnavailable && code == 0:
		return fmt.Errorf("%w: %w", errFormat, errNoSignal)
	}

	// What a retail unit says to the pcap formats is not documented.
	return errFormat
}

func (h *hdHomeRun) setFormat(format string) {
	h.mu.Lock()
	defer h.mu.Unlock()

	h.format = format
}
