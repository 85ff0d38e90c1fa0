package hdhomerun

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/tuner/driver"
	"github.com/atsc3gw/atsc3gw/internal/wire/pcap"
	"github.com/atsc3gw/atsc3gw/internal/wire/sniff"
)

// The raw formats. The first two need the Dev upgrade, and the second has no LMT.
const (
	formatALP   = "alp-pcap"
	formatIP    = "ipv4-pcap"
	formatDebug = "dbg"
)

// searchedTime is how long a refusal must take to show that the tuner has searched for a signal.
const searchedTime = 4 * time.Second

var rawFormats = []string{formatALP, formatIP, formatDebug}

// rawSearch is one round of asking for a frequency's raw stream, in each format and with each list of PLPs.
type rawSearch struct {
	driver.Request
	unit        *unit
	hasSurveyed bool
}

// run tries the format that has worked, and then all from the best down.
func (s *rawSearch) run(ctx context.Context) (io.ReadCloser, error) {
	if s.Reception.IsScanning() {
		// A station that was there before gets the stream's longer search before a scan forgets it.
		err := s.survey(ctx)
		if err != nil && (!s.IsKnown || !errors.Is(err, errQuiet)) {
			return nil, err
		}

		s.hasSurveyed = err == nil
	}

	proven := s.unit.habits.provenFormat()
	formats := slices.Clone(rawFormats)
	if i := slices.Index(formats, proven); i > 0 {
		formats = slices.Insert(slices.Delete(formats, i, i+1), 0, proven)
	}

	var refused error
	for _, format := range formats {
		stream, err := s.tryFormat(ctx, format)
		if err == nil || endsRound(err) || (format == proven && isAboutTheSignal(err)) {
			return stream, err
		}

		refused = moreTelling(refused, err)
	}

	if errors.Is(refused, errRefused) {
		return nil, errNoFormat
	}

	return nil, refused
}

// endsRound reports whether no other format or list of PLPs can do better than a failure.
func endsRound(err error) bool { return errors.Is(err, driver.ErrBusy) || errors.Is(err, errNoLock) }

func (s *rawSearch) survey(ctx context.Context) error {
	s.hasSurveyed = true
	plps, err := s.unit.survey(ctx, s.Request)
	s.Reception.FoundPLPs(plps)

	return err
}

func (s *rawSearch) tryFormat(ctx context.Context, format string) (io.ReadCloser, error) {
	var refused error
	for _, plps := range s.Reception.PLPChoices() {
		began := time.Now()
		path := rawPath(s.Channel, plps, format)
		stream, err := s.unit.open(ctx, s.Tuner, path, isRaw(format))
		if errors.Is(err, errHungUp) { // the cable may have come back just now
			stream, err = s.unit.open(ctx, s.Tuner, path, isRaw(format))
		}

		if err == nil {
			s.Reception.Opened(plps, func() { s.unit.habits.proveFormat(format) })
			return stream, nil
		}

		if errors.Is(err, errNoData) && time.Since(began) >= searchedTime {
			err = s.explainNoData(ctx, err)
		}

		if endsRound(err) {
			return nil, err
		}

		refused = moreTelling(refused, err)
	}

	return nil, refused
}

// explainNoData returns errNoLock if the tuner says that the frequency is dead, which spares the other lists and
// formats 10 seconds each. Otherwise the round goes on, and meanwhile a viewer is told why nothing plays.
func (s *rawSearch) explainNoData(ctx context.Context, noData error) error {
	if !s.hasSurveyed && errors.Is(s.survey(ctx), driver.ErrNotNextGen) {
		return errNoLock
	}

	if !s.Reception.IsScanning() && ctx.Err() == nil {
		s.Reception.Fail(noData)
	}

	return noData
}

func rawPath(channel int, plps []int, format string) string {
	path := fmt.Appendf(nil, "ch%d", channel)
	for _, plp := range plps {
		path = fmt.Appendf(path, "p%d", plp)
	}

	return string(path) + "?format=" + format
}

// isRaw returns a test for the start of a stream. A unit that does not know a format may send ordinary television.
func isRaw(format string) func(*bufio.Reader) bool {
	return func(body *bufio.Reader) bool {
		head, _ := body.Peek(4) // request has seen more
		return pcap.Is(head) || (format == formatDebug && !sniff.IsTransportStream(body))
	}
}
