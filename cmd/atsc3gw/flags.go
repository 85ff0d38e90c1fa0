package main

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/atsc3gw/atsc3gw/events/dvb"
	"github.com/atsc3gw/atsc3gw/internal/app/gateway"
	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/home/settings"
)

const (
	minTimeshift = 2 * time.Second
	maxTimeshift = 6 * time.Hour
	maxPause     = 24 * time.Hour
	minMemory    = 8 << 20
)

type gatewayFlags struct {
	Listen    string        `default:":8330" placeholder:"[HOST]:PORT" help:"Address to serve on (default: ${default})."`
	DataDir   string        `placeholder:"DIR" help:"Folder for what outlives a restart (default: ~/.local/state/atsc3gw; the demo keeps nothing)."`
	Timeshift time.Duration `default:"30s" help:"How much of each service is kept in memory."`
	Pace      string        `default:"realtime" enum:"realtime,fast" type:"word" help:"Read captures in realtime or fast."`
	Loop      bool          `help:"Repeat capture files without end."`
	NoMDNS    bool          `name:"no-mdns" help:"Make no announcements on the network."`
	FileQuota byteSize      `default:"512MiB" help:"Disk space for apps, logos and other received files."`
	Memory    byteSize      `placeholder:"SIZE" help:"Memory for the live windows, which get shorter to fit (default: a quarter of the machine's, three eighths of a container's, 1GiB at most)."`

	Pause      time.Duration `group:"Pause and recordings" default:"2h" help:"How much of a channel that is watched is kept on disk, for pausing and rewinding. 0 turns that off."`
	PauseQuota byteSize      `group:"Pause and recordings" default:"20GiB" help:"Disk space for that, for all channels together."`
	Recordings string        `group:"Pause and recordings" type:"ownpath" placeholder:"DIR" help:"Folder for recordings (default: recordings, in the data folder)."`

	FFmpeg         string `group:"Conversion" name:"ffmpeg" placeholder:"PATH" help:"The ffmpeg that converts tracks to AAC and H.264 (default: jellyfin-ffmpeg, or the one on PATH)."`
	Encoder        string `group:"Conversion" placeholder:"NAME" help:"The H.264 encoder, like h264_vaapi, h264_nvenc or libx264 (default: the first hardware that works, or the processor)."`
	EncoderDevice  string `group:"Conversion" default:"/dev/dri/renderD128" help:"The device for h264_vaapi."`
	MaxConversions uint8  `group:"Conversion" default:"8" help:"How many tracks may be converted at once. 0 turns conversion off."`
	Language       string `group:"Conversion" placeholder:"CODE" help:"The language of sound to prefer, like es. Separate several with commas (default: each browser's own, then English)."`
	SoundLevel     string `group:"Conversion" placeholder:"phone|broadcast" help:"Lift converted sound to a level for phones, or leave it as it is broadcast (default: phone)."`

	ATSC1Channels *bool `group:"Tuners" name:"atsc1-channels" env:"ATSC3GW_ATSC1_CHANNELS" help:"Also list the HDHomeRun's ATSC 1.0 channels."`

	KeepListening *bool `group:"Tuners" help:"Keep an idle tuner listening for alerts (default: on if there is a webhook)."`

	Password  string     `group:"Access" help:"Ask for this password, and let in clients from outside the home network."`
	AllowHost []string   `group:"Access" placeholder:"NAME" help:"Also answer to this host name, or to *.domain."`
	AppPorts  numberList `group:"Access" placeholder:"LIST" help:"Ports for broadcaster apps, one for each (default: any that are free)."`

	Home         string   `group:"Alerts and apps" placeholder:"PLACE" help:"Show only alerts for this place: 'Clark County, Nevada', fips:032003, sgc:3506008 or 36.17,-115.14. Separate several with semicolons."`
	AllAudiences *bool    `group:"Alerts and apps" help:"Also show alerts that are not meant for the public."`
	AlertWebhook string   `group:"Alerts and apps" placeholder:"URL" help:"Post each alert to this URL as JSON, when it begins and ends."`
	FilterCodes  []uint32 `group:"Alerts and apps" placeholder:"CODE" help:"Of app files that have filter codes, keep only those with one of these."`

	NotificationSDP    []string `group:"DVB notifications" name:"notification-sdp" placeholder:"FILE" help:"Also receive the FLUTE sessions and RTP streams that this SDP file describes."`
	NotificationFilter []string `group:"DVB notifications" placeholder:"NAME=VALUE" help:"Of notifications that have this filter, keep those with this value. Numbers work too."`

	rootFlags
	StrictSignatures *bool `group:"Signatures and broadband" help:"Refuse all signaling and apps that are not verified."`
	Broadband        *bool `group:"Signatures and broadband" help:"Fetch from the internet what stations offer there: repairs, signaling, the guide and media."`
}

func (f *gatewayFlags) config(env *environment) (gateway.Config, error) {
	if f.Timeshift < minTimeshift || f.Timeshift > maxTimeshift {
		return gateway.Config{}, fmt.Errorf("--timeshift must be between 2s and 6h, like 30s or 5min")
	}

	if f.Pause < 0 || f.Pause > maxPause {
		return gateway.Config{}, errors.New("--pause must be between 0 and 24h, like 90min")
	}

	if f.Memory != 0 && f.Memory < minMemory {
		return gateway.Config{}, fmt.Errorf("--memory must be %dMiB or more", minMemory>>20)
	}

	notifications := dvb.Config{Descriptions: map[string][]byte{}, Filters: f.NotificationFilter}
	for _, path := range f.NotificationSDP {
		description, err := readFile(path)
		if err != nil {
			return gateway.Config{}, fmt.Errorf("--notification-sdp: %w", err)
		}

		notifications.Descriptions[path] = description
	}

	roots, err := f.roots()
	return gateway.Config{
		Notifications:  notifications,
		Memory:         int64(f.Memory),
		Roots:          roots,
		Clock:          clock.Wall{},
		Log:            env.log,
		Version:        programVersion(),
		Stdin:          env.stdin,
		RealTime:       f.Pace == "realtime",
		Loop:           f.Loop,
		Pause:          f.Pause,
		PauseQuota:     int64(f.PauseQuota),
		RecordingsDir:  f.Recordings,
		Timeshift:      f.Timeshift,
		DataDir:        expandHome(f.DataDir),
		FileQuota:      int64(f.FileQuota),
		FFmpeg:         expandHome(f.FFmpeg),
		Encoder:        f.Encoder,
		EncoderDevice:  expandHome(f.EncoderDevice),
		MaxConversions: int(f.MaxConversions),
		Announce:       !f.NoMDNS,
		Password:       f.Password,
		Hosts:          f.AllowHost,
		AppPorts:       f.AppPorts.numbers,
		AlertWebhook:   strings.TrimSpace(f.AlertWebhook),
		SettingsOff: turnedOff(map[string]*bool{
			"allAudiences":     f.AllAudiences,
			"broadband":        f.Broadband,
			"atsc1Channels":    f.ATSC1Channels,
			"strictSignatures": f.StrictSignatures,
		}),
		Settings: settings.Values{
			Home:             f.Home,
			AllAudiences:     isOn(f.AllAudiences),
			FilterCodes:      f.FilterCodes,
			Broadband:        isOn(f.Broadband),
			ATSC1Channels:    isOn(f.ATSC1Channels),
			KeepListening:    f.KeepListening,
			Language:         f.Language,
			SoundLevel:       strings.ToLower(strings.TrimSpace(f.SoundLevel)),
			StrictSignatures: isOn(f.StrictSignatures),
		},
	}, err
}

func isOn(flag *bool) bool { return flag != nil && *flag }

// turnedOff returns the names of the flags that were given as false.
func turnedOff(flags map[string]*bool) (names []string) {
	for name, flag := range flags {
		if flag != nil && !*flag {
			names = append(names, name)
		}
	}

	return names
}
