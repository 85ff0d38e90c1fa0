package bench

import (
	"bytes"
	"os/exec"
	"strings"
	"testing"

	"github.com/asticode/go-astits"
	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/receive"
	"github.com/atsc3gw/atsc3gw/receive/input"
)

// BenchmarkDemux compares our reception of MPEG-TS, which also makes the segments, with go-astits finding its PES
// packets. Its pictures are as large as the key frames of a broadcast.
func BenchmarkDemux(b *testing.B) {
	args := "-v error -f lavfi -i testsrc2=s=1920x1080:r=30,noise=alls=12 " +
		"-t 10 -c:v mpeg2video -g 15 -b:v 17M -f mpegts -"
	stream, err := exec.CommandContext(b.Context(), "ffmpeg", strings.Fields(args)...).Output()
	require.NoError(b, err)

	b.Run("ours", func(b *testing.B) {
		b.SetBytes(int64(len(stream)))
		for b.Loop() {
			in := input.FromReader("stream", bytes.NewReader(stream), input.Options{})
			require.NoError(b, in.Run(b.Context(), receive.New(receive.Discard{}, new(receive.Faults)), nil))
		}
	})

	b.Run("astits", func(b *testing.B) {
		b.SetBytes(int64(len(stream)))
		for b.Loop() {
			demuxer := astits.NewDemuxer(b.Context(), bytes.NewReader(stream), astits.DemuxerOptPacketSize(188))

			var err error
			for err == nil {
				_, err = demuxer.NextData()
			}

			require.ErrorIs(b, err, astits.ErrNoMorePackets)
		}
	})
}
