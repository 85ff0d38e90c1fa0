package e2e

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
)

// parts reads a bundle with the standard library, which is strict.
func (g *gateway) parts(path string) (names []string, contents map[string][]byte) {
	r := g.request(http.MethodGet, path, "")
	mediaType, parameters, err := mime.ParseMediaType(r.header.Get("Content-Type"))
	require.NoError(g.t, err)
	require.Equal(g.t, "multipart/related", mediaType)
	contents = map[string][]byte{}
	reader := multipart.NewReader(bytes.NewReader(r.body), parameters["boundary"])
	for {
		part, err := reader.NextRawPart()
		if errors.Is(err, io.EOF) {
			return names, contents
		}

		require.NoError(g.t, err)
		name := part.Header.Get("Content-Location")
		names = append(names, name)
		contents[name], err = io.ReadAll(part)
		require.NoError(g.t, err)
	}
}

func TestSignalingServerWithKSNV(t *testing.T) {
	t.Parallel()
	g := serveCapture(t, capturePath(t, "route-ksnv"))
	const base = "/signaling/50/5004"
	names, contents := g.parts(base)
	require.Len(t, names, 5)
	require.Equal(t, 4, strings.Count(string(contents[names[0]]), "validFrom="))
	capture := testkit.Corpus(t, "captures/route-ksnv.pcap")
	for _, name := range names[1:] {
		require.Equal(t, contents[name], g.get(base+"/"+name))
	}

	require.Equal(t, g.get(base+"/mpd"), g.get(base+"//MPD"))

	zipped := g.request(http.MethodGet, base, "", "Accept-Encoding", "gzip")
	require.Equal(t, "gzip", zipped.header.Get("Content-Encoding"))
	require.Equal(t, http.StatusNotModified,
		g.request(http.MethodGet, base, "", "Accept-Encoding", "gzip", "If-None-Match",
			zipped.header.Get("ETag")).status)
	require.Contains(t, string(g.get("/signaling/50/lls/systemtime.xml")), "SystemTime")
	require.NotContains(t, string(g.get("/signaling/50/lls/slt.xml")), g.url)

	// The station's MPD resolves against its own URL.
	template := parseStationTemplate(t, g.get(base+"/mpd"))
	init := g.get(base + "/" + template)
	require.True(t, bytes.Contains(capture, init[:200]))
}

func parseStationTemplate(t *testing.T, mpd []byte) string {
	t.Helper()
	_, rest, found := strings.Cut(string(mpd), `initialization="`)
	require.True(t, found)
	name, _, _ := strings.Cut(rest, `"`)
	return name
}

func TestStationsSegmentNamesResolve(t *testing.T) {
	t.Parallel()
	g := serveCapture(t, oneChannel(t, lls.ProtocolROUTE, 10))
	_, rest, _ := strings.Cut(string(g.get("/signaling/3000/1/mpd")), `media="`)
	template, _, _ := strings.Cut(rest, `"`)
	path := func(second int64) string {
		return "/signaling/3000/1/" + strings.ReplaceAll(template, "$Number$", fmt.Sprint(stationStart.Unix()+second))
	}

	require.Contains(t, string(g.get(path(7))[:200]), "moof")
	require.Equal(t, http.StatusNotFound, g.request(http.MethodGet, path(77), "").status)
}

func TestRewrittenSLTsOfRealStations(t *testing.T) {
	t.Parallel()
	for capture, bsid := range map[string]string{
		"mmtp-ateme":              "50",
		"lls-signed":              "0",
		"route-gpac-two-services": "800",
	} {
		g := serveCapture(t, capturePath(t, capture))
		slt := g.get("/signaling/" + bsid + "/slt.xml")
		// The configuration attribute is younger than the schema.
		testkit.ValidateXML(t, regexp.MustCompile(` configuration="\w+"`).ReplaceAll(slt, nil), "SLT-1.0-20180228.xsd")
		for _, want := range []string{
			`"1">` + g.url + "/signaling/" + bsid + "<",
			`"2">` + g.url + "/esg/" + bsid + "<",
			`"4">ws` + g.url[4:] + "/events/" + bsid + "<",
		} {
			require.Contains(t, string(slt), want)
		}

		if capture == "mmtp-ateme" {
			names, contents := g.parts("/signaling/50/1002")
			require.True(t, bytes.Contains(testkit.Corpus(t, "captures/mmtp-ateme.pcap"), contents[names[1]]),
				"byte for byte")
		}
	}
}
