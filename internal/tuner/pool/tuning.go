package pool

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/alp"
	"github.com/atsc3gw/atsc3gw/receive/input"
)

// Purpose is why a tuner is in use.
type Purpose string

// The purposes.
const (
	Watching Purpose = "watching"
	Scanning Purpose = "scanning"
	Visiting Purpose = "visiting" // for the guide, alerts and files
)

var errOtherPLPs = errors.New("selecting other PLPs")

// usualPLPs are asked for while a frequency's own are not known. Any of them may carry the LLS (A/330 §7.1.1).
var usualPLPs = []int{0, 1, 2, 3}

// tuning is one tuner on one RF channel, or on a stand-in for one service. The manager's lock guards it.
type tuning struct {
	manager *Manager
	channel int
	standIn *standIn
	service media.ServiceID
	purpose Purpose
	// isBrief is true for a visit that only listens for alerts.
	isBrief bool
	started time.Time
	viewers map[viewer]time.Time

	ctx     context.Context
	release func()
	running sync.WaitGroup

	input      *input.Input
	signal     *Signal
	failure    error
	firstSLTAt time.Time // when its first SLT came
	// openedAt is when its first stream was opened, and reopenedAt when its latest was.
	openedAt, reopenedAt time.Time
	// confirm, if set, is called when the stream that is open brings an SLT.
	confirm func()
	// playedAt holds when each service last had a segment.
	playedAt map[media.ServiceID]time.Time

	// groups says which destinations the services need. Only reception's goroutine calls it.
	groups     func() []netip.AddrPort
	wanted     []int
	tried      []int // the wanted PLPs when the stream was opened
	plps       []int
	disconnect context.CancelCauseFunc
}

type viewer struct {
	client  string
	service media.ServiceID
	// isGuest is true for a page of another origin.
	isGuest    bool
	isRecorder bool
}

// lastWanted returns when the household last asked for the tuning or, with guests, anybody.
func (t *tuning) lastWanted(guests bool) (latest time.Time) {
	for v, at := range t.viewers {
		if at.After(latest) && (guests || !v.isGuest) {
			latest = at
		}
	}

	return latest
}

func (t *tuning) needsNextGen() bool { return t.standIn == nil || t.standIn.IsNextGen }

// fail notes why the tuner delivers nothing, or with nil that it does again.
func (t *tuning) fail(err error) {
	t.manager.mu.Lock()
	defer t.manager.mu.Unlock()

	t.failure = err
	t.manager.wakeLoop()
}

// connect returns the context of one stream, which ends when other PLPs are needed.
func (t *tuning) connect(ctx context.Context) context.Context {
	t.manager.mu.Lock()
	defer t.manager.mu.Unlock()

	ctx, t.disconnect = context.WithCancelCause(ctx)
	t.tried = t.wanted
	return ctx
}

// plpChoices returns the lists of PLPs to try. One weak PLP can hide the rest, so the lists get shorter.
func (t *tuning) plpChoices() (lists [][]int) {
	t.manager.mu.Lock()
	defer t.manager.mu.Unlock()

	wanted := t.wanted
	switch {
	case wanted == nil && t.purpose == Scanning:
		return [][]int{usualPLPs, {0}}
	case wanted == nil:
		wanted = usualPLPs
	}

	for n := len(wanted); n > 0; n-- {
		lists = append(lists, wanted[:n])
	}

	return append(lists, nil)
}

func (t *tuning) isScanning() bool {
	t.manager.mu.Lock()
	defer t.manager.mu.Unlock()

	return t.purpose == Scanning
}

// want takes the PLPs that the device has found, if any.
func (t *tuning) want(plps []int) {
	t.manager.mu.Lock()
	defer t.manager.mu.Unlock()

	if len(plps) > 0 {
		t.wanted = plps
		t.tried = plps
	}
}

func (t *tuning) opened(plps []int, confirm func()) {
	t.manager.mu.Lock()
	defer t.manager.mu.Unlock()

	t.plps = plps
	t.confirm = confirm
	t.reopenedAt = t.manager.config.Clock.Now()
	if t.openedAt.IsZero() {
		t.openedAt = t.reopenedAt
	}
}

// retryPLPs asks again for the PLPs that were left out, if none of the watched services is playing without them.
func (t *tuning) retryPLPs(now time.Time) {
	asked := t.tried
	if asked == nil {
		asked = usualPLPs
	}

	if t.disconnect == nil || t.standIn != nil || t.failure != nil || len(t.plps) >= len(asked) {
		return
	}

	latest := t.reopenedAt
	for v := range t.viewers {
		if t.playedAt[v.service].After(latest) {
			latest = t.playedAt[v.service]
		}
	}

	if t.purpose == Watching && !t.reopenedAt.IsZero() && now.Sub(latest) > firstMediaTime {
		t.reopenedAt = now
		t.disconnect(errOtherPLPs)
	}
}

// applyLMT selects all the PLPs of an LMT or, if they are too many, those of the
// signaling and of the services being watched.
func (t *tuning) applyLMT(flows []alp.Flow) {
	needed := t.groups()
	t.manager.mu.Lock()
	defer t.manager.mu.Unlock()

	ranks := map[int]int{}
	for _, f := range flows {
		ranks[f.PLP] = max(ranks[f.PLP], t.rank(f.Dst, needed))
	}

	wanted := slices.SortedFunc(maps.Keys(ranks), func(a, b int) int {
		return cmp.Or(ranks[b]-ranks[a], a-b)
	})
	wanted = wanted[:min(len(wanted), maxPLPs)]
	// An LMT need not list the PLPs that another's lists, so a known one is not given up for nothing.
	for _, plp := range t.wanted {
		if len(wanted) < maxPLPs && !slices.Contains(wanted, plp) {
			wanted = append(wanted, plp)
		}
	}

	t.wanted = wanted
	t.manager.notePLPs(t.channel, slices.Sorted(slices.Values(wanted)))

	isUntried := func(plp int) bool { return !slices.Contains(t.plps, plp) && !slices.Contains(t.tried, plp) }
	if slices.ContainsFunc(wanted, isUntried) {
		t.disconnect(errOtherPLPs)
	}
}

// rank says how much a destination is needed: LLS most, then a watched service, then any other signaled
// one.
func (t *tuning) rank(dst netip.AddrPort, needed []netip.AddrPort) int {
	if dst == needed[len(needed)-1] { // LLS
		return 3
	}

	for v := range t.viewers {
		f := t.manager.frequencies[t.channel]
		if f != nil && f.Services[v.service].Group == dst.Addr() {
			return 2
		}
	}

	if slices.Contains(needed, dst) {
		return 1
	}

	return 0
}
