package testkit

import (
	"strconv"
	"strings"

	"github.com/stretchr/testify/require"
)

// PlaylistSegment is a segment of an HLS media playlist, as a player numbers it (RFC 8216 §4.3.3.2, §4.3.3.3).
type PlaylistSegment struct {
	Number        int
	Discontinuity int
	Seconds       float64
	Gap           bool
	Map           string
	URI           string
}

// ReadPlaylist reads the segments of a media playlist. It shares no code with the program's writer.
func ReadPlaylist(tb require.TestingT, playlist string) (segments []PlaylistSegment) {
	require.True(tb, strings.HasPrefix(playlist, "#EXTM3U\n"), playlist)

	var next PlaylistSegment
	for line := range strings.Lines(playlist) {
		line = strings.TrimSpace(line)
		tag, value, _ := strings.Cut(line, ":")

		var err error
		switch {
		case tag == "#EXT-X-MEDIA-SEQUENCE":
			next.Number, err = strconv.Atoi(value)
		case tag == "#EXT-X-DISCONTINUITY-SEQUENCE":
			next.Discontinuity, err = strconv.Atoi(value)
		case tag == "#EXTINF":
			next.Seconds, err = strconv.ParseFloat(strings.TrimSuffix(value, ","), 64)
		case tag == "#EXT-X-MAP":
			next.Map = strings.Trim(strings.TrimPrefix(value, "URI="), `"`)
		case tag == "#EXT-X-DISCONTINUITY":
			next.Discontinuity++
		case tag == "#EXT-X-GAP":
			next.Gap = true
		case !strings.HasPrefix(line, "#"):
			next.URI = line
			segments = append(segments, next)
			next.Number++
			next.Gap = false
		}

		require.NoError(tb, err, line)
	}

	return segments
}
