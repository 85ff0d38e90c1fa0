package testkit

import (
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"
)

// ForeignClips returns HEVC, with its parameter sets only in band, and E-AC-3.
// Both are dark and silent, but for a flash and a beep in the middle of each second.
func ForeignClips(t *testing.T) (video, audio []byte) {
	t.Helper()
	video = Encode(t,
		`color=black:s=128x72:r=30:d=4,negate=enable='between(mod(n,30),15,17)' -c:v libx265 -x265-params `+
			`keyint=30:open-gop=0:scenecut=0:repeat-headers=1:log-level=none`,
	)

	return video, Encode(t, `aevalsrc='sin(2*PI*880*t)*between(mod(t,1),0.5,0.6)':s=48000:c=5.1:d=4 -c:a eac3`)
}

// encoded holds the clips by their arguments, since many tests ask for the same.
var encoded sync.Map

// Encode has ffmpeg make a clip from one of its own sources and some options.
func Encode(tb testing.TB, args string) []byte {
	tb.Helper()
	const mp4 = " -movflags empty_moov+delay_moov+default_base_moof+negative_cts_offsets -use_editlist 0 " +
		"-frag_duration 60000000 -f mp4 -"

	clip, isKnown := encoded.Load(args)
	if !isKnown {
		clip, _ = Run(tb, nil, "ffmpeg", strings.Fields("-v error -f lavfi -i "+args+mp4)...)
		encoded.Store(args, clip)
	}

	return []byte(clip.(string))
}

// EmbeddedCaptions returns the CEA-608 captions that ffmpeg finds in the picture of a transport stream.
func EmbeddedCaptions(t *testing.T, stream []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "stream.ts")
	require.NoError(t, os.WriteFile(path, stream, 0o600))
	text, _ := Run(t, nil, "ffmpeg", "-v", "error", "-f", "lavfi", "-i", "movie="+path+"[out0+subcc]", "-map", "s",
		"-f", "webvtt", "-")

	return text
}
