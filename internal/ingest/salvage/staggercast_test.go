package salvage

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/mpd"
)

// sound has a frame of 100 ms for each letter, and none for a dot.
func sound(t *testing.T, track *media.Track, second int, letters string) *media.Segment {
	t.Helper()
	var fragments bmff.Segment
	for i, letter := range []byte(letters) {
		if letter != '.' {
			fragments = append(fragments, bmff.Fragment{
				DecodeTime: uint64(second*1000 + i*100),
				Samples:    []bmff.Sample{{Duration: 100, Size: 1, Data: []byte{letter}}},
			})
		}
	}

	s, err := media.NewSegment(track.Init, fragments, fragments.Marshal(1))
	require.NoError(t, err)
	s.Track = track
	s.Period = new(media.Period)
	s.Salvaged = strings.Contains(letters, ".")
	s.Arrived = time.Unix(int64(second), 0)
	return s
}

func TestStaggercastFillsLostSound(t *testing.T) {
	init, err := media.ParseInit(bmff.CaptionInit(1000))
	require.NoError(t, err)
	main := &media.Track{ID: "main", Kind: media.Audio, Init: init}
	spare := &media.Track{ID: "spare", Kind: media.Audio, Init: init}
	spare.Essential = []mpd.Descriptor{{Scheme: mpd.Staggercast}}
	var f Filler
	for second := range 6 {
		f.Add(sound(t, spare, second, "sssss.ssss"))
	}

	heard := []byte(strings.Repeat(".", 50))
	play := func(segments ...*media.Segment) {
		for _, s := range segments {
			require.Same(t, main, s.Track)
			for _, fr := range framesOf(s, 0, time.Hour) {
				require.EqualValues(t, '.', heard[fr.at/100/time.Millisecond], "no frame comes twice")
				heard[fr.at/100/time.Millisecond] = fr.sample.Data[0]
			}
		}
	}

	play(f.Add(sound(t, main, 0, "mm..m.mm..")), f.Add(sound(t, main, 2, "mmmmmmmmmm")))
	require.Empty(t, f.Tick(time.Unix(3, 0)))
	play(f.Tick(time.Unix(4, 0))...)
	require.Nil(t, f.Add(sound(t, main, 3, "mmmmmmmmmm")), "it comes too late")
	play(f.Add(sound(t, main, 4, "mmmmmmmmmm")))
	require.Equal(t, "mmssm.mmss"+"sssss.ssss"+"mmmmmmmmmm"+"sssss.ssss"+"mmmmmmmmmm", string(heard))

	foreign := *main
	foreign.Language = "es"
	spare.Language = "en"
	damaged := sound(t, &foreign, 5, "m.m")
	require.Same(t, damaged, f.Add(damaged))
}
