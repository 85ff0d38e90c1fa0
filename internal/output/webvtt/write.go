package webvtt

import (
	"bytes"
	"fmt"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
)

const (
	topSetting = "line:10%"
	maxCues    = 256
)

// IsText reports whether a caption segment holds text. Its label is no guide: stations call text images.
func IsText(s *media.Segment) bool {
	return s.Track.Init.Format == "stpp" && !s.Track.Init.Encrypted &&
		!bytes.Contains(s.Data, []byte("backgroundImage")) && !bytes.Contains(s.Data, []byte("\x89PNG"))
}

// CuesOf returns the cues of a caption segment that is in memory. It leaves out samples that cannot be parsed, because
// a player must get its segment anyway.
func CuesOf(s *media.Segment) (cues []Cue) {
	init := s.Track.Init
	fragments, _ := init.ParseSegment(s.Data, s.Time)
	for _, f := range fragments {
		at := int64(f.DecodeTime)
		for _, sample := range f.Samples {
			read, _ := Parse(
				sample.Data,
				media.Duration(at, init.Timescale),
				media.Duration(at+int64(sample.Duration), init.Timescale),
			)

			cues = append(cues, read...)
			at += int64(sample.Duration)
		}
	}

	return cues[:min(len(cues), maxCues)]
}

// Text writes for HLS what some segments of a run have between two of its times. The cues count from the first
// of those, which the header ties to the video's clock (RFC 8216 §3.5).
func Text(from, to uint64, segments ...*media.Segment) []byte {
	const (
		clockRate = 90_000
		wrap      = 1 << 33
	)

	timescale := segments[0].Track.Init.Timescale
	start := media.Duration(int64(from), timescale)
	end := media.Duration(int64(to), timescale)
	stamp := func(at time.Duration) string { return time.Time{}.Add(max(at-start, 0)).Format("15:04:05.000") }
	out := fmt.Appendf(
		nil,
		"WEBVTT\nX-TIMESTAMP-MAP=MPEGTS:%d,LOCAL:00:00:00.000\n",
		media.Ticks(start-segments[0].Skew, clockRate)&(wrap-1),
	)

	var cues []Cue
	for _, s := range segments {
		cues = append(cues, CuesOf(s)...)
	}

	for _, c := range clip(cues, start, end) {
		out = fmt.Appendf(out, "\n%s --> %s", stamp(c.Start), stamp(c.End))
		if c.Top {
			out = append(out, " "+topSetting...)
		}

		out = fmt.Appendf(out, "\n%s\n", c.Text)
	}

	return out
}

// Segment writes a segment for DASH, with a sample for each stretch in which the
// same cues show (ISO/IEC 14496-30 §6).
func Segment(s *media.Segment) []byte {
	cues := CuesOf(s)
	ticks := func(at time.Duration) uint64 {
		return min(max(uint64(media.Ticks(at, s.Track.Init.Timescale)), s.Time), s.Time+s.Duration)
	}
	edges := []uint64{s.Time, s.Time + s.Duration}
	for _, c := range cues {
		edges = append(edges, ticks(c.Start), ticks(c.End))
	}

	slices.Sort(edges)
	edges = slices.Compact(edges)
	fragment := bmff.Fragment{Sequence: 1, DecodeTime: s.Time}
	for i := 1; i < len(edges); i++ {
		var data []byte
		for _, c := range cues {
			if ticks(c.Start) <= edges[i-1] && edges[i-1] < ticks(c.End) {
				data = append(data, cueBox(c)...)
			}
		}

		if data == nil {
			data = bmff.Make("vtte")
		}

		fragment.Samples = append(fragment.Samples, bmff.Sample{
			Duration: uint32(edges[i] - edges[i-1]),
			Size:     uint32(len(data)),
			Flags:    bmff.FlagsSync,
			Data:     data,
		})
	}

	return bmff.Segment{fragment}.Marshal(1)
}

func cueBox(c Cue) []byte {
	if c.Top {
		return bmff.Make("vttc", bmff.Make("sttg", []byte(topSetting)), bmff.Make("payl", []byte(c.Text)))
	}

	return bmff.Make("vttc", bmff.Make("payl", []byte(c.Text)))
}
