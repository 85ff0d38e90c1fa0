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

	"github.com/atsc3gw/atsc3gw/internal/tuner/directory"
	"github.com/atsc3gw/atsc3gw/internal/tuner/driver"
	"github.com/atsc3gw/atsc3gw/internal/wire/alp"
)

var errOtherPLPs = errors.New("selecting other PLPs")

// plpSelector chooses the PLPs of one raw stream, and ends the stream's connection when it needs others.
type plpSelector struct {
	entry      directory.Entry
	currentUse func() use
	// groups says which destinations the services need, the LLS last. Only reception's goroutine calls it.
	groups func() []netip.AddrPort

	mu     sync.Mutex
	wanted []int
	// tried were the wanted PLPs when the connection began, and delivered are those that it brings.
	tried, delivered []int
	connectedAt      time.Time
	disconnect       context.CancelCauseFunc
}

func (p *plpSelector) Connect(ctx context.Context) context.Context {
	p.mu.Lock()
	defer p.mu.Unlock()

	ctx, p.disconnect = context.WithCancelCause(ctx)
	p.tried = p.wanted

	return ctx
}

// PLPChoices returns ever shorter lists, because one weak PLP can hide the rest.
func (p *plpSelector) PLPChoices() (lists [][]int) {
	wanted := p.wantedPLPs()
	switch {
	case wanted == nil && p.currentUse().purpose == Scanning:
		return [][]int{driver.UsualPLPs(), {0}}
	case wanted == nil:
		wanted = driver.UsualPLPs()
	}

	for n := len(wanted); n > 0; n-- {
		lists = append(lists, wanted[:n])
	}

	return append(lists, nil)
}

func (p *plpSelector) FoundPLPs(plps []int) {
	p.mu.Lock()
	defer p.mu.Unlock()

	if len(plps) > 0 {
		p.wanted = plps
		p.tried = plps
	}
}

func (p *plpSelector) wantedPLPs() []int {
	p.mu.Lock()
	defer p.mu.Unlock()

	return p.wanted
}

func (p *plpSelector) deliveredPLPs() []int {
	p.mu.Lock()
	defer p.mu.Unlock()

	return p.delivered
}

func (p *plpSelector) noteOpened(plps []int, now time.Time) {
	p.mu.Lock()
	defer p.mu.Unlock()

	p.delivered = plps
	p.connectedAt = now
}

// retryLeftOut asks again for the PLPs that the connection lacks, if the watched services have not played without
// them since playedAt.
func (p *plpSelector) retryLeftOut(playedAt, now time.Time) {
	p.mu.Lock()
	defer p.mu.Unlock()

	asked := cmp.Or(len(p.tried), driver.MaxPLPs)
	if p.disconnect == nil || p.connectedAt.IsZero() || len(p.delivered) >= asked {
		return
	}

	if now.Sub(playedAt) > firstMediaTime && now.Sub(p.connectedAt) > firstMediaTime {
		p.connectedAt = now
		p.disconnect(errOtherPLPs)
	}
}

// ApplyLMT selects all the PLPs of an LMT or, if they are too many, those of the signaling and of the watched services.
func (p *plpSelector) ApplyLMT(flows []alp.Flow) {
	ranks := p.rankPLPs(flows)
	wanted := slices.SortedFunc(maps.Keys(ranks), func(a, b int) int { return cmp.Or(ranks[b]-ranks[a], a-b) })
	wanted = wanted[:min(len(wanted), driver.MaxPLPs)]

	p.mu.Lock()
	defer p.mu.Unlock()

	// One LMT need not list the PLPs that another lists, so a known PLP stays while there is room.
	for _, plp := range p.wanted {
		if len(wanted) < driver.MaxPLPs && !slices.Contains(wanted, plp) {
			wanted = append(wanted, plp)
		}
	}

	p.wanted = wanted
	p.entry.NotePLPs(slices.Sorted(slices.Values(wanted)))

	isUntried := func(plp int) bool { return !slices.Contains(p.delivered, plp) && !slices.Contains(p.tried, plp) }
	if slices.ContainsFunc(wanted, isUntried) {
		p.disconnect(errOtherPLPs)
	}
}

// rankPLPs says how much each PLP is needed: for the LLS most, then for a watched service, then for any other.
func (p *plpSelector) rankPLPs(flows []alp.Flow) map[int]int {
	needed := p.groups()
	isWatched := map[netip.Addr]bool{}
	for _, h := range p.currentUse().holders {
		isWatched[p.entry.GroupOf(h.service)] = true
	}

	ranks := map[int]int{}
	for _, f := range flows {
		rank := 0
		switch {
		case f.Dst == needed[len(needed)-1]:
			rank = 3
		case isWatched[f.Dst.Addr()]:
			rank = 2
		case slices.Contains(needed, f.Dst):
			rank = 1
		}

		ranks[f.PLP] = max(ranks[f.PLP], rank)
	}

	return ranks
}
