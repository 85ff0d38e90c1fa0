package allocate

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
)

var noon = time.Date(2026, 1, 6, 12, 0, 0, 0, time.UTC)

// home holds the options for each signal. Signal n is RF channel n.
type home [][]Option

// flex4K receives ATSC 3.0 on the channels below 10, and ATSC 1.0 on the others.
func flex4K(channel int) (options []Option) {
	for tuner := 3; tuner >= 0; tuner-- {
		if tuner < 2 || channel >= 10 {
			tuning := Tuning{Tuner: tuner, Channel: channel}
			options = append(options, Option{Tuning: tuning, IsWasteful: tuner < 2 && channel >= 10})
		}
	}

	return options
}

// drawHome draws up to three devices with two tuners each and antennas of their own.
func drawHome(t *rapid.T) (h home) {
	isNextGen := rapid.SliceOfN(rapid.Bool(), 1, 6).Draw(t, "tuners")
	for channel := range rapid.IntRange(1, 7).Draw(t, "signals") {
		needsNextGen := rapid.Bool().Draw(t, "needs ATSC 3.0")
		missed := rapid.IntRange(0, 4).Draw(t, "device that misses it")

		var options []Option
		for tuner, can := range isNextGen {
			if tuner/2 != missed && (can || !needsNextGen) {
				tuning := Tuning{Tuner: tuner, Channel: channel}
				options = append(options, Option{Tuning: tuning, IsWasteful: can && !needsNextGen})
			}
		}

		h = append(h, options)
	}

	return h
}

// fewestMoves tries every arrangement of some signals on the tuners. It returns how many running streams the best of
// them moves, or math.MaxInt if there is none.
func (h home) fewestMoves(signals []int, running []Tuning, used uint) int {
	if len(signals) == 0 {
		return 0
	}

	best := math.MaxInt
	for _, o := range h[signals[0]] {
		if used&(1<<o.Tuner) != 0 {
			continue
		}

		if rest := h.fewestMoves(signals[1:], running, used|1<<o.Tuner); rest < math.MaxInt {
			best = min(best, rest+movesOf(o.Tuning, running))
		}
	}

	return best
}

func (h home) fits(signals []int) bool { return h.fewestMoves(signals, nil, 0) == 0 }

func isRunning(signal int, running []Tuning) bool {
	return slices.ContainsFunc(running, func(t Tuning) bool { return t.Channel == signal })
}

func movesOf(t Tuning, running []Tuning) int {
	if isRunning(t.Channel, running) && !slices.Contains(running, t) {
		return 1
	}

	return 0
}

// situation is some claims in a home. The claim at an index is for the signal at that index.
type situation struct {
	home
	claims  []Claim
	signals []int
	running []Tuning
}

func drawSituation(t *rapid.T, worst Rank) (s situation) {
	s.home = drawHome(t)
	for signal, options := range s.home {
		for _, o := range options {
			isBusy := slices.ContainsFunc(s.running, func(t Tuning) bool { return t.Tuner == o.Tuner })
			if !isBusy && !isRunning(signal, s.running) && rapid.IntRange(0, 2).Draw(t, "runs") == 0 {
				s.running = append(s.running, o.Tuning)
			}
		}
	}

	s.signals = rapid.SliceOfN(rapid.IntRange(0, len(s.home)-1), 1, 9).Draw(t, "claims")
	for i, signal := range s.signals {
		s.claims = append(s.claims, Claim{
			Rank:    Rank(rapid.IntRange(0, int(worst)).Draw(t, "rank")),
			Since:   noon.Add(time.Duration(rapid.IntRange(0, 3).Draw(t, "since")) * time.Second),
			ID:      fmt.Sprint(i),
			Options: s.home[signal],
		})
	}

	return s
}

// admitted returns the signals that the recordings and viewers must get, by brute force.
func (s situation) admitted() (signals []int) {
	key := func(i int) []int {
		c := s.claims[i]
		isNew := 1
		if c.Rank != Upcoming && isRunning(s.signals[i], s.running) {
			isNew = 0
		}

		if c.Rank == Viewer {
			return []int{int(c.Rank), isNew, -c.Since.Second(), i}
		}

		return []int{int(c.Rank), isNew, c.Since.Second(), i}
	}

	var order []int
	for i := range s.claims {
		order = append(order, i)
	}

	slices.SortFunc(order, func(a, b int) int { return slices.Compare(key(a), key(b)) })
	for _, i := range order {
		signal := s.signals[i]
		if s.claims[i].Rank <= Viewer && !slices.Contains(signals, signal) && s.fits(append(signals, signal)) {
			signals = append(signals, signal)
		}
	}

	return signals
}

func TestAssignServesWhomBruteForceServesWithTheFewestMoves(t *testing.T) {
	testkit.CheckFew(t, 3000, func(t *rapid.T) {
		s := drawSituation(t, Background)
		want := s.admitted()

		byTuner := map[int]Tuning{}
		moves := map[int]int{}
		for i, o := range Assign(s.claims, s.running) {
			if isAdmitted := slices.Contains(want, s.signals[i]); isAdmitted || s.claims[i].Rank <= Viewer {
				require.Equal(t, isAdmitted, o != nil, "claim %d", i)
			}

			if o == nil {
				continue
			}

			require.Contains(t, s.claims[i].Options, *o)
			if other, isUsed := byTuner[o.Tuner]; isUsed {
				require.Equal(t, other, o.Tuning, "a tuner receives one signal")
			}

			byTuner[o.Tuner] = o.Tuning
			if s.claims[i].Rank <= Viewer {
				moves[o.Channel] = movesOf(o.Tuning, s.running)
			}
		}

		moved := 0
		for _, count := range moves {
			moved += count
		}

		require.Equal(t, s.fewestMoves(want, s.running, 0), moved)
	})
}

func tuningsOf(granted []*Option) (running []Tuning) {
	for _, o := range granted {
		if o != nil && !slices.Contains(running, o.Tuning) {
			running = append(running, o.Tuning)
		}
	}

	return running
}

func TestAnAssignmentLastsAndWastesNoTuner(t *testing.T) {
	testkit.CheckFew(t, 3000, func(t *rapid.T) {
		s := drawSituation(t, Background)
		granted := Assign(s.claims, s.running)
		running := tuningsOf(granted)
		require.ElementsMatch(t, running, tuningsOf(Assign(s.claims, running)), "nothing moves without a reason")

		for i, c := range s.claims {
			for _, o := range c.Options {
				isInUse := slices.ContainsFunc(running, func(t Tuning) bool { return t.Tuner == o.Tuner })
				require.True(t, granted[i] != nil || c.Rank.IsIdle() || isInUse, "claim %d could have had a tuner", i)
			}
		}
	})
}

func TestWhichTunerAFlex4KGives(t *testing.T) {
	type stream struct {
		rank           Rank
		channel, tuner int // the tuner is -1 for a new claim
	}

	for name, c := range map[string]struct {
		streams []stream
		want    []int
	}{
		"ATSC 1.0 takes the NextGen tuners last": {
			[]stream{{Viewer, 10, -1}, {Viewer, 11, 3}, {Viewer, 1, -1}},
			[]int{2, 3, 1},
		},
		"and an idle stream's tuner before a NextGen one": {
			[]stream{{Idle, 10, 3}, {Viewer, 11, 2}, {Viewer, 12, -1}},
			[]int{-1, 2, 3},
		},
		"but not a guest's": {
			[]stream{{Guest, 10, 3}, {Viewer, 11, 2}, {Viewer, 12, -1}},
			[]int{3, 2, 1},
		},
		"the idle stream that is in the way goes, and not the oldest": {
			[]stream{{Idle, 10, 3}, {Idle, 11, 2}, {Idle, 12, 1}, {Idle, 13, 0}, {Recording, 1, -1}},
			[]int{3, 2, -1, 0, 1},
		},
		"ATSC 1.0 moves off a NextGen tuner": {
			[]stream{{Recording, 10, 1}, {Viewer, 1, 0}, {Viewer, 2, -1}},
			[]int{3, 0, 1},
		},
		"but not to keep an idle stream": {
			[]stream{{Recording, 10, 1}, {Idle, 1, 0}, {Viewer, 2, -1}},
			[]int{1, -1, 0},
		},
		"nor for a guest": {
			[]stream{{Recording, 10, 1}, {Viewer, 1, 0}, {Guest, 2, -1}},
			[]int{1, 0, -1},
		},
		"a viewer moves before a recording does": {
			[]stream{{Recording, 10, 1}, {Viewer, 11, 0}, {Viewer, 2, -1}},
			[]int{1, 3, 0},
		},
	} {
		var claims []Claim
		var running []Tuning
		for i, s := range c.streams {
			since := noon.Add(time.Duration(i) * time.Second)
			claims = append(claims, Claim{Rank: s.rank, Since: since, Options: flex4K(s.channel)})
			if s.tuner >= 0 {
				running = append(running, Tuning{Tuner: s.tuner, Channel: s.channel})
			}
		}

		var got []int
		for _, o := range Assign(claims, running) {
			got = append(got, cmp.Or(o, &Option{Tuning: Tuning{Tuner: -1}}).Tuner)
		}

		require.Equal(t, c.want, got, name)
	}
}

func TestAServiceOnTwoFrequenciesSharesEither(t *testing.T) {
	onOne := func(channels ...int) (options []Option) {
		for _, channel := range channels {
			options = append(options, Option{Tuning: Tuning{Channel: channel}})
		}

		return options
	}

	claims := []Claim{{Rank: Recording, Options: onOne(14, 18)}, {Rank: Viewer, Options: onOne(18)}}
	for _, running := range [][]Tuning{nil, {{Channel: 14}}} {
		granted := Assign(claims, running)
		require.NotContains(t, granted, (*Option)(nil))
		require.Equal(t, []Tuning{{Channel: 18}}, tuningsOf(granted))
	}
}

func TestABlockedTunerIsTheLastResort(t *testing.T) {
	options := func(channel int) []Option {
		all := flex4K(channel)
		all[0].IsBlocked = true

		return all
	}

	claims := []Claim{{Rank: Viewer, Options: options(1)}, {Rank: Recording, Options: options(2)}}
	granted := Assign(claims, []Tuning{{Tuner: 0, Channel: 1}, {Tuner: 1, Channel: 2}})
	require.Equal(t, []Tuning{{Tuner: 1, Channel: 1}, {Tuner: 0, Channel: 2}}, tuningsOf(granted))
}

func TestAStreamThatPlaysIsNotMovedToADoubtfulSignal(t *testing.T) {
	sure := Tuning{Tuner: 0, Channel: 1}
	recording := Claim{Options: []Option{{Tuning: sure}, {Tuning: Tuning{Tuner: 1, Channel: 1}, IsDoubtful: true}}}
	viewer := Claim{Rank: Viewer, Options: []Option{{Tuning: Tuning{Tuner: 0, Channel: 2}}}}
	require.Equal(t, []Tuning{sure}, tuningsOf(Assign([]Claim{recording, viewer}, []Tuning{sure})))
}

func serviceOf(signal int) media.ServiceID { return media.ServiceID{BSID: uint16(signal)} }
