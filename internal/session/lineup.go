package session

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/atsc3gw/atsc3gw/internal/guide"
	"github.com/atsc3gw/atsc3gw/internal/home/numbers"
	"github.com/atsc3gw/atsc3gw/internal/live"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
	"github.com/atsc3gw/atsc3gw/internal/output/transcode"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
)

// codecNames holds what an HDHomeRun calls each family of codecs.
var codecNames = map[string]string{
	"h264": "H264", "hevc": "HEVC", "mp4v": "MPEG2", "aac": "AAC", "ac3": "AC3", "ec3": "EAC3", "ac4": "AC4",
}

// Lineup says which channels a media server is offered, and under which numbers.
type Lineup struct {
	Store   *live.Store
	Guide   *guide.Guide
	Numbers *numbers.Book
	FFmpeg  func() *transcode.FFmpeg
}

// LineupChannel is a channel that a media server can play.
type LineupChannel struct {
	guide.Channel
	Entry numbers.Entry
}

// GuideNumbers returns the entry of every service that is or may become a channel.
func (l *Lineup) GuideNumbers() map[media.ServiceID]numbers.Entry {
	var playable, others []numbers.Channel
	for _, snapshot := range l.Store.Snapshots() {
		c := numbers.Channel{ID: snapshot.ID, Entry: l.describeStream(snapshot.Tracks)}
		c.Own = cmp.Or(snapshot.Channel(), fmt.Sprint(snapshot.ID.Service))
		if isInLineup(&snapshot) {
			playable = append(playable, c)
		} else if snapshot.Entry.Category <= lls.CategoryAudio && !snapshot.Entry.Hidden {
			others = append(others, c)
		}
	}

	return l.Numbers.Assign(playable, others)
}

// describeStream says what stream.ts has for some tracks.
func (l *Lineup) describeStream(tracks []timeline.Stats) (e numbers.Entry) {
	for _, stats := range slices.Backward(tracks) {
		init := stats.Track.Init
		name := codecNames[timeline.CodecFamily(init.Format)]
		switch {
		case stats.Track.Kind == media.Video:
			e.VideoCodec = name
			e.Height = init.Height
		case stats.Track.Kind != media.Audio:
		case init.Format == "ac-4" && l.FFmpeg().Converts(init):
			e.AudioCodec = "AAC"
		default:
			e.AudioCodec = name
		}
	}

	return e
}

func isInLineup(snapshot *live.Snapshot) bool {
	return snapshot.State.MayPlay() && !snapshot.Entry.Hidden
}

// Channels returns the channels that a media server can play.
func (l *Lineup) Channels() (channels []LineupChannel) {
	var playable []*media.Service
	for _, snapshot := range l.Store.Snapshots() {
		if isInLineup(&snapshot) {
			playable = append(playable, snapshot.Service)
		}
	}

	entries := l.GuideNumbers()
	for _, channel := range l.Guide.Channels(playable) {
		if channel.Received != nil {
			channels = append(channels, LineupChannel{Channel: channel, Entry: entries[channel.Received.ID]})
		}
	}

	return channels
}
