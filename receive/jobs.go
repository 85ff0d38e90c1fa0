package receive

import (
	"time"

	"github.com/atsc3gw/atsc3gw/internal/ingest/assembly"
)

// maxJobs bounds decodings, and also fetches, that are under way at once.
const maxJobs = 4

// Fetcher returns the bytes of a URL from one offset up to another.
type Fetcher func(url string, from, to int) ([]byte, error)

// jobs runs slow work elsewhere, and its ending on the Receiver's goroutine.
type jobs struct {
	running int
	done    chan func(now time.Time)
}

func (j *jobs) start(work func() func(time.Time)) bool {
	if j.running == maxJobs {
		return false
	}

	j.running++
	if j.done == nil {
		j.done = make(chan func(time.Time), maxJobs)
	}

	go func() { j.done <- work() }()
	return true
}

func (j *jobs) collect(now time.Time, wait bool) {
	for j.running > 0 && (wait || len(j.done) > 0) {
		j.running--
		(<-j.done)(now)
	}
}

func (s *service) Compute(work func() func(time.Time)) bool {
	if r := s.receiver; !r.Background || r.interrupted {
		work()(r.now)
		return true
	}

	return s.receiver.computing.start(func() func(time.Time) { return s.ifCurrent(work()) })
}

func (s *service) Fetch(url string, ranges assembly.Ranges, done func(parts [][]byte, err error, now time.Time)) bool {
	r := s.receiver
	return r.Fetch != nil && r.policy.Broadband && !s.refused() && r.fetching.start(func() func(time.Time) {
		var parts [][]byte
		var err error
		for i := 0; i < len(ranges) && err == nil; i++ {
			var data []byte
			data, err = r.Fetch(url, ranges[i].From, ranges[i].To)
			if err == nil {
				parts = append(parts, data)
			}
		}

		return s.ifCurrent(func(now time.Time) { done(parts, err, now) })
	})
}

// ifCurrent drops the result of a job whose service has gone meanwhile.
func (s *service) ifCurrent(done func(time.Time)) func(time.Time) {
	return func(now time.Time) {
		if s.receiver.services[s.id] == s {
			done(now)
		}
	}
}
