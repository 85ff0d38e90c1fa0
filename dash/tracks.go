package dash

import (
	"hash/crc32"
	"regexp"
	"slices"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/timeline"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

var unsafeInID = regexp.MustCompile(`[^\w.-]`)

// adaptationSets groups the streams that a player may switch between.
func adaptationSets(streams []timeline.Stream) [][]timeline.Stream {
	var sets [][]timeline.Stream
	for _, s := range streams {
		i := slices.IndexFunc(sets, func(set []timeline.Stream) bool {
			other := set[0].Track
			return other.Set == s.Track.Set && other.Kind == s.Track.Kind && other.Init.Format == s.Track.Init.Format
		})
		if i < 0 {
			i, sets = len(sets), append(sets, nil)
		}
		sets[i] = append(sets[i], s)
	}
	return sets
}

func addSet(period xmldoc.Element, streams []timeline.Stream, token string) {
	first := streams[0].Track
	set := period.Add("AdaptationSet").
		Set("id", crc32.ChecksumIEEE([]byte(first.ID))>>1). // the same in every update and Period
		Set("contentType", string(first.Kind)).
		Set("mimeType", first.Kind.MIMEType())
	first.DescribeSet(set)
	for i := range streams {
		addRepresentation(set, &streams[i], token)
	}
}

func addRepresentation(set xmldoc.Element, s *timeline.Stream, token string) {
	track, description := s.Track, s.Track.Description
	if description.Bandwidth == 0 {
		description.Bandwidth = s.Bandwidth()
	}
	rep := set.Add("Representation").Set("id", unsafeInID.ReplaceAllString(track.ID, "_"))
	switch track.Kind {
	case media.Video:
		rep.SetIf("width", track.Init.Width).SetIf("height", track.Init.Height)
	case media.Audio:
		rep.SetIf("audioSamplingRate", track.Init.SampleRate)
	case media.Text:
	}
	description.DescribeRepresentation(rep)
	folder := timeline.Folder{Token: token, Run: s.Run, Variant: s.Variant}.String()
	template := rep.Add("SegmentTemplate").
		Set("timescale", track.Init.Timescale).
		SetIf("presentationTimeOffset", s.Offset).
		Set("initialization", folder+"/"+timeline.InitName).
		Set("media", folder+"/$Time$"+timeline.SegmentSuffix)
	addTimeline(template.Add("SegmentTimeline"), s.Entries)
}

// addTimeline states a time wherever there is a hole, which players step over.
func addTimeline(parent xmldoc.Element, entries []*timeline.Entry) {
	var end uint64
	for i := 0; i < len(entries); {
		first, s := entries[i], parent.Add("S")
		if i == 0 || first.Time != end {
			s.Set("t", first.Time)
		}
		count := 0
		for end = first.Time; i < len(entries) && entries[i].Time == end && entries[i].Duration == first.Duration; i++ {
			end += first.Duration
			count++
		}
		s.Set("d", first.Duration).SetIf("r", count-1)
	}
}
