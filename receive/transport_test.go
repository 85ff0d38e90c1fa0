package receive_test

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/output/webvtt"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/testkit/broadcast"
	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/cea608"
	"github.com/atsc3gw/atsc3gw/internal/wire/mp2t"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
	"github.com/atsc3gw/atsc3gw/receive"
	"github.com/atsc3gw/atsc3gw/receive/input"
)

// demuxed is all that a transport stream has given.
type demuxed struct {
	receive.Discard
	faults   receive.Faults
	services map[receive.ServiceID]*receive.Service
	// tracks holds the segments of each track, by its id.
	tracks map[string][]*receive.Segment
}

func (d *demuxed) UpdateService(s *receive.Service) { d.services[s.ID] = s }

func (d *demuxed) AddSegment(_ receive.ServiceID, s *receive.Segment) {
	d.tracks[s.Track.ID] = append(d.tracks[s.Track.ID], s)
}

func demux(t *testing.T, stream []byte) *demuxed {
	t.Helper()
	d := &demuxed{services: map[receive.ServiceID]*receive.Service{}, tracks: map[string][]*receive.Segment{}}
	in := input.FromReader("stream", bytes.NewReader(stream), input.Options{Faults: &d.faults})
	require.NoError(t, in.Run(t.Context(), receive.New(d, &d.faults), nil))

	return d
}

func (d *demuxed) file(track string) []byte {
	file := slices.Clone(d.tracks[track][0].Track.Init.Data)
	for _, s := range d.tracks[track] {
		file = append(file, s.Data...)
	}

	return file
}

// mux has ffmpeg make four seconds of transport stream, with its picture on PID 256 and its sound on 257.
func mux(t *testing.T, options string) []byte {
	t.Helper()
	args := "-v error -f lavfi -i testsrc=s=176x100:r=30 -f lavfi -i sine=r=48000 -t 4 -pix_fmt yuv420p -g 15 " +
		options + " -f mpegts -"
	stream, _ := testkit.Run(t, nil, "ffmpeg", strings.Fields(args)...)

	return []byte(stream)
}

// decode returns a hash of each frame that ffmpeg decodes from the picture or the sound of a file.
func decode(t *testing.T, file []byte, kind string) (hashes []string) {
	t.Helper()
	args := "-v error -i - -map " + kind + ":0 -fps_mode passthrough -f framemd5 -"
	listing, _ := testkit.Run(t, file, "ffmpeg", strings.Fields(args)...)
	for line := range strings.Lines(listing) {
		if !strings.HasPrefix(line, "#") {
			hashes = append(hashes, strings.TrimSpace(strings.Split(line, ",")[5]))
		}
	}

	return hashes
}

const (
	pictureTrack = "video-256"
	soundTrack   = "audio-257"

	withH264  = "-c:v libx264 -x264-params open-gop=1:scenecut=0:b-adapt=0 "
	withHEVC  = "-c:v libx265 -x265-params log-level=none:scenecut=0:b-adapt=0 "
	withMPEG2 = "-c:v mpeg2video -bf 2 "
)

func TestFFmpegsStreamsComeOutWithTheFramesThatWentIn(t *testing.T) {
	for options, codecs := range map[string]string{
		withH264 + "-c:a aac":                                       "avc1.64000B mp4a.40.2",
		withH264 + "-flags +ildct -c:a aac -ac 6 -ar 44100":         "avc1.640015 mp4a.40.2",
		withHEVC + "-pix_fmt yuv420p10le -c:a eac3 -ac 6":           "hev1.2.4.L30.90 ec-3",
		withMPEG2 + "-c:a ac3 -ac 6 -mpegts_service_id 3":           "mp4v.61 ac-3",
		withMPEG2 + "-c:a ac3 -ar 44100 -mpegts_flags system_b":     "mp4v.61 ac-3",
		withMPEG2 + "-c:a eac3 -muxrate 2M -output_ts_offset 95440": "mp4v.61 ec-3",
	} {
		t.Run(options, func(t *testing.T) {
			t.Parallel()
			stream := mux(t, options)
			d := demux(t, stream)
			require.Empty(t, d.faults.Counts())

			picture := d.tracks[pictureTrack][0].Track
			require.Equal(t, codecs, picture.Codecs+" "+d.tracks[soundTrack][0].Track.Codecs)
			require.Equal(t, [2]int{176, 100}, [2]int{picture.Init.Width, picture.Init.Height})
			require.Equal(t, decode(t, stream, "v"), decode(t, d.file(pictureTrack), "v"))
			require.Equal(t, decode(t, stream, "a"), decode(t, d.file(soundTrack), "a"))

			for _, segments := range d.tracks {
				for i, s := range segments[1:] {
					require.Equal(t, segments[i].Time+segments[i].Duration, s.Time, "also through the wrap")
				}
			}

			apart := d.tracks[pictureTrack][0].Position() - d.tracks[soundTrack][0].Position()
			require.InDelta(t, 0, apart.Seconds(), 0.03)
		})
	}
}

func TestNoDamagedPictureGoesOut(t *testing.T) {
	for _, options := range []string{withH264, withHEVC, withMPEG2} {
		t.Run(options, func(t *testing.T) {
			t.Parallel()
			stream := mux(t, options+"-c:a ac3 -b:a 32k")
			whole := decode(t, stream, "v")

			// It is joined within a packet, and then loses a packet, has one marked, and gets one twice.
			var damaged []byte
			var seen int
			for packet := range slices.Chunk(slices.Clone(stream), mp2t.PacketSize) {
				isPicture := packet[1]&0x1f == 1 && packet[2] == 0
				if isPicture && packet[1]&0x40 != 0 {
					seen++
					switch seen {
					case 40:
						continue
					case 70:
						packet[1] |= 0x80
					case 100:
						damaged = append(damaged, packet...)
					}
				}

				damaged = append(damaged, packet...)
			}

			d := demux(t, damaged[5*mp2t.PacketSize+77:])
			shown := decode(t, d.file(pictureTrack), "v")
			require.Subset(t, whole, shown)
			require.Greater(t, len(shown), 75)
			require.Equal(t, whole[95:], shown[len(shown)-25:], "a repeated packet costs nothing")

			for _, service := range d.services {
				require.EqualValues(t, 2, service.Flows[0].LostObjects)
			}
		})
	}
}

func TestAJumpAndANewPMTAreFollowed(t *testing.T) {
	first := mux(t, withH264+"-c:a aac -output_ts_offset 5000")
	second := mux(
		t,
		withMPEG2+"-c:a ac3 -metadata:s:a language=spa -disposition:a visual_impaired -af asetpts=PTS+1/TB",
	)

	r := broadcast.New(t, nil, time.Minute)
	in := input.FromReader("stream", bytes.NewReader(slices.Concat(first, second)), input.Options{Faults: &r.Faults})
	require.NoError(t, in.Run(t.Context(), r.Receiver, r.Feed.End))

	var layout []string
	for _, p := range r.Window(media.ServiceID{BSID: 1, Service: 1}).Periods {
		for _, s := range p.Streams {
			layout = append(layout, fmt.Sprint(p.Start.Round(time.Second), " ", s.Rendition))
		}
	}

	require.Subset(t, layout, []string{
		"0s video_h264_1", "0s audio_und_main_aac_1", "4s video_mp4v_1", "4s audio_es_description_ac3_1",
	})
}

// packetsOf cuts a section or a PES packet into transport packets.
func packetsOf(pid uint16, counter *uint8, unit []byte) (packets []byte) {
	starts := byte(0x40)
	for payload := range slices.Chunk(unit, 182) {
		packets = append(packets, mp2t.SyncByte, starts|byte(pid>>8), byte(pid), 0x30|*counter&0x0f)
		packets = append(packets, byte(183-len(payload)), 0)
		packets = append(packets, bytes.Repeat([]byte{0xff}, 182-len(payload))...)
		packets = append(packets, payload...)
		starts = 0
		*counter++
	}

	return packets
}

func sectionPackets(pid uint16, table uint8, extension uint16, body string) []byte {
	w := new(bits.Writer).U8(table).U16(0xb000 | uint16(len(body)+9)).U16(extension).U8(0xc1).U16(0)
	section := w.Append([]byte(body)).Bytes()

	return packetsOf(pid, new(uint8), slices.Concat([]byte{0}, section, bmff.Words(mp2t.Checksum(section))))
}

func pesOf(pts uint64, data string) []byte {
	w := new(bits.Writer).U32(0x1bd).U16(uint16(8 + len(data))).U16(0x8480).U8(5)
	w.Bits(4, 2).Bits(3, pts>>30).Flag(true).Bits(15, pts>>15).Flag(true).Bits(15, pts).Flag(true)

	return w.Append([]byte(data)).Bytes()
}

// retailStream is laid out as an HDHomeRun's is said to be: programme 3, raw AC-4 frames, and TTML by the wall clock.
func retailStream() []byte {
	const (
		pmt = "\xe0\x32\xf0\x00" + "\x06\xe0\x32\xf0\x0c\x05\x04AC-4\x0a\x04eng\x00" +
			"\x06\xe0\x39\xf0\x06\x05\x04STPP"
		vct = "\x00\x01\x00K\x00S\x00N\x00V\x00\x00\x00\x00\x00\x00\xf0\x0c\x01\x04\x00\x00\x00\x00\x00\x32\x00\x03" +
			"\x0d\xc2\x00\x01\xfc\x00\xfc\x00"
		document = `<tt xmlns="http://www.w3.org/ns/ttml"><body>` +
			`<p begin="442702:54:20.5" end="442702:54:21.5">HELLO</p></body></tt>`
		start = 86_390 * mp2t.Timescale
	)

	stream := slices.Concat(
		sectionPackets(mp2t.PIDPAT, mp2t.TablePAT, 50, "\x00\x03\xe0\x30"),
		sectionPackets(0x30, mp2t.TablePMT, 3, pmt),
		sectionPackets(mp2t.PIDPSIP, mp2t.TableTerrestrialVCT, 50, vct),
	)

	var counter uint8
	for n := range uint64(60) {
		stream = append(
			stream,
			packetsOf(0x32, &counter, pesOf(start+3003*n, "\x80\x04\xf0\x00\x00\x00\x00\x00\x00"))...)
	}

	return append(stream, packetsOf(0x39, new(uint8), pesOf(start, document))...)
}

func TestRawAC4AndCaptionsOnTheirOwnPID(t *testing.T) {
	d := demux(t, retailStream())
	service := d.services[media.ServiceID{BSID: 50, Service: 3}]
	require.Equal(t, "3.1 KSNV mpegts", fmt.Sprint(service.Channel(), " ", service.Name, " ", service.Protocol()))

	sound := d.tracks["audio-50"]
	require.Equal(t, 60, sound[0].Samples+sound[1].Samples)
	require.Equal(t, 1001*time.Millisecond, sound[0].Length())
	require.Equal(t, "eng", sound[0].Track.Language)

	captions := d.tracks["text-57"][0]
	cues := webvtt.CuesOf(captions)
	require.Equal(t, "HELLO", cues[0].Text)
	require.InDelta(t, 1, (cues[0].Start - sound[0].Position()).Seconds(), 1)
}

func TestDolbysAC4(t *testing.T) {
	d := demux(t, testkit.Corpus(t, "ts/ac4.ts"))
	s := d.tracks["audio-1900"][0]
	require.Equal(t, "ac-4.02.02.00 19 760ms", fmt.Sprint(s.Track.Codecs, " ", s.Samples, " ", s.Length()))
}

func TestCaptionsOfA53(t *testing.T) {
	var texts []string
	for _, s := range demux(t, testkit.Corpus(t, "ts/captions-a53.ts")).tracks["captions-481"] {
		for _, cue := range webvtt.CuesOf(s) {
			texts = append(texts, cue.Text)
		}
	}

	require.Subset(t, texts, []string{"- FINE.\n2024.", "I WIN,\nWE MOVE IN THERE."})
}

func TestOurOwnCEA608IsReadBack(t *testing.T) {
	var e cea608.Encoder
	var d cea608.Decoder
	e.Show("ONE\n¿añ♪? É")
	for p := e.Next(); p != (cea608.Pair{}); p = e.Next() {
		d.Add(p[0], p[1])
	}

	require.Equal(t, "ONE", strings.Trim(string(d.Rows()[13]), "\x00"))
	require.Equal(t, "¿añ♪? É", strings.Trim(string(d.Rows()[14]), "\x00"))
}

func TestAPESPacketWithoutEndIsGivenUp(t *testing.T) {
	endless := append([]byte("\x00\x00\x01\xbd\x00\x00\x84\x00\x00"), make([]byte, 9<<20)...)
	counter := uint8(60)
	d := demux(t, append(retailStream(), packetsOf(0x32, &counter, endless)...))
	require.Len(t, d.faults.Counts(), 1)
	require.Equal(t, fault.OverLimit, d.faults.Counts()[0].Reason)
}

// FuzzTransport puts the bytes into the PES packets of each codec, and also takes them as packets.
func FuzzTransport(f *testing.F) {
	f.Add(retailStream())
	f.Add(
		[]byte("\x00\x00\x01\xb3\x0b\x00\x64\x35\x00\x00\x01\x00\x00\x0f\x00\x00\x01\xb2GA94\x03\xc1\xff\xff\x02\x21"),
	)
	f.Add([]byte("\x00\x00\x01\x67\x42\x00\x1e\xda\x0b\x13\x90\x00\x00\x01\x68\xce\x00\x00\x01\x65\x88\x84"))
	f.Add([]byte("\x0b\x77\x00\x04\x34\x87\x00\x00\x00\x00\xff\xf1\x4c\x80\x01\x3f\xfcab\xac\x40\x00\x03\x80\x04\xf0"))

	pmt := []byte("\xe0\x40\xf0\x00" + "\x06\xe0\x46\xf0\x06\x05\x04AC-4" + "\x06\xe0\x47\xf0\x06\x05\x04STPP")
	for i, streamType := range []byte{0x02, 0x1b, 0x24, 0x0f, 0x81, 0x87} {
		pmt = append(pmt, streamType, 0xe0, 0x40+byte(i), 0xf0, 0)
	}

	f.Fuzz(func(t *testing.T, data []byte) {
		data = data[:min(len(data), 1<<15)]
		stream := slices.Concat(
			sectionPackets(mp2t.PIDPAT, mp2t.TablePAT, 1, "\x00\x01\xe0\x30"),
			sectionPackets(0x30, mp2t.TablePMT, 1, string(pmt)),
			sectionPackets(mp2t.PIDPSIP, mp2t.TableTerrestrialVCT, 1, string(data[:min(len(data), 900)])),
			sectionPackets(mp2t.PIDSDT, mp2t.TableSDT, 1, string(data[:min(len(data), 900)])),
		)

		for pid := uint16(0x40); pid <= 0x47; pid++ {
			var counter uint8
			for n := range uint64(3) {
				stream = append(stream, packetsOf(pid, &counter, pesOf(45_000*n, string(data)))...)
			}
		}

		stream = slices.Concat(stream, sectionPackets(0x30, mp2t.TablePMT, 1, string(data[:min(len(data), 900)])), data)

		var faults receive.Faults
		r := receive.New(receive.Discard{}, &faults)
		r.Push(&udp.Datagram{Time: broadcast.Start, Payload: stream})
		r.Interrupt()
		for _, count := range faults.Counts() {
			require.NotEqual(t, fault.Crashed, count.Reason, count.Last)
		}
	})
}
