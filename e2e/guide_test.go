package e2e

import (
	"bytes"
	"encoding/json"
	"net/http"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/wire/sg"
)

type airing struct {
	Service, GlobalServiceID, Title, Rating string
	Start, End                              time.Time
	Genres                                  []string
}

func (g *gateway) airings(query string) []airing { return getJSON[[]airing](g, "/api/v1/guide"+query) }

func (g *gateway) validateXMLTV() string {
	path := filepath.Join(g.t.TempDir(), "guide.xml")
	document := g.get("/xmltv.xml")
	require.NoError(g.t, os.WriteFile(path, document, 0o600))
	verdict, _ := testkit.Run(g.t, nil, "tv_validate_file", "--dtd", "/usr/share/xmltv/xmltv.dtd", path)
	require.Contains(g.t, verdict, "Validated ok")
	return string(document)
}

func TestLasVegasGuide(t *testing.T) {
	t.Parallel()
	type listed struct {
		Start, End int64
		Title      string
	}

	var want map[string][]listed
	require.NoError(t, json.Unmarshal(testkit.Corpus(t, "captures/esg-las-vegas.json"), &want))
	g := serveCapture(t, capturePath(t, "esg-las-vegas"))
	got := map[string][]listed{}
	all := g.airings("")
	for _, a := range all {
		got[a.GlobalServiceID] = append(got[a.GlobalServiceID], listed{
			Start: a.Start.Unix(),
			End:   a.End.Unix(),
			Title: a.Title,
		})
	}

	require.Len(t, all, 439)
	require.Equal(t, want, got)
	require.Empty(t, g.input().Faults)

	require.Len(t, g.airings("?service=50-5004"), len(want["tag:sinclairplatform.com,2020:KSNV:2089"]))
	found := g.airings("?q=SLEEPWALK+krause")
	require.Equal(t, []any{"Sleepwalkers", []string{"Horror"}}, []any{found[0].Title, found[0].Genres})
	require.Equal(t, "TV-14-D-L", g.airings("?q=iheartradio+night+2")[0].Rating)
	require.Len(t, g.airings("?from=1605412800&to=2020-11-15T04:00:01Z&service=33.1"), 1)
	require.Equal(t, http.StatusBadRequest, g.request(http.MethodGet, "/api/v1/guide?from=soon", "").status)
	require.Contains(t, g.validateXMLTV(), "<rating system=\"VCHIP\">")
	require.True(t, bytes.HasPrefix(g.get("/esg/s10269_ll_h3_ab.png"), []byte("\x89PNG")))

	answer := g.request(http.MethodPost, "/esg", "type=sgdd+sgdu&fragmentType=1", "Origin", "http://elsewhere.example")
	require.Equal(t, "application/octet-stream", answer.header.Get("Content-Type"))
	response, unit, _ := bytes.Cut(answer.body, []byte("</SGResponse>"))
	require.Contains(t, string(response), `id="urn:digicap:sgdd:50"`)
	services, err := sg.ParseUnit(unit)
	require.NoError(t, err)
	require.Len(t, services, 4)
}

func TestGuideInsideTheMMTPCapture(t *testing.T) {
	t.Parallel()
	g := serveCapture(t, capturePath(t, "mmtp-ateme"))
	first := g.airings("?service=50-1001")[0]
	require.Equal(t, "Fútbol Central", first.Title)
	require.Equal(t, "2018-12-17T05:00:00Z", first.Start.Format(time.RFC3339))
	require.Equal(t, first, g.airings("?q=futbol")[0])
	g.validateXMLTV()
}

func TestStationGuideHasLogosAndNowAndNext(t *testing.T) {
	t.Parallel()
	g := serveCapture(t, stationCapture(t, "--duration=4s"))
	channel := getJSON[[]struct {
		Logo      string
		Now, Next airing
	}](g, "/api/v1/guide/channels?lang=es")[0]

	require.Equal(t, channel.Now.End, channel.Next.Start)
	require.NotEqual(t, channel.Now.Title, g.airings("?from=now")[0].Title, "the languages differ")
	require.Contains(t, string(g.get(channel.Logo)), "<svg")
	require.Contains(t, g.validateXMLTV(), `<icon src="`+channel.Logo)
}
