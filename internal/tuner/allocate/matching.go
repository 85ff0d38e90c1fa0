package allocate

import (
	"cmp"
	"maps"
	"slices"
)

// stream is the claims that share one tuner.
type stream struct {
	// options are those that serve every one of the claims.
	options []Option
	held    *Option
	rank    Rank

	tuner  int
	chosen Tuning
	price  int64
}

// matching is the cheapest assignment of some streams to tuners. Adding a stream may rearrange the others, but never
// takes a tuner from one (the method of successive shortest paths).
type matching struct {
	prices  prices
	streams []*stream
	byTuner map[int]*stream
}

func newMatching(p prices) *matching { return &matching{prices: p, byTuner: map[int]*stream{}} }

func (m *matching) tunings() map[int]Tuning {
	tunings := make(map[int]Tuning, len(m.byTuner))
	for tuner, s := range m.byTuner {
		tunings[tuner] = s.chosen
	}

	return tunings
}

// admit serves a claim if it can: by a stream that stays where it is, else by a new stream, else by a stream that
// has to move to a signal that serves both.
func (m *matching) admit(c *candidate) {
	for _, s := range m.streams {
		staysPut := s.held == nil || find(c.usable, s.held.Tuning) != nil
		if staysPut && m.join(c, s) {
			return
		}
	}

	own := &stream{options: c.usable, held: c.held, rank: c.Rank}
	if m.add(own) {
		c.stream = own
		return
	}

	for _, s := range m.streams {
		if m.join(c, s) {
			return
		}
	}
}

// join lets a claim share a stream, if the tuners can be arranged with the options that the two have in common.
func (m *matching) join(c *candidate, s *stream) bool {
	var common []Option
	for _, o := range s.options {
		if find(c.usable, o.Tuning) != nil {
			common = append(common, o)
		}
	}

	if len(common) == 0 || (len(common) < len(s.options) && !m.narrow(s, common)) {
		return false
	}

	c.stream = s

	return true
}

// narrow leaves a stream with fewer options, and reports false and changes nothing if a stream would lose its tuner.
func (m *matching) narrow(s *stream, options []Option) bool {
	before := s.options
	s.options = options
	if m.rebuild() {
		return true
	}

	s.options = before
	m.rebuild()

	return false
}

func (m *matching) rebuild() bool {
	fresh := newMatching(m.prices)
	for _, s := range m.streams {
		if !fresh.add(s) {
			return false
		}
	}

	*m = *fresh

	return true
}

// step is the cheapest known way to a tuner: mover takes the tuner, at the end of a chain of moves that costs total.
type step struct {
	mover        *stream
	tuning       Tuning
	price, total int64
}

// add gives a stream a tuner by the cheapest chain of moves, and reports whether there is a chain.
func (m *matching) add(added *stream) bool {
	steps := m.explore(added)
	free := slices.DeleteFunc(slices.Sorted(maps.Keys(steps)), func(tuner int) bool { return m.byTuner[tuner] != nil })
	if len(free) == 0 {
		return false
	}

	tuner := slices.MinFunc(free, func(a, b int) int { return cmp.Compare(steps[a].total, steps[b].total) })
	for {
		s := steps[tuner].mover
		left := s.tuner
		s.tuner = tuner
		s.chosen = steps[tuner].tuning
		s.price = steps[tuner].price
		m.byTuner[tuner] = s
		if s == added {
			m.streams = append(m.streams, added)
			return true
		}

		tuner = left
	}
}

// explore returns the cheapest step to each tuner that a new stream can reach by moving others (Bellman-Ford).
func (m *matching) explore(added *stream) map[int]step {
	steps := map[int]step{}
	for movers := []*stream{added}; len(movers) > 0; movers = movers[1:] {
		s := movers[0]
		var spent int64
		if s != added {
			spent = steps[s.tuner].total - s.price
		}

		for position, o := range s.options {
			price := m.prices.of(o, s.held, s.rank) + priceOfPosition*int64(position)
			if known, isKnown := steps[o.Tuner]; isKnown && known.total <= spent+price {
				continue
			}

			steps[o.Tuner] = step{mover: s, tuning: o.Tuning, price: price, total: spent + price}
			if displaced := m.byTuner[o.Tuner]; displaced != nil {
				movers = append(movers, displaced)
			}
		}
	}

	return steps
}
