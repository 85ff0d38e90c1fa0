package media

import (
	"cmp"
	"fmt"
	"hash/crc32"
	"strings"

	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/mpd"
)

const maxInitSize = 1 << 20

// Kind is what a track carries.
type Kind string

// The kinds of track.
const (
	Video Kind = "video"
	Audio Kind = "audio"
	Text  Kind = "text"
)

// KindOf reads a DASH content type or an MP4 handler type.
func KindOf(name string) Kind {
	switch name {
	case "video", "vide":
		return Video
	case "audio", "soun":
		return Audio
	}

	return Text
}

// Rank orders kinds by how much a presentation depends on them, video first.
func (k Kind) Rank() int {
	switch k {
	case Video:
		return 0
	case Audio:
		return 1
	default:
		return 2
	}
}

// MIMEType returns the media type of the kind's segments.
func (k Kind) MIMEType() string {
	if k == Text {
		return "application/mp4"
	}

	return string(k) + "/mp4"
}

// Init is an initialization segment.
type Init struct {
	Name string // as broadcast, if it has one
	Data []byte
	*bmff.Init
}

// ParseInit reads an initialization segment.
func ParseInit(data []byte) (*Init, error) {
	if len(data) > maxInitSize {
		return nil, fmt.Errorf("init segment of %d bytes is over the limit of %d", len(data), maxInitSize)
	}

	parsed, err := bmff.ParseInit(data)
	if err != nil {
		return nil, err
	}

	return &Init{Data: data, Init: parsed}, nil
}

// Track is a track as it is configured for one segment.
type Track struct {
	ID   string // unique in its service
	Kind Kind
	// Set groups the tracks that a player may switch between.
	Set  string
	Flow string // the name of the Flow that carries it
	// Asset is the id of its MMT asset, if it is one.
	Asset string
	Init  *Init
	mpd.Description
}

// NewTrack describes a track by its init segment and its signaling. The init segment wins on the codec,
// because stations' MPDs often get the profile wrong.
func NewTrack(id string, init *Init, signaled mpd.Description) *Track {
	t := &Track{ID: id, Kind: KindOf(init.Handler), Set: id, Init: init, Description: signaled}
	if init.Codec != init.Format || !strings.HasPrefix(t.Codecs, init.Format+".") {
		t.Codecs = init.Codec
	}

	if t.Kind != Video {
		t.Language = cmp.Or(t.Language, init.Language)
	}

	return t
}

// TrackRef names a track that signaling promises.
type TrackRef struct {
	ID   string
	Kind Kind
}

// AdaptationSetID returns the id that a track's AdaptationSet has in our MPD. It is the same in every Period.
func AdaptationSetID(trackID string) uint32 { return crc32.ChecksumIEEE([]byte(trackID)) >> 1 }
