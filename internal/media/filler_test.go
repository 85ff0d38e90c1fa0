package media_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
)

func TestFFmpegDecodesSilenceInEachLayout(t *testing.T) {
	for _, channels := range []int{1, 2, 6} {
		args := fmt.Sprintf("-v error -f lavfi -i sine=r=48000:d=0.1 -ac %d -c:a aac -use_editlist 0 "+
			"-movflags empty_moov+default_base_moof -f mp4 -", channels)
		file, _ := testkit.Run(t, nil, "ffmpeg", strings.Fields(args)...)
		header, _ := bmff.SplitFile([]byte(file))
		init, err := media.ParseInit(header)
		require.NoError(t, err)

		const frames = 47

		silence := media.Silence(init, 0, frames*1024)
		pcm, log := testkit.Run(t, slices.Concat(header, silence), "ffmpeg",
			strings.Fields("-v warning -i - -f s16le -")...)
		require.Empty(t, log)
		require.Equal(t, strings.Repeat("\x00", frames*1024*channels*2), pcm)
	}
}

func TestSilenceIsAsLongAsAsked(t *testing.T) {
	init, _ := station.Clip("rising")
	for _, duration := range []uint64{100, 1500, 96_096} {
		fragments, err := init.ParseSegment(media.Silence(init, 7000, duration), 0)
		require.NoError(t, err)

		segment, err := media.NewSegment(init, fragments, nil)
		require.NoError(t, err)
		require.Equal(t, []uint64{7000, duration}, []uint64{segment.Time, segment.Duration})
	}
}
