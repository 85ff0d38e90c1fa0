package simulator

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/wire/hdhr"
)

// slot is one of the unit's tuners.
type slot struct {
	// stream is the path and query that the tuner is sending, or "".
	stream string
	asked  tuneRequest
	// isOccupied is true while another program has the tuner.
	isOccupied bool
	// examined is the RF channel to which the control protocol has tuned it, and examinedAt is when.
	examined   int
	examinedAt time.Time
}

func (s *slot) isFree() bool { return s.stream == "" && !s.isOccupied }

// tuneRequest is a request for a stream.
type tuneRequest struct {
	// tuner is the number in a path like /tuner1/, or "" for /auto/.
	tuner     string
	channel   int
	number    string
	isNextGen bool
	// code, unless it is 0, is the refusal that the request gets once it has a tuner.
	code int
}

// Streams returns the paths and queries of the streams that are open, in order.
func (t *Tuner) Streams() (streams []string) {
	t.mu.Lock()
	defer t.mu.Unlock()

	for _, s := range t.slots {
		if s.stream != "" {
			streams = append(streams, s.stream)
		}
	}

	slices.Sort(streams)

	return streams
}

// Occupy lets another program take a tuner that is free, or give it back. It reports whether the program has it.
func (t *Tuner) Occupy(tuner int, takes bool) bool {
	t.mu.Lock()
	defer t.mu.Unlock()

	s := &t.slots[tuner]
	s.isOccupied = takes && s.stream == ""

	return s.isOccupied
}

func (t *Tuner) status() (all []hdhr.Tuner) {
	t.mu.Lock()
	defer t.mu.Unlock()

	for i, s := range t.slots {
		status := hdhr.Tuner{Resource: fmt.Sprint("tuner", i)}
		if !s.isFree() {
			status.TargetIP = "192.0.2.9"
			status.VctNumber = s.asked.number
			status.Frequency = (389 + 6*s.asked.channel) * 1e6
			status.SignalStrengthPercent = 87
			status.SignalQualityPercent = 93
		}

		all = append(all, status)
	}

	return all
}

// withTuner sends a stream on the tuner that is asked for, or else on the first that is free, as a real unit does even
// where that tuner cannot receive ATSC 3.0.
func (t *Tuner) withTuner(w http.ResponseWriter, r *http.Request, asked tuneRequest, send func()) {
	tuner, code := t.take(asked, r.URL.RequestURI())
	if code == 0 {
		defer t.locked(func() {
			t.slots[tuner].stream = ""
			t.slots[tuner].asked = tuneRequest{}
		})

		code = t.lock(r.Context(), tuner, asked)
	}

	if code != 0 {
		Refusal(http.StatusServiceUnavailable, code)(w, r)
		return
	}

	send()
}

// take returns a tuner for a stream, or the code of a refusal.
func (t *Tuner) take(asked tuneRequest, stream string) (tuner, code int) {
	t.mu.Lock()
	defer t.mu.Unlock()

	tuner, err := strconv.Atoi(asked.tuner)
	if err != nil {
		tuner = slices.IndexFunc(t.slots[:], func(s slot) bool { return s.isFree() })
	}

	switch {
	case t.refusal != 0:
		return 0, t.refusal
	case t.isScanning():
		return 0, systemBusy
	case tuner < 0:
		return 0, allInUse
	case !t.slots[tuner].isFree():
		return 0, tunerInUse
	}

	t.slots[tuner].stream = stream
	t.slots[tuner].asked = asked

	return tuner, 0
}

// lock takes the time that a tuner needs for a request, and returns the code of its refusal or 0.
func (t *Tuner) lock(ctx context.Context, tuner int, asked tuneRequest) (code int) {
	if asked.isNextGen && (tuner >= nextGenTuners || t.IsPlain) {
		return tuneFailed
	}

	wait := t.Weak[asked.channel].LockTime
	if asked.code == noData {
		wait = t.SearchTime
	}

	if wait > 0 && clock.Sleep(ctx, t.Clock, wait) != nil {
		return cmp.Or(asked.code, noData)
	}

	return asked.code
}
