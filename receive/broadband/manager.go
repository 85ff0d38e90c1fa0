// Package broadband fetches what the SLT and the SLS say is on the internet (A/331 §6.9, §8.2):
// signaling, the guide, events, and media that is not on the air or is lost there.
package broadband

import (
	"context"
	"crypto/x509"
	"maps"
	"sync"
	"time"

	"github.com/atsc3gw/atsc3gw/cache"
	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/ingest/fetch"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/sls"
	"github.com/atsc3gw/atsc3gw/receive"
)

const (
	stepInterval  = 250 * time.Millisecond
	guideInterval = time.Hour
	retryInterval = 30 * time.Second
	maxFetchers   = 64
)

// Config is what Run works with.
type Config struct {
	Clock   clock.Clock
	Client  *fetch.Client
	Store   *cache.Store
	Faults  *fault.Counter
	Allowed func() bool
	// Strict, if set, reports whether signaling must be verified against Roots.
	Strict func() bool
	Roots  []*x509.Certificate
	// NewSink returns a sink for one service, on a fallback feed.
	NewSink func() receive.Sink
	// AddGuide takes an SGDU, on any goroutine.
	AddGuide func(id media.ServiceID, unit []byte)
}

type manager struct {
	Config
	running  sync.WaitGroup
	fetchers map[media.ServiceID]context.CancelFunc

	mu     sync.Mutex
	guides map[string]time.Time // when each is due
}

// Run follows the services that have something on the internet, until ctx ends.
func Run(ctx context.Context, config Config) {
	m := &manager{Config: config, fetchers: map[media.ServiceID]context.CancelFunc{}, guides: map[string]time.Time{}}
	defer m.running.Wait()
	clock.Every(ctx, m.Clock, time.Second, func() { m.review(ctx) })
}

// review starts a fetcher for each service that has something on the internet, and stops the others.
func (m *manager) review(ctx context.Context) {
	wanted := map[media.ServiceID]*cache.Service{}
	if m.Allowed() {
		for _, s := range m.Store.Snapshots() {
			if !s.Refused &&
				s.State != media.StateEnded &&
				(len(s.Entry.URLs) > 0 || len(s.Fragment(sls.KindMPD).Data) > 0) {
				wanted[s.ID] = m.Store.Service(s.ID)
			}
		}
	}

	for id, stop := range m.fetchers {
		if wanted[id] == nil {
			stop()
			delete(m.fetchers, id)
		}
	}

	for id, service := range wanted {
		if m.fetchers[id] == nil && service != nil && len(m.fetchers) < maxFetchers {
			following, stop := context.WithCancel(ctx)
			m.fetchers[id] = stop
			m.running.Go(func() { newServiceFetcher(m, id, service).run(following) })
		}
	}
}

// claimGuide reports whether the caller should fetch a guide now. Of several services that name the same
// one, only one does.
func (m *manager) claimGuide(key string) bool {
	m.mu.Lock()
	defer m.mu.Unlock()

	now := m.Clock.Now()
	maps.DeleteFunc(m.guides, func(_ string, due time.Time) bool { return now.After(due) })
	if _, claimed := m.guides[key]; claimed || len(m.guides) >= maxFetchers {
		return false
	}

	m.guides[key] = now.Add(guideInterval)
	return true
}

func (m *manager) retryGuide(key string) {
	m.mu.Lock()
	defer m.mu.Unlock()

	m.guides[key] = m.Clock.Now().Add(4 * retryInterval)
}
