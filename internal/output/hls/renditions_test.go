package hls_test

import (
	"fmt"
	"hash/crc32"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/live/converted"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
	"github.com/atsc3gw/atsc3gw/internal/output/hls"
	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/testkit/broadcast"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/mpd"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
)

// scripted receives some seconds of one-second segments. showAt says what is on the air, and since when.
func scripted(t *testing.T, seconds int64, showAt func(second int64) (station.Show, int64)) *broadcast.Reception {
	t.Helper()
	script := station.NewScript(lls.ProtocolROUTE)
	for second := range seconds {
		show, began := showAt(second)
		at := broadcast.Start.Add(time.Duration(second) * time.Second)
		script.Signal(at, show)
		for n, track := range show.Tracks {
			_, fragment := station.Clip(clipOf(track.Language))
			script.Init(at, show, n)
			script.Segment(at.Add(900*time.Millisecond), show, n, uint32(second+1), fragment(second-began))
		}
	}

	r := broadcast.New(t, nil, 6*time.Second)
	r.Replay(script.Datagrams())

	return r
}

func clipOf(language string) string {
	if language == "" {
		return "pattern"
	}

	return "rising"
}

func show(name string, languages ...string) station.Show {
	s := station.Show{PeriodID: name}
	for i, language := range slices.Concat([]string{""}, languages) {
		init, _ := station.Clip(clipOf(language))
		s.Tracks = append(s.Tracks, station.ShowTrack{ID: fmt.Sprint(name, i), Language: language, Init: init})
	}

	return s
}

func TestPlaylistsGoOnThroughAnAdWithItsOwnIDsAndOneLanguage(t *testing.T) {
	r := scripted(t, 20, func(second int64) (station.Show, int64) {
		if second < 4 {
			return show("programme", "eng", "spa"), 0
		}

		return show("ad", "en"), 4
	})

	r.Play(20 * time.Second)

	released := fmt.Sprintf("%08x.m3u8", crc32.ChecksumIEEE([]byte("programme2")))
	for _, name := range []string{"video_h264_1.m3u8", "audio_es_main_aac_1.m3u8", released} {
		segments := testkit.ReadPlaylist(t, string(hls.Playlist(r.Window(broadcast.Pattern), name)))
		last := segments[len(segments)-1]
		require.Equal(t, []any{timeline.LeadIn + 20, 1, false}, []any{last.Number, last.Discontinuity, last.Gap}, name)
	}
}

func TestAnOutageIsListedAsGapsAndNewPlayersStartAfterIt(t *testing.T) {
	r := scripted(t, 20, func(int64) (station.Show, int64) { return show("p", "en"), 0 })
	r.Play(5 * time.Second)
	r.Lose = func(*udp.Datagram) bool { return true }
	r.Play(3 * time.Second)
	r.Lose = nil
	r.Play(2 * time.Second)

	playlist := videoPlaylist(r.Window(broadcast.Pattern))
	require.Equal(t, 3, strings.Count(playlist, "#EXT-X-GAP\n#EXTINF:1.00000"))
	require.Contains(t, playlist, "#EXT-X-START:TIME-OFFSET=4.010\n")
}

func TestTheFirstPlaylistHasThreeSegmentsAndThreeTargetDurations(t *testing.T) {
	r := scripted(t, 9, func(int64) (station.Show, int64) { return show("p", "en"), 0 })
	for _, want := range []string{"gggsss", "ggssss", "gsssss", "ssssss"} {
		r.Play(time.Second)

		var kinds []byte
		for _, segment := range testkit.ReadPlaylist(t, videoPlaylist(r.Window(broadcast.Pattern))) {
			kinds = append(kinds, map[bool]byte{true: 'g', false: 's'}[segment.Gap])
		}

		require.Equal(t, want, string(kinds))
	}
}

func TestTheMasterPlaylistNamesAndMarksEachSound(t *testing.T) {
	r := scripted(t, 3, func(int64) (station.Show, int64) { return show("p", "eng", "eng", "eng", "spa"), 0 })
	r.Play(3 * time.Second)
	w := r.Window(broadcast.Pattern)

	described := *w.Periods[0].Streams[1].Track
	described.Roles = []mpd.Descriptor{{Scheme: mpd.RoleScheme, Value: "description"}}
	w.Periods[0].Streams[1].Track = &described

	master := string(hls.Master(w))
	for _, line := range []string{
		"#EXT-X-INDEPENDENT-SEGMENTS\n",
		`NAME="English, audio ` +
			`description",LANGUAGE="en",AUTOSELECT=YES,CHARACTERISTICS="public.accessibility.describes-`,
		`NAME="English",LANGUAGE="en",AUTOSELECT=YES,DEFAULT=YES,CHANNELS`,
		`NAME="English (alternative 1)",LANGUAGE="en",CHANNELS`,
		`NAME="Spanish",LANGUAGE="es",AUTOSELECT=YES,CHANNELS`,
		`,FRAME-RATE=30.000,`,
	} {
		require.Contains(t, master, line)
	}

	require.Regexp(t, `BANDWIDTH=\d{6},AVERAGE-BANDWIDTH=\d{5,6},`, master)
}

func TestAViewerMayAskForDescriptionInTheirLanguage(t *testing.T) {
	described := show("p", "en", "es", "en")
	described.Tracks[3].Role = media.RoleDescription
	r := scripted(t, 3, func(int64) (station.Show, int64) { return described, 0 })
	r.Play(3 * time.Second)

	for language, want := range map[string]string{"en": "English, audio description", "es": "Spanish"} {
		renditions := r.Renditions()
		renditions.Languages = []string{language}
		renditions.Role = media.RoleDescription
		w := r.Window(broadcast.Pattern)
		renditions.Offer(w)

		master := string(hls.MasterWithRole(w, media.RoleDescription))
		require.Regexp(t, `NAME="`+want+`",[^\n]*DEFAULT=YES`, master)
	}
}

func TestOnlyWhatIsBeingConvertedIsWaitedFor(t *testing.T) {
	lineup, err := station.Clips(testkit.ForeignClips(t))
	require.NoError(t, err)
	r := broadcast.New(t, lineup, time.Minute)
	r.Play(4 * time.Second)

	for n, name := range []string{"video_h264_1.m3u8", "audio_en_main_aac_1.m3u8"} {
		withheld := func() (*timeline.Stream, uint64) {
			w := r.Window(broadcast.Pattern)
			r.Renditions("hev1", "ec-3").Offer(w)

			return hls.Withheld(w, name)
		}

		entries := r.Window(broadcast.Pattern).Periods[0].Streams[n].Entries
		latest := entries[len(entries)-1]
		stream, _ := withheld()
		require.Nil(t, stream, "nothing is converting it")

		run := r.Run(broadcast.Pattern, n)
		track := converted.Track{Run: run, Variant: hls.CodecNamed(name)}
		r.Conversions().Keep(track, entries[len(entries)-2].Time, []byte("converted"))
		stream, at := withheld()
		require.NotNil(t, stream, name)
		require.Equal(t, latest.Time, at)

		r.Conversions().Keep(track, latest.Time, []byte("converted"))
		stream, _ = withheld()
		require.Nil(t, stream, "it is listed")
	}
}
