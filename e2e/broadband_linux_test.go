package e2e

import (
	"bytes"
	"crypto/tls"
	"encoding/pem"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"os"
	"path"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/coder/websocket"
	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/wire/event"
	"github.com/atsc3gw/atsc3gw/internal/wire/gz"
	"github.com/atsc3gw/atsc3gw/internal/wire/lct"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/mime"
	"github.com/atsc3gw/atsc3gw/internal/wire/mmt"
	"github.com/atsc3gw/atsc3gw/internal/wire/pcap"
	"github.com/atsc3gw/atsc3gw/internal/wire/sg"
	"github.com/atsc3gw/atsc3gw/internal/wire/sls"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
	"github.com/atsc3gw/atsc3gw/receive"
)

const origin = "https://198.51.100.7"

// broadcaster sends a hybrid service, whose sound is only on the internet, and a service that is all there.
type broadcaster struct {
	receive.Discard

	t        *testing.T
	protocol lls.Protocol
	objects  map[string][]byte
	mpd      []byte
	offAir   atomic.Bool
	videos   atomic.Int32 // requests for the hybrid service's picture
}

func (b *broadcaster) UpdateService(s *media.Service) { b.mpd = s.Fragment(sls.KindMPD).Data }

func (b *broadcaster) AddSegment(_ media.ServiceID, s *media.Segment) {
	b.objects[s.Name] = s.Data
	b.objects[s.Track.Init.Name] = s.Track.Init.Data
}

func plainStation(protocol lls.Protocol, start time.Time) *station.Station {
	return station.New(station.Options{Start: start, Lineup: station.Load(protocol, 1, 0, 1)})
}

func (b *broadcaster) manifest(folder string) []byte {
	return bytes.Replace(b.mpd, []byte("<Period"), []byte("<BaseURL>"+origin+folder+"</BaseURL><Period"), 1)
}

func (b *broadcaster) bundle(folder string, more ...sls.Fragment) sls.Bundle {
	usbd := `<BundleDescriptionROUTE><UserServiceDescription><DeliveryMethod><UnicastAppService><BasePattern>` +
		origin +
		`</BasePattern></UnicastAppService></DeliveryMethod></UserServiceDescription></BundleDescriptionROUTE>`
	return sls.Bundle{
		Fragments: append(
			more,
			sls.NewFragment(sls.KindUSBD, 0, []byte(usbd)),
			sls.NewFragment(sls.KindMPD, 0, b.manifest(folder)),
		),
	}
}

func (b *broadcaster) transmit(w http.ResponseWriter, r *http.Request) {
	hybrid := lls.Signaling{Protocol: b.protocol, Dst: netip.MustParseAddrPort("239.255.30.1:5001")}
	slt := lls.SLT{
		BSIDs: []uint16{9},
		URLs: []lls.InetURL{
			{Type: 1, URL: origin + "/sls/"},
			{Type: 2, URL: origin + "/esg"},
			{Type: 4, URL: "wss://198.51.100.7/events"},
		},
		Services: []lls.Service{
			{ID: 1, Major: 1, Category: 1, Signaling: hybrid},
			{ID: 2, Major: 2, Category: 1, BroadbandRequired: true},
		},
	}

	hybridize := b.hybridROUTE
	if b.protocol == lls.ProtocolMMTP {
		hybridize = b.hybridMMTP
	}

	_, _ = w.Write(pcap.AppendHeader(nil, udp.LinkIPv4))
	signal := plainStation(b.protocol, time.Now())
	for r.Context().Err() == nil {
		for _, d := range signal.NextSecond() {
			<-time.After(time.Until(d.Time))
			if d.Dst == lls.Address {
				d.Payload = lls.Packet{
					Tables: []lls.Table{{ID: lls.TableSLT, Payload: gz.Deflate(slt.Marshal())}},
				}.Marshal()
			} else {
				d.Payload = hybridize(d.Payload)
				if d.Payload == nil || b.offAir.Load() {
					continue
				}
			}

			_, _ = w.Write(pcap.AppendRecord(nil, d.Time, d.AppendIP(nil)))
			_ = http.NewResponseController(w).Flush()
		}
	}
}

// hybridROUTE drops the sound's packets, and signals where it is instead.
func (b *broadcaster) hybridROUTE(packet []byte) []byte {
	var p lct.Packet
	switch {
	case p.Parse(packet) != nil || p.TSI > 10:
		return nil
	case p.TSI == 10:
		return packet
	}

	toi, bundle := b.bundle("/hybrid/", sls.NewFragment(sls.KindSTSID, 0,
		[]byte(`<S-TSID><RS><LS tsi="10"><SrcFlow rt="true"><EFDT><FDT-Instance fileTemplate="video-$TOI$.m4s">
		<File TOI="4294967295" Content-Location="video-init-0.mp4"/></FDT-Instance></EFDT><ContentInfo><MediaInfo
		repId="video"/></ContentInfo></SrcFlow></LS></RS></S-TSID>`))).
		Marshal(0)

	return (&lct.Packet{Source: true, TOI: toi, Length: int64(len(bundle)), Payload: bundle}).Append(nil)
}

// hybridMMTP is the same for A/331 §8.2.2.
func (b *broadcaster) hybridMMTP(packet []byte) []byte {
	const (
		videoID = 0x20
		asset   = "urn:atsc3gw:video"
	)

	var p mmt.Packet
	switch {
	case p.Parse(packet) != nil || p.ID > videoID:
		return nil
	case p.ID == videoID:
		return packet
	}

	usbd := `<BundleDescriptionMMT><UserServiceDescription serviceId="1"><MPUComponent mmtPackageId="hybrid"/>` +
		`<BroadbandComponent fullMPDUri="mpd.xml">
		<BroadbandComponentInfo repId="video" simulcastAssetId="` + asset +
		`"/></BroadbandComponent></UserServiceDescription></BundleDescriptionMMT>`

	table := mmt.Table{
		ID:      mmt.TableComplete,
		Package: "hybrid",
		Assets:  []mmt.Asset{{ID: asset, Type: "avc1", Default: true, PacketID: videoID}},
	}

	p.Payload = mmt.MarshalMessageUnits(mmt.Unit{Data: table.Marshal()},
		mmt.Unit{Data: (&mmt.Content{ServiceID: 1, Type: mmt.ContentUSBD, Data: []byte(usbd)}).Marshal()},
		mmt.Unit{
			Data: (&mmt.Content{
				ServiceID: 1,
				Type:      mmt.ContentMPD,
				URI:       "mpd.xml",
				Data:      b.manifest("/hybrid/"),
			}).Marshal(),
		})

	return p.Marshal(0)
}

func (b *broadcaster) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	name := r.URL.Path
	switch {
	case name == "/sls/2":
		contentType, body := mime.Related(b.bundle("/only/").Files())
		w.Header().Set("Content-Type", contentType)
		_, _ = w.Write(body)

	case name == "/esg":
		service := sg.Fragment{Type: sg.TypeService, ID: "from-the-internet"}
		_, _ = w.Write(append([]byte(`<?xml version="1.0"?><SGResponse status="0"/>`),
			sg.MarshalUnit([]sg.Entry{service.Entry()})...))

	case name == "/events":
		conn, err := websocket.Accept(w, r, &websocket.AcceptOptions{Subprotocols: []string{"EventNotify"}})
		if err == nil {
			frame := event.Frame{
				ServiceID:   1,
				Information: event.EmsgObject("", "", 0, (&event.Message{Scheme: "urn:pushed", Timescale: 1}).Emsg()),
			}

			_ = conn.Write(b.t.Context(), websocket.MessageBinary, frame.Marshal())
			<-conn.CloseRead(b.t.Context()).Done()
		}

	case b.objects[path.Base(name)] == nil:
		http.NotFound(w, r)
	default:
		if strings.HasPrefix(name, "/hybrid/video") {
			b.videos.Add(1)
		}
		_, _ = w.Write(b.objects[path.Base(name)])
	}
}

// serveOrigin answers at an address that is routed here but is none of ours.
func serveOrigin(t *testing.T, handler http.Handler) {
	t.Helper()
	testkit.IP(t, "route add local 198.51.100.7 dev lo")
	signer := testkit.NewSigner(t, time.Now())
	roots := filepath.Join(t.TempDir(), "root.pem")
	require.NoError(t, os.WriteFile(roots,
		pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: signer.Root.Raw}), 0o600))
	require.NoError(t, os.Setenv("SSL_CERT_FILE", roots))
	listener, err := tls.Listen("tcp", ":443", &tls.Config{
		Certificates: []tls.Certificate{{Certificate: [][]byte{signer.Certificate.Raw}, PrivateKey: signer.Key}},
	})
	require.NoError(t, err)
	go func() { _ = http.Serve(listener, handler) }() // it ends with the namespace
}

func TestBroadbandBesideROUTE(t *testing.T) {
	t.Parallel()
	testBroadband(t, lls.ProtocolROUTE, 0)
}

func TestBroadbandBesideMMTP(t *testing.T) {
	t.Parallel()
	testBroadband(t, lls.ProtocolMMTP, 2) // the init segment changes on the way there and back
}

func testBroadband(t *testing.T, protocol lls.Protocol, newPeriods int) {
	t.Helper()
	testkit.InNamespace(t, func() {
		b := &broadcaster{t: t, protocol: protocol, objects: map[string][]byte{}}
		receiver := receive.New(b, new(fault.Counter))
		signal := plainStation(lls.ProtocolROUTE, time.Now().Add(-10*time.Second))
		for range 130 {
			for _, d := range signal.NextSecond() {
				receiver.Push(&d)
			}
		}

		serveOrigin(t, b)
		air := httptest.NewServer(http.HandlerFunc(b.transmit))
		t.Cleanup(air.Close)
		g := start(t, "serve", "--input", air.URL)
		g.await("the picture", func() bool { return len(g.services()) == 2 && len(g.services()[0].Tracks) == 1 })
		require.Equal(t, "broadband", g.services()[1].State)
		require.NotContains(t, string(g.get("/api/v1/status")), `"broadband"`, "nothing is fetched until it is allowed")

		require.Equal(t, http.StatusOK, g.request(http.MethodPatch, "/api/v1/settings", `{"broadband":true}`).status)
		g.await("signaling from the server", func() bool { return g.services()[1].State == "idle" })
		require.Len(t, parseManifest(t, g.get("/live/9-2/manifest.mpd?original=true")).Periods[0].Representations, 2)
		require.Contains(t, string(g.get("/signaling/9/2")), "/only/")
		require.Contains(t, string(g.request(http.MethodPost, "/esg", "all=true").body), "from-the-internet")

		watch := func(what string, segments int) {
			goal := g.services()[0].Tracks[0].Segments + segments
			g.await(what, func() bool {
				return g.get("/live/9-1/manifest.mpd") != nil && g.services()[0].Tracks[0].Segments >= goal
			})
		}

		watch("sound from the internet", 4)
		require.Contains(t, string(g.get("/live/9-1/manifest.mpd")), "mp4a")
		require.Contains(t, string(g.get("/api/v1/events/9-1")), "urn:pushed")
		before := len(parseManifest(t, g.get("/live/9-1/manifest.mpd")).Periods)
		b.offAir.Store(true)
		watch("the hand-off", 5)
		b.offAir.Store(false)
		watch("the return", 4)
		fetched := b.videos.Load()
		watch("more from the air", 2)
		require.Equal(t, fetched, b.videos.Load())
		require.Len(t, parseManifest(t, g.get("/live/9-1/manifest.mpd")).Periods, before+newPeriods)
		require.NotRegexp(t, `"missingSeconds":(0\.|[1-9])`, string(g.get("/api/v1/services")))
	})
}
