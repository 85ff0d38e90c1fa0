package event

import (
	"time"

	"github.com/atsc3gw/atsc3gw/internal/wire/mpd"
	"github.com/atsc3gw/atsc3gw/internal/wire/ntp"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

// AEI is an Application Event Information document. Its events are timed from an MPU.
type AEI struct {
	AssetID string
	MPU     uint32
	Anchor  time.Time // that MPU's presentation time
	Streams []mpd.EventStream
}

// ParseAEI reads an AEI.
func ParseAEI(data []byte) (*AEI, error) {
	root, err := xmldoc.ParseAs(data, "AEI")
	if err != nil {
		return nil, err
	}

	return &AEI{
		AssetID: root.Get("assetId"),
		MPU:     xmldoc.Uint[uint32](root, "mpuSeqNum"),
		Anchor:  ntp.FromTimestamp(xmldoc.Uint[uint64](root, "timeStamp")),
		Streams: mpd.ParseEventStreams(root),
	}, nil
}

// FromStream returns a listed event as a message, timed from the start of its Period or anchor.
func FromStream(stream *mpd.EventStream, e *mpd.Event) Message {
	m := Message{
		Scheme:    stream.Scheme,
		Value:     stream.Value,
		Timescale: stream.Timescale,
		ID:        e.ID,
		Data:      e.Data(),
		Time:      max(e.Time, stream.PresentationTimeOffset) - stream.PresentationTimeOffset,
		Duration:  UnknownDuration,
	}

	if e.Duration > 0 {
		m.Duration = uint32(min(e.Duration, UnknownDuration))
	}

	return m
}

// Marshal writes the document.
func (a *AEI) Marshal() []byte {
	root := xmldoc.New("AEI", "tag:atsc.org,2016:XMLSchemas/ATSC3/AppSignaling/AEI/1.0/").
		Set("assetId", a.AssetID).Set("mpuSeqNum", a.MPU).Set("timeStamp", ntp.Timestamp(a.Anchor))
	for _, stream := range a.Streams {
		stream.AddTo(root)
	}

	return root.Document()
}
