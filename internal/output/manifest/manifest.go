// Package manifest writes the gateway's own MPD: a SegmentTimeline of what is held,
// so that nothing it lists is missing.
package manifest

import (
	"bytes"
	"encoding/binary"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
	"github.com/atsc3gw/atsc3gw/internal/wire/mpd"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

// MIMEType is the media type of an MPD.
const MIMEType = "application/dash+xml"

// In low latency, a player must learn of each segment as the segment begins. The player stays behind the air by one
// update period and one chunk.
const (
	lowLatencyUpdatePeriod = 200 * time.Millisecond
	targetLatency          = 600 * time.Millisecond
	// conversionLatency is how much later converted sound is there.
	conversionLatency = 400 * time.Millisecond
	// pollingTime is how late players with their default settings may learn of a segment. dash.js fetches no MPD
	// sooner than that, and Shaka Player sleeps for as long.
	pollingTime = time.Second
)

// URLs are those that the MPD of a live window names.
type URLs struct {
	// Time is where players get the gateway's time.
	Time string
	// Location, if set, is where a player is to fetch its manifest from now on.
	Location string
}

// Write writes the MPD of a window.
func Write(w *playback.Window, urls URLs) []byte {
	root := xmldoc.New("MPD", mpd.Namespace).
		Set("profiles", "urn:mpeg:dash:profile:isoff-live:2011").
		Set("minBufferTime", w.LongestSegment)
	if w.Ended {
		root.Set("type", "static").Set("mediaPresentationDuration", w.End-w.Origin)
	} else {
		describeLive(root, w)
	}

	var text bytes.Buffer
	out := xmldoc.NewStream(&text, "")
	out.Open(root)
	if !w.Ended && urls.Location != "" {
		location := xmldoc.New("Location", "")
		location.SetText(urls.Location)
		out.Add(location)
	}

	if !w.Ended && w.Mode == playback.LowLatency {
		out.Add(serviceDescription(w))
	}

	for i := range w.Periods {
		out.AddText(periodText(&w.Periods[i], w))
	}

	if !w.Ended {
		timing := xmldoc.New("UTCTiming", "").Set("schemeIdUri", "urn:mpeg:dash:utc:http-xsdate:2014")
		out.Add(timing.Set("value", urls.Time))
	}

	_ = out.Close() // a bytes.Buffer cannot fail
	return append(text.Bytes(), '\n')
}

// periodText writes a Period. A Period that no longer changes is written once for all viewers, since a long window has
// hundreds.
func periodText(p *timeline.Period, w *playback.Window) []byte {
	write := func() []byte {
		root := xmldoc.New("MPD", "")
		addPeriod(root, p, w)
		return root.First("Period").Indented()
	}

	if w.Mode.HasChunks() || p.Memo == nil {
		return write()
	}

	key := binary.AppendVarint([]byte(w.Token), int64(w.Origin))
	key = binary.AppendVarint(key, int64(p.Start))
	for i := range p.Streams {
		s := &p.Streams[i]
		key = append(key, s.Variant...)
		key = binary.AppendVarint(key, int64(s.Run))
		key = binary.AppendVarint(key, int64(len(s.Entries)))
		key = binary.AppendUvarint(key, s.Entries[0].Time)
	}

	return p.Memo.Get(string(key), write)
}

// describeLive adds what makes an MPD dynamic: its anchor, how often to fetch it, and how far behind to
// play.
func describeLive(root xmldoc.Element, w *playback.Window) {
	// A segment is listed only once it is whole, and a player learns of it an update later.
	update := min(max(w.LongestSegment/2, 500*time.Millisecond), 2*time.Second)
	delay := min(2*w.LongestSegment+time.Second, w.Depth)
	if w.Mode.HasChunks() {
		update = lowLatencyUpdatePeriod
		root.Set("minBufferTime", lowLatencyUpdatePeriod)
	}

	if w.Mode == playback.LowLatency {
		// dash.js goes by the ServiceDescription. Shaka Player goes by this, but counts it from the end of the arriving
		// segment plus the availabilityTimeOffset, which is up to two segments ahead of the air.
		delay = lowLatencyOf(w) + 2*w.LongestSegment
	}

	root.Set("type", "dynamic").Set("availabilityStartTime", w.Anchor).Set("publishTime", w.Updated).
		Set("minimumUpdatePeriod", update).Set("timeShiftBufferDepth", w.Depth).Set("suggestedPresentationDelay", delay)
}

func lowLatencyOf(w *playback.Window) time.Duration {
	if w.HasConvertedSound() {
		return targetLatency + pollingTime + conversionLatency
	}

	return targetLatency + pollingTime
}

// serviceDescription tells a player in low latency how close to stay.
func serviceDescription(w *playback.Window) xmldoc.Element {
	description := xmldoc.New("ServiceDescription", "").Set("id", 0)
	description.Add("Latency").Set("target", lowLatencyOf(w).Milliseconds())
	// Shaka Player adds the target to the suggested delay, if it may slow down for that.
	description.Add("PlaybackRate").Set("min", "1").Set("max", "1.1")

	return description
}

func addPeriod(root xmldoc.Element, p *timeline.Period, w *playback.Window) {
	period := root.Add("Period").Set("id", p.ID).Set("start", p.Start-w.Origin)
	p.Station.AssetID.AddTo(period, "AssetIdentifier")
	for _, stream := range p.Station.EventStreams {
		addEventStream(period, stream, p.Elapsed)
	}

	sets := adaptationSets(p.Streams)
	ids := setIDs(sets)
	for _, set := range sets {
		addSet(period, set, ids, w, p == &w.Periods[len(w.Periods)-1])
	}

	for _, property := range p.Station.Supplemental {
		property.AddTo(period, "SupplementalProperty")
	}

	for _, preselection := range p.Station.Preselections {
		preselection.AddTo(period, ids)
	}
}

// addEventStream writes a station's EventStream with its offset moved by elapsed, because our Period
// need not start where the station's did.
func addEventStream(period xmldoc.Element, stream mpd.EventStream, elapsed time.Duration) {
	offset := int64(stream.PresentationTimeOffset) + media.Ticks(elapsed, max(stream.Timescale, 1))
	stream.PresentationTimeOffset = uint64(max(offset, 0))
	if offset < 0 {
		stream.Events = append([]mpd.Event(nil), stream.Events...)
		for i := range stream.Events {
			stream.Events[i].Time += uint64(-offset)
		}
	}

	stream.AddTo(period)
}
