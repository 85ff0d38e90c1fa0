package manifest

import (
	"fmt"
	"regexp"
	"slices"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
	"github.com/atsc3gw/atsc3gw/internal/wire/mpd"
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
			i = len(sets)
			sets = append(sets, nil)
		}

		sets[i] = append(sets[i], s)
	}

	return sets
}

// setID returns an AdaptationSet's id, which is the same in every update and Period.
func setID(streams []timeline.Stream) uint32 {
	return media.AdaptationSetID(streams[0].Track.ID)
}

// setIDs maps the station's ids of some AdaptationSets to ours.
func setIDs(sets [][]timeline.Stream) mpd.SetIDs {
	ids := mpd.SetIDs{}
	for _, streams := range sets {
		for _, component := range streams[0].Track.Components {
			ids[component] = fmt.Sprint(setID(streams))
		}
	}

	return ids
}

func addSet(period xmldoc.Element, streams []timeline.Stream, ids mpd.SetIDs, w *playback.Window, latest bool) {
	first := streams[0].Track
	set := period.Add("AdaptationSet").
		Set("id", setID(streams)).
		Set("contentType", string(first.Kind)).
		Set("mimeType", first.Kind.MIMEType())

	description := first.Renumbered(ids)
	if first.Role() == media.RoleDescription {
		description.Roles = markedAsDescription(description.Roles)
	}

	description.DescribeSet(set)
	for i := range streams {
		addRepresentation(set, &streams[i], w, latest)
	}
}

// markedAsDescription returns roles that say what the track is, and that no player takes for the default.
func markedAsDescription(roles []mpd.Descriptor) []mpd.Descriptor {
	isMain := func(d mpd.Descriptor) bool { return d.Scheme == mpd.RoleScheme && d.Value == media.RoleMain }
	return append(slices.DeleteFunc(slices.Clone(roles), isMain), mpd.Descriptor{
		Scheme: mpd.RoleScheme,
		Value:  media.RoleDescription,
	})
}

func addRepresentation(set xmldoc.Element, s *timeline.Stream, w *playback.Window, latest bool) {
	track := s.Track
	description := s.Track.Description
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
	folder := timeline.Folder{Token: w.Token, Run: s.Run, Variant: s.Variant}.String()
	template := rep.Add("SegmentTemplate").
		Set("timescale", track.Init.Timescale).
		SetIf("presentationTimeOffset", s.Offset).
		Set("initialization", folder+"/"+timeline.InitName).
		Set("media", folder+"/$Time$"+timeline.SegmentSuffix)

	entries := s.Entries
	if w.Mode.HasChunks() { // Shaka Player takes no chunks unless every track has this
		template.Set("availabilityTimeOffset", fmt.Sprintf("%.3f", w.LongestSegment.Seconds())).
			Set("availabilityTimeComplete", "false")
	}

	if w.Chunked(s) {
		template.Set("media", folder+"/$Time$"+timeline.PartialSuffix)
	}

	if latest && w.Chunked(s) && !w.IsProvisional {
		entries = append(slices.Clip(entries), arrivingEntry(entries[len(entries)-1], w.PartialsOf(s)))
	}

	addTimeline(template.Add("SegmentTimeline"), entries)
}

// arrivingEntry returns an entry for the segment that is arriving. It is taken to be as long as the last
// one, unless its moof gives its length.
func arrivingEntry(last *timeline.Entry, partials []playback.PartialSegment) *timeline.Entry {
	next := &timeline.Entry{Time: last.Time + last.Duration, Duration: last.Duration}
	n := len(partials) - 1
	if n >= 0 && partials[n].Time == next.Time && partials[n].Duration > last.Duration/2 {
		next.Duration = partials[n].Duration
	}

	return next
}

// addTimeline writes an S element for each run of equal entries. It states a time wherever there is a hole.
func addTimeline(parent xmldoc.Element, entries []*timeline.Entry) {
	var end uint64
	for i := 0; i < len(entries); {
		first := entries[i]
		s := parent.Add("S")
		if i == 0 || first.Time != end {
			s.Set("t", first.Time)
		}

		count := 0
		end = first.Time
		for i < len(entries) && entries[i].Time == end && entries[i].Duration == first.Duration {
			end += first.Duration
			count++
			i++
		}

		s.Set("d", first.Duration).SetIf("r", count-1)
	}
}
