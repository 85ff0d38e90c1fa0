package ttml_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/wire/ttml"
)

func document(cues ...float64) []byte {
	text := []byte(`<tt><body><div>`)
	for pair := range slices.Chunk(cues, 2) {
		text = fmt.Appendf(text, `<p begin="%.3fs" end="%.3fs">a <span begin="0.5s">b</span></p>`, pair[0], pair[1])
	}

	return append(text, `</div></body></tt>`...)
}

func TestCaptionsMoveOntoTheirTrack(t *testing.T) {
	const start = 1000

	for name, clockAt := range map[string]func(sample float64) float64{
		"the track's own clock": func(sample float64) float64 { return sample },
		"from each MPU's start": func(float64) float64 { return 0 },
		"a second early":        func(sample float64) float64 { return sample - 1 },
		"three seconds early":   func(sample float64) float64 { return sample - 3 },
		"TAI":                   func(sample float64) float64 { return sample + 37 },
	} {
		var aligner ttml.Aligner
		for sample := float64(start); sample < start+6; sample += 2 {
			at := clockAt(sample)
			begin := time.Duration(sample) * time.Second
			aligned := aligner.Align(document(at, at+1, at+1, at+2), begin, begin+2*time.Second, begin)

			require.Contains(t, string(aligned), string(document(sample, sample+1, sample+1, sample+2)), name)
		}
	}
}

func TestCaptionsThatReachBeyondTheirSampleStay(t *testing.T) {
	for _, cues := range [][]float64{{9, 13}, {4, 8, 8, 11}, {11.5, 13}} {
		sent := document(cues...)
		require.Equal(t, sent, new(ttml.Aligner).Align(sent, 10*time.Second, 12*time.Second, 10*time.Second))
	}
}
