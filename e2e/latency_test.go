package e2e

import (
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/pcap"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
)

func TestLowLatencyGivesTheSameSamplesEarly(t *testing.T) {
	t.Parallel()
	for _, protocol := range []lls.Protocol{lls.ProtocolROUTE, lls.ProtocolMMTP} {
		capture, pipe := io.Pipe()
		air := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			buffer := make([]byte, 1<<20)
			for {
				n, err := capture.Read(buffer)
				_, _ = w.Write(buffer[:n])
				if err != nil || http.NewResponseController(w).Flush() != nil {
					return
				}
			}
		}))

		g := start(t, "serve", "--input", air.URL)
		signal := station.New(station.Options{
			Start:  time.Unix(1.8e9, 0),
			Lineup: station.Load(protocol, 1, 1_000_000, 2),
		})

		sent := 0
		out := pcap.AppendHeader(nil, udp.LinkIPv4)
		// The test sends each second itself, so what is served is all that can have been.
		send := func(seconds int) {
			for range seconds {
				for _, d := range signal.NextSecond() {
					out = pcap.AppendRecord(out, d.Time, d.AppendIP(nil))
					sent++
				}

				_, err := pipe.Write(out)
				require.NoError(t, err)
				out = nil
				since := time.Now()
				g.await("the packets, and a tick of reception", func() bool {
					return g.input().Packets == sent && time.Since(since) > 150*time.Millisecond
				})
			}
		}

		send(6)
		g.get("/live/3000-1/manifest.mpd?latency=low")
		send(3)

		video := parseManifest(t, g.get("/live/3000-1/manifest.mpd?latency=low")).Periods[0].Representations[0]
		names, _ := video.segments()
		arriving := names[len(names)-1]
		master := string(g.get("/live/3000-1/master.m3u8?latency=low"))
		playlistURL := "/live/3000-1/" + regexp.MustCompile(`\n(hls/\S+)`).FindStringSubmatch(master)[1]
		partURI := regexp.MustCompile(`PART:.*URI="\.\./(` + strings.TrimSuffix(arriving, "ll.m4s") + `[^"]+)`)
		parts := func(playlist []byte) (all []byte) {
			for _, uri := range partURI.FindAllStringSubmatch(string(playlist), -1) {
				all = append(all, g.getLive("3000-1/"+uri[1])...)
			}

			return all
		}

		// This asks for the whole of the fifth segment while only half of it has been sent.
		blocked := make(chan response, 1)
		go func() { blocked <- g.request(http.MethodGet, playlistURL+"&_HLS_msn=10", "") }()

		init, err := bmff.ParseInit(g.getLive("3000-1/" + video.Template.Init))
		require.NoError(t, err)
		early := parts(g.get(playlistURL))
		require.InDelta(t, 27, digest(t, init, early).Samples, 6, "half of the segment is there")

		request, _ := http.NewRequestWithContext(t.Context(), http.MethodGet, g.url+"/live/3000-1/"+arriving,
			http.NoBody)
		growing, err := http.DefaultClient.Do(request)
		require.NoError(t, err)
		require.Equal(t, []string{"chunked"}, growing.TransferEncoding)
		first := make([]byte, len(early))
		_, err = io.ReadFull(growing.Body, first)
		require.NoError(t, err)
		require.Empty(t, blocked, "a blocking reload waits for its segment")

		send(1)
		rest, err := io.ReadAll(growing.Body)
		require.NoError(t, errors.Join(err, growing.Body.Close()))
		whole := digest(t, init, g.getLive("3000-1/"+strings.Replace(arriving, ".ll", "", 1)))
		require.Equal(t, whole, digest(t, init, append(first, rest...)))
		require.Equal(t, whole, digest(t, init, parts((<-blocked).body)))
		require.NoError(t, pipe.Close())
		g.stop()
		air.Close()
	}
}
