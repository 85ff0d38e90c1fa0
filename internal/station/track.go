package station

import (
	"embed"
	"fmt"
	"html"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
)

//go:embed clips/*.mp4
var clips embed.FS

// track is an endless supply of one-second movie fragments.
type track struct {
	id       string
	language string
	role     string
	init     *media.Init
	// samples returns the samples that start in a second of media time, and the decode time of the first.
	samples func(second int64) (uint64, []bmff.Sample)
}

func (t *track) kind() media.Kind { return media.KindOf(t.init.Handler) }

func (t *track) fragment(second int64) bmff.Fragment {
	start, samples := t.samples(second)
	return bmff.Fragment{Sequence: uint32(second + 1), DecodeTime: start, Samples: samples}
}

func clipTrack(id, language, name string) *track {
	return must(repeat(id, language, must(clips.ReadFile("clips/"+name+".mp4"))))
}

// repeat plays a file of one movie fragment over and over. All its samples last equally long.
func repeat(id, language string, file []byte) (*track, error) {
	initData, rest := bmff.SplitFile(file)
	init, err := media.ParseInit(initData)
	if err != nil {
		return nil, err
	}

	fragments, err := init.ParseSegment(rest, 0)
	if err != nil {
		return nil, err
	}

	clip := fragments[0].Samples
	duration := int64(clip[0].Duration)
	firstIn := func(second int64) int64 { return (second*int64(init.Timescale) + duration - 1) / duration }
	return &track{
		id:       id,
		language: language,
		init:     init,
		samples: func(second int64) (uint64, []bmff.Sample) {
			var samples []bmff.Sample
			for n := firstIn(second); n < firstIn(second+1); n++ {
				sample := clip[n%int64(len(clip))]
				sample.Duration = uint32(duration)
				samples = append(samples, sample)
			}

			return uint64(firstIn(second) * duration), samples
		},
	}, nil
}

// captionTrack shows the time at which each second was sent, as IMSC1 text.
func captionTrack(id, prefix string) *track {
	const timescale = 1000
	init := must(media.ParseInit(bmff.CaptionInit(timescale)))
	return &track{
		id:       id,
		language: "en",
		init:     init,
		samples: func(second int64) (uint64, []bmff.Sample) {
			document := fmt.Appendf(nil, `<tt xmlns="http://www.w3.org/ns/ttml" xml:lang="en"><body><div>`+
				`<p begin="%ds" end="%ds">%s, %s UTC</p></div></body></tt>`,
				second, second+1, html.EscapeString(prefix), time.Unix(second, 0).UTC().Format(time.TimeOnly))
			return uint64(second * timescale), []bmff.Sample{{
				Duration: timescale,
				Size:     uint32(len(document)),
				Flags:    bmff.FlagsSync,
				Data:     document,
			}}
		},
	}
}

// must panics on an error. It is for the embedded clips, which cannot be wrong in a build that passed
// its tests.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}

	return value
}
