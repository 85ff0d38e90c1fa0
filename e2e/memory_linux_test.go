package e2e

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/wire/gz"
	"github.com/atsc3gw/atsc3gw/internal/wire/lct"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/mime"
	"github.com/atsc3gw/atsc3gw/internal/wire/pcap"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
)

// floodWithClients opens connections that never read, or never finish, until the test ends.
func (g *gateway) floodWithClients(segment string) {
	for request, count := range map[string]int{
		"GET " + segment + " HTTP/1.1\r\nHost: localhost\r\n\r\n":                                      200,
		"GET /live/3000-1/stream.ts?pace=fast HTTP/1.1\r\nHost: localhost\r\n\r\n":                     300,
		"GET /api/v1/updates HTTP/1.1\r\nHost: localhost\r\n\r\n":                                      4200,
		"GET / HTTP/1.1\r\nHost: localhost\r\n":                                                        500,
		"POST /esg HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9999999999\r\n\r\nnot nearly enough": 400,
		"GET /healthz HTTP/1.1\r\nHost: localhost\r\nContent-Length: 10\r\n\r\n":                       50,
		"OPTIONS * HTTP/1.1\r\nHost: localhost\r\nContent-Length: 10\r\n\r\n":                          50,
	} {
		g.abandon(count, request)
	}
}

func (g *gateway) abandon(count int, request string) {
	for range count {
		client, err := new(net.Dialer).DialContext(g.t.Context(), "tcp", strings.TrimPrefix(g.url, "http://"))
		require.NoError(g.t, err)
		g.t.Cleanup(func() { _ = client.Close() })
		require.NoError(g.t, client.(*net.TCPConn).SetReadBuffer(4096))
		_, err = io.WriteString(client, request)
		require.NoError(g.t, err)
	}
}

// sendLargeDocuments sends what each limit allows, many times over: tables, signaling, alerts, files and SGDDs.
func (a *attacker) sendLargeDocuments() {
	filler := "<!--" + strings.Repeat(" ", 7<<20) + "-->"
	for n := range 40 {
		a.table(lls.TableID(20+n), 9, []byte("<a>"+filler+"</a>"))
		a.object(0, 0, gz.Deflate(fmt.Appendf(nil, "<kind%d>%s</kind%[1]d>", n, filler)))
	}

	for round := range 4 {
		alert := fmt.Sprintf(`<AEA aeaId="large-%d-%%d" audience="public" aeaType="alert"><AEAText>%s</AEAText></AEA>`,
			round, strings.Repeat("a", 60<<10))
		a.table(lls.TableAEAT, 9, []byte("<AEAT>"+repeated(100, alert)+"</AEAT>"))
	}

	packaged := func(name, mediaType string, data []byte) {
		files := []mime.File{{Location: name, Type: mediaType, Data: data}}
		a.object(1, lct.CodepointPackage, gz.Deflate(mime.MarshalPackage(files)))
	}

	for n := range 4 {
		packaged(fmt.Sprint("large-", n), "text/plain", make([]byte, 12<<20))
		packaged(fmt.Sprint("sgdd-", n), "application/vnd.oma.bcast.sgdd+xml", gz.Deflate(fmt.Appendf(nil,
			`<ServiceGuideDeliveryDescriptor id="%d"><DescriptorEntry><ServiceGuideDeliveryUnit>%s`+
				`</ServiceGuideDeliveryUnit></DescriptorEntry></ServiceGuideDeliveryDescriptor>`,
			n, repeated(100_000, `<Fragment transportID="1" version="1" id="urn:some:fragment:%d"/>`))))
	}
}

func TestAllLimitsAtOnce(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "pipe")
	require.NoError(t, unix.Mkfifo(path, 0o600))
	// This alone has more media than the windows may hold.
	lineup := append(station.Load(lls.ProtocolROUTE, 1, 100_000_000, 1), station.LargeGuide(10, 14)...)
	capture := writeCapture(t, station.Options{Start: time.Unix(1.8e9, 0), Duration: 17 * time.Second, Lineup: lineup})

	g := startCapped(t, "--pace=fast", "--timeshift=1h", "--input", capture, "--input", path)
	pipe, err := os.OpenFile(path, os.O_WRONLY, 0)
	require.NoError(t, err)
	a := &attacker{out: bufio.NewWriter(pipe)}
	_, _ = a.out.Write(pcap.AppendHeader(nil, udp.LinkEthernet))
	a.begin()
	require.NoError(t, a.out.Flush())
	g.await("the capture's end", func() bool { return g.input().State == "ended" })
	full := g.metric("atsc3gw_window_bytes")
	require.Greater(t, full, memoryCap/5)

	batch := "[" + strings.Repeat(`{"id":1,"method":"org.atsc.query.serviceGuideUrls"},`, 63) + "{}]"
	for range 8 {
		conn, _, err := websocket.Dial(t.Context(), g.url+"/atscCD", nil) //nolint:bodyclose // the library does
		require.NoError(t, err)
		t.Cleanup(func() { _ = conn.CloseNow() })
		require.NoError(t, conn.Write(t.Context(), websocket.MessageText, []byte(batch)))
	}

	for _, request := range []string{"GET /xmltv.xml", "GET /api/v1/guide", "POST /esg", "GET /api/v1/alerts"} {
		g.abandon(50, request+" HTTP/1.1\r\nHost: localhost\r\n\r\n")
	}

	video := g.representation("video")
	names, _ := video.segments()
	last := "/live/3000-1/" + names[len(names)-1]
	g.floodWithClients(last)
	a.sendLargeDocuments()
	for _, name := range slices.Sorted(maps.Keys(attacks)) {
		a.begin()
		attacks[name].send(a)
	}

	require.NoError(t, errors.Join(a.out.Flush(), pipe.Close()))
	g.await("the flood's end", func() bool {
		return getJSON[struct{ Inputs []inputStatus }](g, "/api/v1/status").Inputs[1].State == "ended"
	})
	require.Less(t, g.metric("atsc3gw_window_bytes"), full*3/4, "the window has given way")
	require.NotEmpty(t, g.get(last))
	status := readFile(t, fmt.Sprint("/proc/", g.cmd.Process.Pid, "/status"))
	t.Logf("%s", regexp.MustCompile(`Vm(Data|HWM).*`).FindAll(status, -1))
}
