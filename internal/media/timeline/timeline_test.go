package timeline

import (
	"fmt"
	"strings"
	"testing"
	"time"
	"unicode"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
)

var kinds = map[rune]media.Kind{'v': media.Video, 'a': media.Audio, 't': media.Text, 'V': media.Video, 'A': media.Audio}

// sender sends one-second segments, with times in tenths of a second.
type sender struct {
	Timeline
	now        int
	times      map[rune]int
	inits      map[rune]string
	station    *media.Period
	generation int
}

func newSender(promised string) *sender {
	s := &sender{times: map[rune]int{'v': 1000, 'a': 1000, 't': 1000}, inits: map[rune]string{}}
	s.startPeriod("p", promised)
	return s
}

func (s *sender) startPeriod(id, promised string) {
	s.station = &media.Period{ID: id}
	for _, name := range promised {
		s.station.Tracks = append(s.station.Tracks, media.TrackRef{ID: string(name), Kind: kinds[name]})
	}
}

func (s *sender) segment(name rune, at int) *media.Segment {
	init := &media.Init{Data: []byte(s.inits[name]), Init: &bmff.Init{Timescale: 10}}
	return &media.Segment{
		Track:      &media.Track{ID: string(name), Kind: kinds[name], Init: init},
		Period:     s.station,
		Time:       uint64(at),
		Duration:   10,
		Generation: s.generation,
		Data:       fmt.Append(nil, at),
		Arrived:    time.Unix(int64(s.now), 0),
	}
}

// send lets n seconds pass, in each of which the named tracks arrive in order.
func (s *sender) send(n int, tracks string) {
	for range n {
		s.now++
		for _, name := range tracks {
			s.Add(s.segment(name, s.times[unicode.ToLower(name)]))
		}

		s.jump(10, "vat")
	}
}

func (s *sender) jump(by int, tracks string) {
	for _, name := range tracks {
		s.times[name] += by
	}
}

// String gives each Period as its start, then each stream's offset and stretches.
func (s *sender) String() string {
	var periods []string
	for _, p := range s.Presentation().Periods {
		text := new(strings.Builder)
		text.WriteString(p.Start.String())
		for _, stream := range p.Streams {
			fmt.Fprintf(text, " %s@%d", stream.Track.ID, stream.Offset)
			for i, e := range stream.Entries {
				if i == 0 || stream.Entries[i-1].Time+stream.Entries[i-1].Duration != e.Time {
					fmt.Fprintf(text, ":%d", e.Time)
				}

				if i == len(stream.Entries)-1 || stream.Entries[i+1].Time != e.Time+e.Duration {
					fmt.Fprintf(text, "-%d", e.Time+e.Duration)
				}
			}
		}

		periods = append(periods, text.String())
	}

	return strings.Join(periods, " | ")
}

func TestLayout(t *testing.T) {
	const first = "0s v@1000:1000-1020 a@1000:1000-1020 | "
	for name, c := range map[string]struct {
		then func(s *sender, order string)
		want string
	}{
		"a lost segment is a hole": {
			func(s *sender, order string) { s.send(1, "a"); s.send(1, order) },
			"0s v@1000:1000-1020:1030-1040 a@1000:1000-1040",
		},
		"an outage ends a Period": {
			func(s *sender, order string) { s.send(60, ""); s.send(1, order) },
			"0s v@1000:1000-1020 a@1000:1000-1020 | 1m2s v@1620:1620-1630 a@1620:1620-1630",
		},
		"a late segment leaves what is published alone": {
			func(s *sender, order string) {
				s.send(1, "a")
				s.send(1, order)
				s.Add(s.segment('v', 1020))
				s.send(1, order)
			},
			"0s v@1000:1000-1020:1030-1050 a@1000:1000-1050",
		},
		"a repeat is dropped": {
			func(s *sender, order string) { s.Add(s.segment('v', 1010)); s.send(1, order) },
			"0s v@1000:1000-1030 a@1000:1000-1030",
		},
		"a jump back": {
			func(s *sender, order string) { s.jump(-500, "va"); s.send(2, order) },
			first + "2s v@520:520-540 a@520:520-540",
		},
		"a jump forward": {
			func(s *sender, order string) { s.jump(9000, "va"); s.send(2, order) },
			first + "2s v@10020:10020-10040 a@10020:10020-10040",
		},
		"a jump after an outage": {
			func(s *sender, order string) { s.send(5, ""); s.jump(-1070, "va"); s.send(1, order) },
			first + "7s v@0:0-10 a@0:0-10",
		},
		"a loop": {
			func(s *sender, order string) { s.generation++; s.jump(-20, "va"); s.send(2, order) },
			first + "2s v@1000:1000-1020 a@1000:1000-1020",
		},
		"one segment with a wrong time": {
			func(s *sender, order string) {
				s.jump(5000, "a")
				s.send(1, order)
				s.jump(-5000, "a")
				s.send(1, order)
			},
			"0s v@1000:1000-1040 a@1000:1000-1020:1030-1040",
		},
		"a new video init": {
			func(s *sender, order string) { s.inits['v'] = "new"; s.send(2, order) },
			// The sound was listed before the picture's change was known, and both Periods show their part of it.
			"0s v@1000:1000-1020 a@1000:1000-1030 | 2s v@1020:1020-1040 a@1020:1020-1040",
		},
		"a new audio init": {
			func(s *sender, order string) { s.inits['a'] = "new"; s.send(2, order) },
			first + "2s v@1020:1020-1040 a@1020:1020-1040",
		},
		"the station's next Period": {
			func(s *sender, order string) { s.startPeriod("q", "va"); s.send(2, order) },
			first + "2s v@1020:1020-1040 a@1020:1020-1040",
		},
		"the station drops a track": {
			func(s *sender, _ string) { s.startPeriod("q", "v"); s.send(1, "v") },
			first + "2s v@1020:1020-1030",
		},
		"a track falls silent and returns": {
			func(s *sender, order string) { s.send(12, "v"); s.send(1, "av"); s.send(1, order) },
			"0s v@1000:1000-1160 a@1000:1000-1020:1140-1160",
		},
		"the picture stops for long and returns": {
			func(s *sender, order string) { s.send(14, "a"); s.send(1, "va"); s.send(2, order) },
			"0s v@1000:1000-1020 a@1000:1000-1160 | 16s v@1160:1160-1190 a@1160:1160-1190",
		},
		"new ids do not wait for the old": {
			func(s *sender, order string) {
				s.startPeriod("p", "VA")
				s.jump(500, "vat")
				s.send(1, strings.ToUpper(order))
			},
			first + "2s V@1520:1520-1530 A@1520:1520-1530",
		},
		"two ads of one segment, each timed from 0": {
			func(s *sender, order string) {
				for _, ad := range []string{"x", "y"} {
					s.startPeriod(ad, "va")
					s.jump(-s.times['v'], "vat")
					s.send(1, order)
				}
			},
			first + "2s v@0:0-10 a@0:0-10 | 3s v@0:0-10 a@0:0-10",
		},
		"sound with a clock of its own is placed by its arrival": {
			func(s *sender, order string) { s.jump(5000, "a"); s.send(12, "va"); s.send(2, order) },
			"0s v@1000:1000-1130 a@1000:1000-1020 | 13s v@1130:1130-1160 a@6130:6130-6160",
		},
		"a ragged end": {
			func(s *sender, _ string) { s.send(1, "a"); s.End() },
			"0s v@1000:1000-1020 a@1000:1000-1030",
		},
	} {
		for _, order := range []string{"va", "av"} {
			s := newSender("va")
			s.send(2, order)
			c.then(s, order)
			assert.Equal(t, c.want, s.String(), "%s, in order %s", name, order)
		}
	}
}

func TestTheFirstPeriodWaitsForPromisedTracks(t *testing.T) {
	s := newSender("vat")
	s.send(2, "a")
	s.send(1, "av")
	require.Empty(t, s.String())
	s.send(1, "avt")
	require.Equal(t, "0s v@1020:1020-1040 a@1020:1000-1040 t@1020:1030-1040", s.String())
}

func TestATrackWithNoDataIsLeftOut(t *testing.T) {
	s := newSender("vat")
	s.send(5, "v")
	require.Equal(t, "0s v@1000:1000-1050", s.String())
}

func TestSparseCaptionsMakeNoPeriods(t *testing.T) {
	s := newSender("vt")
	s.send(1, "vt")
	s.send(20, "v")
	s.send(1, "vt")
	require.Equal(t, "0s v@1000:1000-1220 t@1000:1000-1010:1210-1220", s.String())
}

func TestTrim(t *testing.T) {
	s := newSender("va")
	s.send(2, "va")
	s.inits['v'] = "new"
	s.send(8, "va")
	dropped := 0
	s.Trim(3*time.Second, func(Key, *Entry) { dropped++ })
	require.Equal(t, 15, dropped)
	require.Equal(t, "2s v@1020:1070-1100 a@1020:1070-1100", s.String())
	s.End()
	require.Equal(t, "7s v@1070:1070-1100 a@1070:1070-1100", s.String())
}

func TestInvariantsUnderAnyFaults(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		s := newSender("vat")
		s.jump(1e6, "vat")
		starts := map[int]time.Duration{}
		keys := map[Key]*media.Segment{}
		tracks := rapid.SampledFrom([]string{"vat", "tav", "av", "v", "a", ""})
		t.Repeat(map[string]func(*rapid.T){
			"send":   func(t *rapid.T) { s.send(rapid.IntRange(1, 15).Draw(t, "seconds"), tracks.Draw(t, "tracks")) },
			"jump":   func(t *rapid.T) { s.jump(rapid.IntRange(-300, 300).Draw(t, "by"), tracks.Draw(t, "tracks")) },
			"init":   func(t *rapid.T) { s.inits[rapid.SampledFrom([]rune("vat")).Draw(t, "track")] += "x" },
			"period": func(*rapid.T) { s.startPeriod(s.station.ID+"x", "vat") },
			"trim":   func(*rapid.T) { s.Trim(30*time.Second, func(Key, *Entry) {}) },
			"": func(t *rapid.T) {
				previous := time.Duration(-1)
				for _, p := range s.Presentation().Periods {
					require.Greater(t, p.Start, previous)
					if start, seen := starts[p.ID]; seen {
						require.Equal(t, start, p.Start, "a Period keeps its start")
					}

					previous = p.Start
					starts[p.ID] = p.Start
					for _, stream := range p.Streams {
						requireFindable(t, &s.Timeline, stream, keys)
					}
				}
			},
		})

		// Whatever went before, healthy input soon plays again.
		s.send(40, "vat")
		before, _ := s.Head()
		s.send(5, "vat")
		after, _ := s.Head()
		require.Equal(t, 5*time.Second, after-before)
		periods := s.Presentation().Periods
		require.Equal(t, 3, len(periods[len(periods)-1].Streams), "%v", s) //nolint:testifylint // the layout says more
	})
}

func requireFindable(t *rapid.T, timeline *Timeline, stream Stream, keys map[Key]*media.Segment) {
	var end uint64
	for _, e := range stream.Entries {
		key := Key{Run: stream.Run, Time: e.Time}
		found, _ := timeline.Find(key)
		if found != e.Segment || e.Time < end || (keys[key] != nil && keys[key] != found) {
			t.Fatalf("%v overlaps, cannot be found or was reused", key)
		}

		end = e.Time + e.Duration
		keys[key] = found
	}
}

func TestTimestampsThatStartOverDoNotFillTheFront(t *testing.T) {
	s := newSender("v")
	s.send(2, "v")
	s.jump(-70, "v")
	s.send(2, "v")
	require.Len(t, s.Presentation().Periods, 2)
}
