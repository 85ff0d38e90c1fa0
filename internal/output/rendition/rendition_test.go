package rendition_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/output/rendition"
	"github.com/atsc3gw/atsc3gw/internal/output/transcode"
	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/testkit/broadcast"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/mpd"
)

func TestOffer(t *testing.T) {
	r := broadcast.New(t, nil, time.Minute)
	r.Play(4 * time.Second)

	originals := []string{
		"video avc1.4D401E 4",
		"audio-en mp4a.40.2 4",
		"audio-es mp4a.40.2 4",
		"captions stpp.ttml.im1t 4",
	}

	for name, c := range map[string]struct{ formats, added []string }{
		"without ffmpeg": {nil, []string{"captions-vtt wvtt 4"}},
		// The latest segment cannot be converted before the next has begun.
		"sound": {
			[]string{"mp4a"},
			[]string{"audio-en-aac mp4a.40.2 3", "audio-es-aac mp4a.40.2 3", "captions-vtt wvtt 4"},
		},
		"picture": {[]string{"avc1"}, []string{"video-h264 avc1.640020 3", "captions-vtt wvtt 4"}},
	} {
		w := r.Window(broadcast.Pattern)
		r.Renditions(c.formats...).Offer(w)

		var offered []string
		for _, s := range w.Periods[0].Streams {
			offered = append(offered, fmt.Sprint(s.Track.ID, " ", s.Track.Codecs, " ", len(s.Entries)))
		}

		require.Equal(t, slices.Concat(originals, c.added), offered, name)
	}
}

func TestVariants(t *testing.T) {
	const (
		video    = 0
		sound    = 1
		captions = 3
	)

	r := broadcast.New(t, nil, time.Minute)
	r.Play(4 * time.Second)
	renditions := r.Renditions("mp4a")

	for name, c := range map[string]struct {
		stream        int
		variant       string
		init, segment string
		err           error
	}{
		"as broadcast": {stream: video, init: "avc1", segment: "mdat"},
		"captions as WebVTT": {
			stream:  captions,
			variant: rendition.WebVTT,
			init:    "wvtt",
			segment: "paylPattern, 08:00:00 UTC",
		},
		"video as WebVTT":          {stream: video, variant: rendition.WebVTT, err: fault.ErrNotFound},
		"H.264 as hvc1":            {stream: video, variant: rendition.HVC1, err: fault.ErrNotFound},
		"sound as H.264":           {stream: sound, variant: rendition.H264, err: fault.ErrNotFound},
		"a format without decoder": {stream: video, variant: rendition.H264, err: fault.ErrNotFound},
		"a conversion not started": {stream: sound, variant: rendition.AAC, err: transcode.ErrNotStarted},
	} {
		t.Run(name, func(t *testing.T) {
			run := r.Run(broadcast.Pattern, c.stream)
			at := r.Window(broadcast.Pattern).Periods[0].Streams[c.stream].Entries[0].Time

			init, _, err := renditions.Init(t.Context(), run, c.variant, false)
			require.ErrorIs(t, err, c.err)
			segment, _, err := renditions.Segment(t.Context(), run, c.variant, at, false)
			require.ErrorIs(t, err, c.err)

			if c.err == nil {
				require.Contains(t, string(init), c.init)
				require.Contains(t, string(segment), c.segment)
			}
		})
	}
}

func TestHEVCIsOfferedAsHVC1WithItsParameterSets(t *testing.T) {
	lineup, err := station.Clips(testkit.ForeignClips(t))
	require.NoError(t, err)
	r := broadcast.New(t, lineup, time.Minute)
	r.Play(2 * time.Second)

	data, _, err := r.Renditions().Init(t.Context(), r.Run(broadcast.Pattern, 0), rendition.HVC1, false)
	require.NoError(t, err)
	init, err := bmff.ParseInit(data)
	require.NoError(t, err)
	require.Equal(t, "hvc1", init.Format)
	require.GreaterOrEqual(t, len(init.ParameterSets()), 3)
}

func TestTheDefaultSoundIsChosenByRoleAndThenByLanguage(t *testing.T) {
	track := func(name string) *media.Track {
		language, role, _ := strings.Cut(name, " ")
		sound := &media.Track{Kind: media.Audio}
		sound.Language = language
		if role != "" {
			sound.Roles = []mpd.Descriptor{{Scheme: mpd.RoleScheme, Value: role}}
		}

		return sound
	}

	for _, c := range []struct{ preferred, winner, loser string }{
		{"", "eng", "spa"},
		{"es", "spa", "eng"},
		{"fr", "en main", "es main"},
		{"es", "en main", "es alternate"},
		{"es", "es dub", "en main"},
		{"", "es main", "en dub"},
		{"en", "es dub", "en description"},
	} {
		r := rendition.Renditions{Languages: strings.Fields(c.preferred)}
		require.Negative(t, r.Compare(track(c.winner), track(c.loser)), c)
	}
}
