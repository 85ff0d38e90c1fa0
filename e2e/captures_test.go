package e2e

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"net/netip"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/wire/aeat"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/gz"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/pcap"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
)

// The captures that tests use: the corpus's, and those of the built-in station, which need no corpus.

// stationStart is when the station's captures begin, unless a test needs the time of day.
var stationStart = time.Unix(1.8e9, 0)

// oneChannel returns some seconds of a station that has only service 3000-1.
func oneChannel(t *testing.T, protocol lls.Protocol, seconds int) string {
	t.Helper()
	return writeCapture(t, station.Options{
		Start:    stationStart,
		Duration: time.Duration(seconds) * time.Second,
		Lineup:   station.Load(protocol, 1, 0, 1),
	})
}

// otherStation returns a capture with only the SLT of broadcast stream 9, for a gateway that needs some input.
func otherStation(t *testing.T, entries ...lls.Service) string {
	t.Helper()
	lineup := station.Listed(append(entries, lls.Service{ID: 99, Category: lls.CategoryData})...)

	return writeCapture(t, station.Options{Start: time.Now(), Duration: time.Second, Lineup: lineup, BSID: 9})
}

// guideCapture returns the demo's first seconds, which hold its whole guide and its logos.
func guideCapture(t *testing.T) string {
	t.Helper()
	return stationCapture(t, "--duration=3s")
}

// alertCapture returns an SLT and an AEAT, sent at a time.
func alertCapture(t *testing.T, at time.Time, alerts ...aeat.Message) string {
	t.Helper()
	capture := readFile(t, writeCapture(t, station.Options{
		Start:    at,
		Duration: time.Second,
		Lineup:   station.Listed(lls.Service{ID: 1}),
	}))

	table := lls.Packet{Tables: []lls.Table{{ID: lls.TableAEAT, Payload: gz.Deflate(aeat.Marshal(alerts...))}}}
	d := udp.Datagram{Src: netip.MustParseAddr("192.0.2.1"), Dst: lls.Address, Payload: table.Marshal()}

	return saveCapture(t, pcap.AppendRecord(capture, at.Add(time.Second), d.AppendEthernet(nil)))
}

func readFile(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	require.NoError(t, err)

	return data
}

func saveCapture(t *testing.T, capture []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "capture.pcap")
	require.NoError(t, os.WriteFile(path, capture, 0o600))

	return path
}

// without returns a capture that lacks the records for which lose is true. It is given each one's number and frame.
func without(t *testing.T, capture []byte, lose func(n int, frame []byte) bool) string {
	t.Helper()
	const (
		fileHeaderSize   = 24
		recordHeaderSize = 16
	)

	kept := bytes.Clone(capture[:fileHeaderSize])
	rest := capture[fileHeaderSize:]
	for n := 0; len(rest) > 0; n++ {
		size := recordHeaderSize + int(binary.LittleEndian.Uint32(rest[8:]))
		if !lose(n, rest[recordHeaderSize:size]) {
			kept = append(kept, rest[:size]...)
		}

		rest = rest[size:]
	}

	return saveCapture(t, kept)
}

// isLLS reports whether an Ethernet frame goes to the port of Low Level Signaling.
func isLLS(_ int, frame []byte) bool {
	const portAt = 14 + 20 + 2
	return binary.BigEndian.Uint16(frame[portAt:]) == lls.Address.Port()
}

// stationUnits returns what a oneChannel capture must give. It is worked out from the station's clips, not received.
func stationUnits(t *testing.T, protocol lls.Protocol, seconds int64) map[string]map[string][]unit {
	t.Helper()
	clips := map[string]string{"tsi 10": "pattern", "tsi 20": "rising"}
	if protocol == lls.ProtocolMMTP {
		clips = map[string]string{"packet_id 32": "pattern", "packet_id 33": "rising"}
	}

	flows := map[string][]unit{}
	for flow, clip := range clips {
		header, rest := bmff.SplitFile(readFile(t, "../internal/station/clips/"+clip+".mp4"))
		init, err := bmff.ParseInit(header)
		require.NoError(t, err)
		fragments, err := init.ParseSegment(rest, 0)
		require.NoError(t, err)

		for second := range seconds {
			flows[flow] = append(flows[flow], secondOf(init, fragments[0].Samples, stationStart.Unix()+second))
		}
	}

	return map[string]map[string][]unit{"3000-1": flows}
}

// secondOf returns the samples that start within a second, of a clip that has been repeating since 1970.
func secondOf(init *bmff.Init, clip []bmff.Sample, second int64) (u unit) {
	timescale := int64(init.Timescale)
	duration := int64(clip[0].Duration)

	hash := sha256.New()
	for n := (second*timescale + duration - 1) / duration; n*duration < (second+1)*timescale; n++ {
		hash.Write(clip[n%int64(len(clip))].Data)
		u.Samples++
	}

	u.SHA256 = hex.EncodeToString(hash.Sum(nil))

	return u
}
