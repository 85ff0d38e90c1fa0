package mpegts

import (
	"encoding/binary"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/testkit/broadcast"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
)

// demuxed is a transport stream as a reader of ISO/IEC 13818-1 sees it.
type demuxed struct {
	// units holds each PID's PES packets or sections.
	units  map[uint16][][]byte
	clocks []uint64
	// randomAccess counts the packets of each PID at which decoding can start.
	randomAccess map[uint16]int
}

// demux also checks the sync bytes and the continuity counters.
func demux(t *testing.T, stream []byte) demuxed {
	t.Helper()
	d := demuxed{units: map[uint16][][]byte{}, randomAccess: map[uint16]int{}}
	counters := map[uint16]byte{}
	for packet := range slices.Chunk(stream, 188) {
		require.Len(t, packet, 188)
		require.EqualValues(t, 0x47, packet[0])

		pid := binary.BigEndian.Uint16(packet[1:]) & 0x1fff
		payload := packet[4:]
		if packet[3]&0x20 != 0 {
			if payload[0] > 0 && payload[1]&0x10 != 0 {
				d.clocks = append(d.clocks, binary.BigEndian.Uint64(payload[2:])>>31)
			}

			if payload[0] > 0 && payload[1]&0x40 != 0 {
				d.randomAccess[pid]++
			}

			payload = payload[1+payload[0]:]
		}

		if packet[3]&0x10 == 0 {
			continue
		}

		require.Equal(t, counters[pid]&0x0f, packet[3]&0x0f, "the counter of PID %d", pid)
		counters[pid]++
		if packet[1]&0x40 != 0 {
			d.units[pid] = append(d.units[pid], nil)
		}

		last := &d.units[pid][len(d.units[pid])-1]
		*last = append(*last, payload...)
	}

	return d
}

func timestamp(b []byte) uint64 {
	high := uint64(b[0] >> 1 & 7)
	middle := uint64(binary.BigEndian.Uint16(b[1:]) >> 1)
	low := uint64(binary.BigEndian.Uint16(b[3:]) >> 1)

	return high<<30 | middle<<15 | low
}

func presentationTime(pes []byte) uint64 { return timestamp(pes[9:]) }

func decodeTime(pes []byte) uint64 { return timestamp(pes[14:]) }

func newRemuxer(r *broadcast.Reception, id media.ServiceID, out *[]byte) *Remuxer {
	service, _ := r.Service(id).Snapshot()
	return &Remuxer{
		Title:      Title{Service: id, Name: service.Channel() + " " + service.Name},
		IsOriginal: true,
		Clock:      clock.Wall{},
		Unpaced:    true,
		Window:     func(playback.Mode) (playback.Window, error) { return *r.Window(id), nil },
		Send: func(data []byte) bool {
			*out = append(*out, data...)
			return true
		},
	}
}

func TestARecordingComesOutWhole(t *testing.T) {
	r := broadcast.New(t, nil, time.Minute)
	r.Play(10 * time.Second)
	r.End()

	for name, c := range map[string]struct {
		id     media.ServiceID
		sounds []string
	}{
		"2.1 Pattern": {broadcast.Pattern, []string{"eng", "spa"}},
		"3.1 Periods": {broadcast.Periods, []string{"eng"}},
		"4.1 MMTP":    {broadcast.MMTP, []string{"eng"}},
	} {
		t.Run(name, func(t *testing.T) {
			var stream []byte
			newRemuxer(r, c.id, &stream).Run(t.Context())
			d := demux(t, stream)

			require.Contains(t, string(d.units[0x11][0]), name)
			require.Len(t, d.units[0x100], 10*30)
			require.Equal(t, 10, d.randomAccess[0x100], "each key frame is marked")
			require.Contains(t, string(d.units[0x100][0]), "\x00\x00\x00\x01\x67", "a key frame has its SPS")
			for i, language := range c.sounds {
				sound := d.units[0x101+uint16(i)]
				require.Contains(t, string(d.units[0x1000][0]), "\x0a\x04"+language)
				require.InDelta(t, 10*48000/1024, len(sound), 2)
				require.InDelta(t, presentationTime(d.units[0x100][0]), presentationTime(sound[0]), 90_000/30)
			}

			for pid := uint16(0x100); d.units[pid] != nil; pid++ {
				for i, pes := range d.units[pid][1:] {
					require.Greater(t, decodeTime(pes), decodeTime(d.units[pid][i]))
					require.GreaterOrEqual(t, presentationTime(pes), decodeTime(pes))
				}
			}

			require.Greater(t, len(d.units[0]), 20, "the PAT is repeated")
			require.Less(t, d.clocks[0], decodeTime(d.units[0x100][0]))
			for i, pcr := range d.clocks[1:] {
				require.EqualValues(t, 40*90, pcr-d.clocks[i])
			}
		})
	}
}

func TestAStreamIsPacedAfterItsBurst(t *testing.T) {
	r := broadcast.New(t, nil, time.Minute)
	r.Play(10 * time.Second)
	r.End()

	synctest.Test(t, func(t *testing.T) {
		remuxer := newRemuxer(r, broadcast.Pattern, new([]byte))
		remuxer.Unpaced = false

		began := time.Now()
		remuxer.Run(t.Context())
		require.InDelta(t, 10-1.5, time.Since(began).Seconds(), 0.4)
	})
}

func TestALiveStreamBeginsNearTheEdgeAndEndsWithItsClient(t *testing.T) {
	r := broadcast.New(t, nil, time.Minute)
	r.Play(20 * time.Second)

	var stream []byte
	remuxer := newRemuxer(r, broadcast.Pattern, &stream)
	for progressed := true; progressed; {
		remuxer.muxer.counters = map[uint16]uint8{}

		var err error
		remuxer.take(t.Context(), r.Window(broadcast.Pattern))
		progressed, err = remuxer.advance(t.Context())
		require.NoError(t, err)
	}

	require.InDelta(t, 16.5, remuxer.from.Seconds(), 1)

	writes := 0
	leaving := newRemuxer(r, broadcast.Pattern, nil)
	leaving.Send = func([]byte) bool {
		writes++
		return false
	}

	leaving.Run(t.Context())
	require.Equal(t, 1, writes)
}

func TestAChangedPMTHasANewVersion(t *testing.T) {
	video := elementaryStream{pid: 0x100, streamType: 0x1b}
	sound := elementaryStream{pid: 0x101, streamType: 0x0f}
	m := muxer{counters: map[uint16]uint8{}}
	for _, streams := range [][]elementaryStream{{video}, {video}, {video, sound}} {
		m.setStreams(streams)
		m.writeTables()
	}

	var versions []byte
	for _, section := range demux(t, m.out).units[0x1000] {
		versions = append(versions, section[6]>>1&0x1f)
	}

	require.Equal(t, []byte{1, 1, 2}, versions)
}

func TestFraming(t *testing.T) {
	for name, c := range map[string]struct {
		entry        bmff.SampleEntry
		sample, want string
	}{
		"AAC-LC at 48 kHz in stereo": {
			bmff.SampleEntry{Format: "mp4a", Config: []byte{0x11, 0x90}},
			"ab",
			"\xff\xf1\x4c\x80\x01\x3f\xfcab",
		},
		"HE-AAC as its core": {
			bmff.SampleEntry{Format: "mp4a", Config: []byte{0x2b, 0x10}},
			"ab",
			"\xff\xf1\x58\x80\x01\x3f\xfcab",
		},
		"AC-4 in a sync frame": {bmff.SampleEntry{Format: "ac-4"}, "ab", "\xac\x40\xff\xff\x00\x00\x02ab"},
		"E-AC-3 as it is":      {bmff.SampleEntry{Format: "ec-3"}, "ab", "ab"},
		"HEVC with one delimiter": {
			bmff.SampleEntry{Format: "hev1", LengthSize: 1},
			"\x03\x46\x01\x10\x03\x02\x01x",
			"\x00\x00\x00\x01\x46\x01\x50\x00\x00\x00\x01\x02\x01x",
		},
	} {
		framed := frameSample(&bmff.Init{SampleEntry: c.entry}, &bmff.Sample{Data: []byte(c.sample)})
		require.Equal(t, c.want, string(framed), name)
	}
}
