package bench

import (
	"bytes"
	"context"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"
	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/wire/pcap"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
)

// feeder hands the station's packets to a gateway one at a time.
type feeder struct {
	b      *testing.B
	signal *pcap.Reader
	pipe   *io.PipeWriter
	record []byte
	sent   int
}

func startFed(b *testing.B, options station.Options) (f *feeder, url string) {
	b.Helper()
	signal, err := pcap.NewReader(station.New(options))
	require.NoError(b, err)
	capture, pipe := io.Pipe()
	url, _ = startProgram(b, capture, "--pace=fast")
	b.Cleanup(func() { _ = pipe.Close() })
	_, err = pipe.Write(pcap.AppendHeader(nil, udp.LinkEthernet))
	require.NoError(b, err)
	return &feeder{b: b, signal: signal, pipe: pipe}, url
}

// until feeds packets, and returns the first one that wanted accepts without feeding it.
func (f *feeder) until(wanted func(pcap.Packet) bool) pcap.Packet {
	for {
		packet, err := f.signal.Next()
		require.NoError(f.b, err)
		if wanted(packet) {
			return packet
		}

		f.feed(packet)
	}
}

func (f *feeder) feed(packet pcap.Packet) {
	f.record = pcap.AppendRecord(f.record[:0], packet.Time, packet.Data)
	_, err := f.pipe.Write(f.record)
	require.NoError(f.b, err)
	f.sent++
}

// BenchmarkEventToClients times the packet that completes an emsg box to each of 1,000
// WebSocket clients, which share the machine's cores with the gateway.
func BenchmarkEventToClients(b *testing.B) {
	const clients = 1000
	f, url := startFed(b, station.Options{Start: time.Unix(1.8e9+1, 0)})
	isTick := func(data []byte) bool {
		return bytes.Contains(data, []byte("emsg")) && bytes.Contains(data, []byte("Tick at"))
	}
	arrivals := make(chan time.Time, clients)
	for range clients {
		//nolint:bodyclose // the library does
		conn, _, err := websocket.Dial(
			b.Context(),
			strings.Replace(url, "http", "ws", 1)+"/events/3000",
			&websocket.DialOptions{Subprotocols: []string{"EventNotify"}},
		)

		require.NoError(b, err)
		go func() {
			// The clients make no garbage, whose collection would count against the gateway.
			var data bytes.Buffer
			for {
				_, message, err := conn.Reader(context.Background())
				if err != nil {
					return
				}

				data.Reset()
				if _, err := data.ReadFrom(message); err == nil && isTick(data.Bytes()) {
					arrivals <- time.Now()
				}
			}
		}()
	}

	var latencies []time.Duration
	for b.Loop() {
		packet := f.until(func(p pcap.Packet) bool { return isTick(p.Data) })
		<-time.After(200 * time.Millisecond) // the other events of the two seconds just fed have gone out by then
		sent := time.Now()
		f.feed(packet)
		for range clients {
			latencies = append(latencies, (<-arrivals).Sub(sent))
		}
	}

	reportLatencies(b, latencies)
}
