package httpapi

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/atsc3gw/atsc3gw/internal/guide"
	"github.com/atsc3gw/atsc3gw/internal/home/numbers"
	"github.com/atsc3gw/atsc3gw/internal/live"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
	"github.com/atsc3gw/atsc3gw/internal/wire/hdhr"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
)

// apartPath is the base of the second emulated tuner, whose channel numbers no real tuner has. Jellyfin keeps only one
// channel of each number, across all its tuners.
const apartPath = "/nextgen"

// codecNames holds what an HDHomeRun calls each family of codecs.
var codecNames = map[string]string{
	"h264": "H264", "hevc": "HEVC", "mp4v": "MPEG2", "aac": "AAC", "ac3": "AC3", "ec3": "EAC3", "ac4": "AC4",
}

// lineupChannel is a channel that a media server can play.
type lineupChannel struct {
	guide.Channel
	entry numbers.Entry
}

// guideNumbers returns the entry of every service that is or may become a channel.
func (s *server) guideNumbers() map[media.ServiceID]numbers.Entry {
	var playable, others []numbers.Channel
	for _, snapshot := range s.Store.Snapshots() {
		c := numbers.Channel{ID: snapshot.ID, Entry: s.describeStream(snapshot.Tracks)}
		c.Own = cmp.Or(snapshot.Channel(), fmt.Sprint(snapshot.ID.Service))
		if isInLineup(&snapshot) {
			playable = append(playable, c)
		} else if snapshot.Entry.Category <= lls.CategoryAudio && !snapshot.Entry.Hidden {
			others = append(others, c)
		}
	}

	return s.Numbers.Assign(playable, others)
}

// describeStream says what stream.ts has for some tracks.
func (s *server) describeStream(tracks []timeline.Stats) (e numbers.Entry) {
	for _, stats := range slices.Backward(tracks) {
		init := stats.Track.Init
		name := codecNames[timeline.CodecFamily(init.Format)]
		switch {
		case stats.Track.Kind == media.Video:
			e.VideoCodec = name
			e.Height = init.Height
		case stats.Track.Kind != media.Audio:
		case init.Format == "ac-4" && s.Renditions.Pool.FFmpeg().Converts(init):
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

// lineup returns the channels that a media server can play.
func (s *server) lineup() (channels []lineupChannel) {
	var playable []*media.Service
	for _, snapshot := range s.Store.Snapshots() {
		if isInLineup(&snapshot) {
			playable = append(playable, snapshot.Service)
		}
	}

	entries := s.guideNumbers()
	for _, channel := range s.Guide.Channels(playable) {
		if channel.Received != nil {
			channels = append(channels, lineupChannel{Channel: channel, entry: entries[channel.Received.ID]})
		}
	}

	return channels
}

type deviceBody struct {
	hdhr.Device
	DeviceAuth string `json:"DeviceAuth"`
}

func isApart(c echo.Context) bool { return strings.HasPrefix(c.Path(), apartPath) }

// emulatedDevice names a model that does not transcode, so that nobody asks it to.
func (s *server) emulatedDevice(c echo.Context) error {
	device := hdhr.Device{
		FriendlyName:    "atsc3gw",
		Manufacturer:    hdhr.Manufacturer,
		ModelNumber:     "HDHR5-4US",
		FirmwareName:    "hdhomerun5_atsc",
		FirmwareVersion: "20200101",
		DeviceID:        fmt.Sprintf("%08X", s.Identity.DeviceID()),
		BaseURL:         s.baseURL(c),
		TunerCount:      hdhr.EmulatedTuners,
	}

	if isApart(c) {
		device.FriendlyName = "atsc3gw NextGen"
		device.DeviceID = fmt.Sprintf("%08X", hdhr.ValidID(s.Identity.DeviceID()^0x10))
		device.BaseURL += apartPath
	}

	device.LineupURL = device.BaseURL + "/lineup.json"

	return s.serveJSON(c, deviceBody{DeviceAuth: "atsc3gw", Device: device})
}

func (s *server) emulatedLineup(c echo.Context) error {
	const leastHDHeight = 720

	entries := []hdhr.LineupEntry{}
	for _, channel := range s.lineup() {
		e := hdhr.LineupEntry{VideoCodec: channel.entry.VideoCodec, AudioCodec: channel.entry.AudioCodec}
		e.GuideNumber = channel.entry.Number
		e.GuideName = channel.Name
		e.URL = fmt.Sprintf("%s/live/%s/stream.ts", s.baseURL(c), channel.ID)
		if isApart(c) {
			e.GuideNumber = channel.entry.Apart()
		}

		// A NextGen picture that has not been seen yet is nearly always HD.
		service := channel.Received
		isUnseen := channel.entry.Height == 0 && service.Entry.Category == lls.CategoryVideo
		if channel.entry.Height >= leastHDHeight || (isUnseen && service.Source != media.SourceATSC1) {
			e.HD = 1
		}

		entries = append(entries, e)
	}

	return s.serveJSON(c, entries)
}
