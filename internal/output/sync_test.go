package output_test

import (
	"context"
	"fmt"
	"math"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
	"github.com/atsc3gw/atsc3gw/internal/output/hls"
	"github.com/atsc3gw/atsc3gw/internal/output/rendition"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/testkit/broadcast"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
)

func TestUnderAnyFaultsSoundStaysInSyncAndNothingPublishedChanges(t *testing.T) {
	for _, protocol := range []lls.Protocol{lls.ProtocolROUTE, lls.ProtocolMMTP} {
		t.Run(protocol.String(), func(t *testing.T) {
			testkit.CheckFew(t, 30, func(property *rapid.T) {
				signal := newFaultyStation(property, protocol)
				v := newViewer(t, property)
				v.Replay(signal.script.Datagrams())
				for range int(signal.end() / (2 * time.Second)) {
					v.Play(2 * time.Second)
					v.look()
				}

				v.requireRecovery(signal.end())
				v.End()
				v.look()
			})
		})
	}
}

// viewer looks at the window again and again, and remembers what it has been told.
type viewer struct {
	*broadcast.Reception
	t          *rapid.T
	ctx        context.Context
	renditions rendition.Renditions

	// facts holds all that has been published, by what it is about.
	facts map[string]string
	// playlists holds the name of each playlist that a master playlist has given, with its latest number.
	playlists map[string]int
	fetched   map[string]bool
	// filmed holds when that was filmed which is shown at each moment of the presentation.
	filmed map[moment]time.Duration
	// heard holds the latest time of filming that is listed of each rendition.
	heard map[string]time.Duration
}

type moment struct {
	period int
	shown  time.Duration
}

func newViewer(t *testing.T, property *rapid.T) *viewer {
	r := broadcast.New(t, nil, 14*time.Second)
	return &viewer{
		Reception:  r,
		t:          property,
		ctx:        t.Context(),
		renditions: r.Renditions(),
		facts:      map[string]string{},
		playlists:  map[string]int{},
		fetched:    map[string]bool{},
		filmed:     map[moment]time.Duration{},
		heard:      map[string]time.Duration{},
	}
}

// note fails if something is not as it was when first seen.
func (v *viewer) note(subject string, fact ...any) {
	now := fmt.Sprintln(fact...)
	if before, known := v.facts[subject]; known && before != now {
		v.t.Fatalf("%s has changed from %s to %s", subject, before, now)
	}

	v.facts[subject] = now
}

func (v *viewer) look() {
	service := v.Service(broadcast.Pattern)
	if service == nil {
		return
	}

	w, err := service.Source().Window(v.ctx, playback.Request{})
	if err != nil {
		return
	}

	v.renditions.Offer(&w)
	for i := range w.Periods {
		v.lookAtPeriod(&w, i)
	}

	for _, name := range regexp.MustCompile(`\w+\.m3u8`).FindAllString(string(hls.Master(&w)), -1) {
		v.playlists[name] += 0
	}

	for name := range v.playlists {
		v.lookAtPlaylist(&w, name)
	}
}

// lookAtPeriod checks a Period as a DASH player gets it.
func (v *viewer) lookAtPeriod(w *playback.Window, n int) {
	p := &w.Periods[n]
	end := time.Duration(math.MaxInt64)
	if n+1 < len(w.Periods) {
		end = w.Periods[n+1].Start
	}

	require.Less(v.t, p.Start, end)
	for i := range p.Streams {
		s := &p.Streams[i]
		folder := rendition.FolderOf(w, s)
		if !w.Ended {
			v.note(fmt.Sprint("the start of ", folder), p.ID, p.Start, s.Offset)
		}

		for j, e := range s.Entries {
			v.note(fmt.Sprint("the length of ", folder, e.Time), e.Duration)
			if j > 0 {
				require.GreaterOrEqual(v.t, e.Time, s.Entries[j-1].End())
				v.note(fmt.Sprint("what follows ", folder, s.Entries[j-1].Time), e.Time)
			}

			data := v.fetch(fmt.Sprintf("%v/%s", folder, timeline.SegmentName(e.Time)))
			if s.Variant == "" && data != nil {
				v.checkSync(p, end, s, data)
			}
		}
	}
}

// checkSync requires that what all tracks show at one moment was filmed at one moment, within a frame.
func (v *viewer) checkSync(p *timeline.Period, end time.Duration, s *timeline.Stream, data []byte) {
	fragments, err := s.Track.Init.ParseSegment(data, 0)
	require.NoError(v.t, err)

	for _, f := range fragments {
		ticks := f.DecodeTime
		for _, sample := range f.Samples {
			shown := p.TimeOf(s, ticks)
			ticks += uint64(sample.Duration)

			filmed, isReal := filmedAt(sample, s.Track.Kind)
			if isReal && shown >= p.Start && shown < end {
				at := moment{period: p.ID, shown: shown.Round(frame)}
				if other, known := v.filmed[at]; known && (other-filmed).Abs() > frame {
					v.t.Fatalf("%s shows at %v what was filmed at %v, not at %v", s.Track.ID, shown, filmed, other)
				}

				v.filmed[at] = filmed

				v.heard[s.Rendition.String()] = filmed
			}
		}
	}
}

// lookAtPlaylist checks that a playlist only grows, and agrees with all others on its numbers.
func (v *viewer) lookAtPlaylist(w *playback.Window, name string) {
	segments := testkit.ReadPlaylist(v.t, string(hls.Playlist(w, name)))
	for _, s := range segments {
		v.note(fmt.Sprint("segment ", s.Number, " of ", name), s.URI, s.Seconds, s.Gap)
		v.note(fmt.Sprint("the discontinuity number of segment ", s.Number), s.Discontinuity)
		v.note(fmt.Sprint("the number of ", s.URI, " in ", name), s.Number)
		if path, isOurs := strings.CutPrefix(s.URI, "../"); isOurs {
			v.fetch(path)
		}
	}

	if len(segments) > 0 {
		latest := segments[len(segments)-1].Number
		require.GreaterOrEqual(v.t, latest, v.playlists[name], "%s has lost its end", name)
		v.playlists[name] = latest
	}
}

// fetch requires that a listed segment is served. It returns its data the first time.
func (v *viewer) fetch(path string) []byte {
	name, file, _ := strings.Cut(path, "/")
	folder, _ := timeline.ParseFolder(name)
	id := playback.RunID{Token: folder.Token, Number: folder.Run}
	run := playback.Run{Source: v.Service(broadcast.Pattern).Source(), ID: id}
	file = strings.Replace(file, hls.TextSuffix, timeline.SegmentSuffix, 1)

	from, to, isCut := timeline.ParseCutName(file, timeline.SegmentSuffix)
	if isCut {
		require.NotEmpty(v.t, run.Between(from, to), path)
		return nil
	}

	at, _ := timeline.ParseSegmentName(file, timeline.SegmentSuffix)
	if v.fetched[path] {
		_, err := run.Segment(v.ctx, at, false)
		require.NoError(v.t, err, path)

		return nil
	}

	v.fetched[path] = true
	data, _, err := v.renditions.Segment(v.ctx, run, folder.Variant, at, false)
	require.NoError(v.t, err, path)

	return data
}

// requireRecovery requires that every track and every playlist has come near the end of a signal.
func (v *viewer) requireRecovery(end time.Duration) {
	for _, name := range []string{"video_h264_1", "audio_en_main_aac_1", "audio_es_main_aac_1"} {
		require.Greater(v.t, v.heard[name], end-7*time.Second, name)
		require.InDelta(v.t, v.playlists["video_h264_1.m3u8"], v.playlists[name+".m3u8"], 3, name)
	}

	require.Greater(v.t, v.heard["text_en_main_stpp_1"], end-25*time.Second)
}
