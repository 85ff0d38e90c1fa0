package broadcast

import (
	"bytes"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
)

// AC4Clip makes a clip of E-AC-3 look like AC-4, for which there is no free encoder. Each frame gets the start of a
// table of contents. As at KSNV, the first I-frame comes after 1.44 s and the next 1.6 s later.
func AC4Clip(t *testing.T, eac3 []byte) []byte {
	t.Helper()
	init, err := bmff.ParseInit(eac3)
	require.NoError(t, err)
	fragments, err := init.ParseSegment(eac3, 0)
	require.NoError(t, err)

	for i := range fragments[0].Samples {
		contents := []byte{0x80, 0x04, 0xc0}
		if i%50 == 45 {
			contents[2] |= 0x20 // b_iframe_global
		}

		frame := &fragments[0].Samples[i]
		frame.Data = slices.Concat(contents, frame.Data)
		frame.Size = uint32(len(frame.Data))
	}

	header := eac3[:bytes.Index(eac3, []byte("moof"))-4]

	return append(bytes.Replace(header, []byte("ec-3"), []byte("ac-4"), 1), fragments.Marshal(init.TrackID)...)
}

// AC4StandIn builds an ffmpeg that decodes an AC4Clip, and returns its path.
func AC4StandIn(t *testing.T) string {
	t.Helper()
	testkit.Tool(t, "ffmpeg")
	path := filepath.Join(t.TempDir(), "ffmpeg")
	// The tests may be running under an emulator, but this is started as ffmpeg is, without one.
	testkit.Run(t, nil, "env", "GOARCH=", "go", "build", "-o", path,
		"github.com/atsc3gw/atsc3gw/internal/testkit/ac4standin")

	return path
}
