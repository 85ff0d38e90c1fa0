package e2e

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"encoding/xml"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
)

// manifest is an MPD, read without the program's own parser.
type manifest struct {
	Type    string `xml:"type,attr"`
	Periods []struct {
		Start           string           `xml:"start,attr"`
		Representations []representation `xml:"AdaptationSet>Representation"`
	} `xml:"Period"`
}

type representation struct {
	ID       string `xml:"id,attr"`
	Template struct {
		Init     string `xml:"initialization,attr"`
		Media    string `xml:"media,attr"`
		Timeline []struct {
			T *uint64 `xml:"t,attr"`
			D uint64  `xml:"d,attr"`
			R int     `xml:"r,attr"`
		} `xml:"SegmentTimeline>S"`
	} `xml:"SegmentTemplate"`
}

func parseManifest(t *testing.T, document []byte) (m manifest) {
	t.Helper()
	testkit.ValidateMPD(t, document)
	require.NoError(t, xml.Unmarshal(document, &m))
	return m
}

// segments returns the names of those listed, and of the one to come.
func (r *representation) segments() (listed []string, next string) {
	var at uint64
	name := func() string { return strings.ReplaceAll(r.Template.Media, "$Time$", strconv.FormatUint(at, 10)) }
	for _, s := range r.Template.Timeline {
		if s.T != nil {
			at = *s.T
		}

		for range s.R + 1 {
			listed = append(listed, name())
			at += s.D
		}
	}

	return listed, name()
}

// unit is a segment as the corpus lists it.
type unit struct {
	Samples int
	SHA256  string
}

// expected returns the units of a capture by service id and flow.
func expected(t *testing.T, capture string) (units map[string]map[string][]unit) {
	t.Helper()
	require.NoError(t, json.Unmarshal(testkit.Corpus(t, "captures/"+capture+".json"), &units))
	return units
}

// cutOffSamples holds how many samples of each flow are salvaged where a capture ends within an object. The
// corpus lists only whole ones.
var cutOffSamples = map[string]map[string]int{"mmtp-ateme": {
	"50-1001 packet_id 36": 13,
	"50-1002 packet_id 35": 3,
	"50-1002 packet_id 36": 2,
	"50-1003 packet_id 35": 4,
	"50-1003 packet_id 36": 3,
	"50-1004 packet_id 35": 6,
	"50-1004 packet_id 36": 4,
}}

// withoutCutOff checks what is salvaged at a capture's end, and returns the other units.
func withoutCutOff(t *testing.T, capture string, all map[string]map[string][]unit) map[string]map[string][]unit {
	t.Helper()
	for id, flows := range all {
		for flow, units := range flows {
			if samples := cutOffSamples[capture][id+" "+flow]; samples > 0 {
				require.Equal(t, samples, units[len(units)-1].Samples, "%s %s", id, flow)
				flows[flow] = units[:len(units)-1]
			}
		}
	}

	return all
}

// delivered fetches all that a service's manifest lists, and returns it by flow.
func delivered(t *testing.T, s service, fetch func(name string) []byte) map[string][]unit {
	t.Helper()
	flows := map[string]string{}
	for _, track := range s.Tracks {
		flows[track.ID] = track.Flow
	}

	units := map[string][]unit{}
	seen := map[string]bool{}
	for _, period := range parseManifest(t, fetch("manifest.mpd")).Periods {
		for _, r := range period.Representations {
			if flows[r.ID] == "" {
				continue // it is a rendition of our own
			}

			init, err := bmff.ParseInit(fetch(r.Template.Init))
			require.NoError(t, err)
			names, _ := r.segments()
			for _, name := range names {
				if !seen[name] {
					seen[name] = true
					units[flows[r.ID]] = append(units[flows[r.ID]], digest(t, init, fetch(name)))
				}
			}
		}
	}

	return units
}

func digest(t *testing.T, init *bmff.Init, data []byte) unit {
	t.Helper()
	segment, err := init.ParseSegment(data, 0)
	require.NoError(t, err)
	require.True(t, segment.Playable())
	hash := sha256.New()
	for _, fragment := range segment {
		for _, sample := range fragment.Samples {
			hash.Write(sample.Data)
		}
	}

	return unit{Samples: segment.SampleCount(), SHA256: hex.EncodeToString(hash.Sum(nil))}
}

// requireUnits checks every service that the corpus lists for a capture.
func requireUnits(t *testing.T, capture string, services []service, fetch func(path string) []byte) {
	t.Helper()
	require.Equal(t, expected(t, capture), withoutCutOff(t, capture, deliveredByAll(t, services, fetch)))
}

// deliveredByAll returns the units of each service that has tracks, by service id and flow.
func deliveredByAll(t *testing.T, services []service, fetch func(path string) []byte) map[string]map[string][]unit {
	t.Helper()
	all := map[string]map[string][]unit{}
	for _, s := range services {
		if len(s.Tracks) > 0 {
			all[s.ID] = delivered(t, s, func(name string) []byte { return fetch(s.ID + "/" + name) })
		}
	}

	return all
}

func (g *gateway) getLive(path string) []byte { return g.get("/live/" + path) }

// decodedFrames has ffmpeg decode one stream of a URL, which must give no error.
func decodedFrames(t *testing.T, url, stream string) int {
	t.Helper()
	stdout, stderr := testkit.Run(t, nil, "ffmpeg", "-v", "error", "-nostdin", "-i", url, "-map", "0:"+stream,
		"-fps_mode", "passthrough", "-s", "32x18", "-f", "framecrc", "-")
	require.Empty(t, stderr)
	return strings.Count(stdout, "\n0,")
}
