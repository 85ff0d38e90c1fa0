package receive

import (
	"sync"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/ingest/assembly"
)

// maxJobs bounds decodings, and also fetches, that are under way at once.
const maxJobs = 4

// Fetcher returns the bytes of a URL from one offset up to another.
type Fetcher func(url string, from, to int) ([]byte, error)

// jobs runs slow work on other goroutines. Each job returns a function that finishes it on the Receiver's own.
type jobs struct {
	workers sync.WaitGroup
	running int
	done    chan func(now time.Time)
}

// start runs a job, or reports false if maxJobs are running.
func (j *jobs) start(work func() func(time.Time)) bool {
	if j.running == maxJobs {
		return false
	}

	if j.done == nil {
		j.done = make(chan func(time.Time), maxJobs)
	}

	j.running++
	j.workers.Go(func() { j.done <- work() })

	return true
}

// collect finishes the jobs whose work is done or, with wait, all of them.
func (j *jobs) collect(now time.Time, wait bool) {
	for j.running > 0 && (wait || len(j.done) > 0) {
		finish := <-j.done
		j.running--
		finish(now)
	}
}

// Close waits for the decoding and fetching that are still under way, and drops their results.
func (r *Receiver) Close() {
	r.computing.workers.Wait()
	r.fetching.workers.Wait()
	r.budget.ReleaseAll()
	if r.Watch != nil {
		r.Watch.Close()
	}
}

// Compute implements delivery.Host.
func (s *service) Compute(work func() func(time.Time)) bool {
	if r := s.receiver; !r.Background || r.interrupted {
		work()(r.now)
		return true
	}

	return s.receiver.computing.start(s.job(work))
}

// Fetch implements delivery.Host.
func (s *service) Fetch(url string, ranges assembly.Ranges, done func(parts [][]byte, err error, now time.Time)) bool {
	r := s.receiver
	if r.Fetch == nil || !r.policy.Broadband || s.refused() {
		return false
	}

	return r.fetching.start(s.job(func() func(time.Time) {
		parts, err := r.Fetch.ranges(url, ranges)
		return func(now time.Time) { done(parts, err, now) }
	}))
}

// ranges fetches each range in turn. With an error, the result has the ranges before the range that failed.
func (fetch Fetcher) ranges(url string, ranges assembly.Ranges) (parts [][]byte, err error) {
	for _, wanted := range ranges {
		data, err := fetch(url, wanted.From, wanted.To)
		if err != nil {
			return parts, err
		}

		parts = append(parts, data)
	}

	return parts, nil
}

// job ties some work to the service's present reception. Its result is dropped if that has ended meanwhile, and
// a panic in it costs only that reception.
func (s *service) job(work func() func(time.Time)) func() func(time.Time) {
	protocol := s.protocol

	return func() (finish func(time.Time)) {
		var done func(time.Time)
		crash := fault.Catch(func() { done = work() })

		return func(now time.Time) {
			defer s.contain()

			switch {
			case s.protocol != protocol:
			case crash != nil:
				s.startAgain(crash)
			default:
				done(now)
			}
		}
	}
}
