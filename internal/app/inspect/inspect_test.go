package inspect

import (
	"bytes"
	"crypto/sha256"
	"io"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/receive"
	"github.com/atsc3gw/atsc3gw/receive/input"
)

// pictureSums notes each segment of video by its time, and which buffers they were in.
type pictureSums struct {
	receive.Discard
	sums    map[uint64][sha256.Size]byte
	buffers map[*byte]bool
}

func newPictureSums() *pictureSums {
	return &pictureSums{sums: map[uint64][sha256.Size]byte{}, buffers: map[*byte]bool{}}
}

func (p *pictureSums) AddSegment(_ media.ServiceID, s *media.Segment) {
	if s.Track.Kind == media.Video {
		p.sums[s.Time] = sha256.Sum256(s.Data)
		p.buffers[&s.Data[0]] = true
	}
}

func (p *pictureSums) KeepSegment(id media.ServiceID, _ timeline.Key, s *media.Segment) error {
	p.AddSegment(id, s)
	return nil
}

func (*pictureSums) KeepFile(media.ServiceID, *media.File) error             { return nil }
func (*pictureSums) KeepService(*media.Service, timeline.Presentation) error { return nil }

func TestReusedBuffersGiveTheSameSegmentsAsFreshOnes(t *testing.T) {
	for _, protocol := range []lls.Protocol{lls.ProtocolROUTE, lls.ProtocolMMTP} {
		capture, err := io.ReadAll(station.New(station.Options{
			Start:    time.Unix(1.8e9, 0),
			Duration: 16 * time.Second,
			Loss:     0.001,
			Lineup:   station.Load(protocol, 1, 2_400_000, 1),
		}))
		require.NoError(t, err)
		open := func() *input.Input { return input.FromReader("capture", bytes.NewReader(capture), input.Options{}) }

		fresh := newPictureSums()
		require.NoError(t, open().Run(t.Context(), receive.New(fresh, new(fault.Counter)), nil))

		reused := newPictureSums()
		_, err = Run(t.Context(), open(), new(fault.Counter), nil, reused)
		require.NoError(t, err)
		require.Equal(t, fresh.sums, reused.sums, protocol)
		require.Less(t, len(reused.buffers), len(fresh.buffers)-4, protocol)
	}
}
