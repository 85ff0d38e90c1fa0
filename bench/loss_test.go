package bench

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/lct"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/mmt"
	"github.com/atsc3gw/atsc3gw/internal/wire/nal"
	"github.com/atsc3gw/atsc3gw/internal/wire/pcap"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
	"github.com/atsc3gw/atsc3gw/receive"
)

// picture is one frame of a clean signal, with the packets that it needs.
type picture struct {
	nal.Picture
	segment int
	// data and timing hold the numbers of the packets with its bytes, and with its moof.
	data, timing []int
}

// signal is a clean broadcast of one service.
type signal struct {
	datagrams []udp.Datagram
	pictures  []picture
	// exposed holds the packets that may be lost: all after tuning in.
	firstExposed int
}

// videoSink keeps the first service's video.
type videoSink struct {
	receive.Discard
	segments []*media.Segment
}

func (v *videoSink) AddSegment(_ media.ServiceID, s *media.Segment) {
	if s.Track.Kind == media.Video {
		v.segments = append(v.segments, s)
	}
}

func receiveVideo(datagrams []udp.Datagram, lost []bool) []*media.Segment {
	sink := new(videoSink)
	r := receive.New(sink, new(fault.Counter))
	for i, d := range datagrams {
		if lost == nil || !lost[i] {
			r.Push(&d)
		}
	}

	r.Tick(datagrams[len(datagrams)-1].Time.Add(time.Minute))
	return sink.segments
}

func readDatagrams(b *testing.B, capture io.Reader) (all []udp.Datagram) {
	b.Helper()
	reader, err := pcap.NewReader(capture)
	require.NoError(b, err)
	for {
		frame, err := reader.Next()
		if err != nil {
			return all
		}

		var ip udp.IPPacket
		d := udp.Datagram{Time: frame.Time}
		packet, err := udp.Unlink(frame.LinkType, bytes.Clone(frame.Data))
		require.NoError(b, errors.Join(err, ip.Parse(packet), d.Parse(&ip)))
		all = append(all, d)
	}
}

// newSignal lists the pictures, and has locate find each one's packets.
func newSignal(
	b *testing.B,
	capture io.Reader,
	locate func(*signal, *media.Segment, []bmff.Sample, []picture),
) *signal {
	b.Helper()
	s := &signal{datagrams: readDatagrams(b, capture)}
	for n, segment := range receiveVideo(s.datagrams, nil) {
		init := segment.Track.Init
		fragments, err := init.ParseSegment(segment.Data, 0)
		require.NoError(b, err)
		require.Len(b, fragments, 1)
		pictures := make([]picture, len(fragments[0].Samples))
		for i, sample := range fragments[0].Samples {
			pictures[i].segment = n
			pictures[i].Picture, _ = nal.CodecOf(init.Format).Picture(sample.Data, init.LengthSize)
		}

		markListed(b, segment, pictures)
		locate(s, segment, fragments[0].Samples, pictures)
		s.pictures = append(s.pictures, pictures...)
	}

	s.firstExposed = s.pictures[0].data[0]
	return s
}

// markListed has ffmpeg read which HEVC pictures the next one lists as a reference, whatever their type.
func markListed(b *testing.B, segment *media.Segment, pictures []picture) {
	b.Helper()
	_, trace := testkit.Run(b, slices.Concat(segment.Track.Init.Data, segment.Data), "ffmpeg",
		strings.Fields("-i - -c copy -bsf:v trace_headers -f null -")...)
	field := regexp.MustCompile(`(slice_pic_order_cnt_lsb|delta_poc_s([01])_minus1)\S* +[01]+ = (\d+)`)
	previous := -1
	for i, packet := range strings.Split(trace, "Packet: ")[1:] {
		order := 0
		reached := [2]int{}
		for _, m := range field.FindAllStringSubmatch(packet, -1) {
			value, _ := strconv.Atoi(m[3])
			if m[2] == "" {
				order = value
				reached = [2]int{value, value}
				continue
			}

			side := int(m[2][0] - '0')
			reached[side] += (2*side - 1) * (value + 1)
			if i > 0 && !pictures[i].Key && (reached[side]-previous)%128 == 0 {
				pictures[i-1].Disposable = false
			}
		}

		previous = order
	}
}

func locateROUTE(s *signal, segment *media.Segment, samples []bmff.Sample, pictures []picture) {
	moof := bmff.All(segment.Data, "moof")[0]
	for n, d := range s.datagrams {
		var p lct.Packet
		if p.Parse(d.Payload) != nil ||
			p.Length != int64(segment.Size) ||
			!bytes.HasPrefix(segment.Data[p.Offset:], p.Payload) {
			continue
		}

		holds := func(from int64, size int) bool {
			return from < int64(p.Offset)+int64(len(p.Payload)) && from+int64(size) > int64(p.Offset)
		}
		for i, sample := range samples {
			if holds(sample.Offset, len(sample.Data)) {
				pictures[i].data = append(pictures[i].data, n)
			}

			if holds(int64(moof.Offset), len(moof.Raw)) {
				pictures[i].timing = append(pictures[i].timing, n)
			}
		}
	}
}

func locateMMTP(s *signal, segment *media.Segment, _ []bmff.Sample, pictures []picture) {
	const videoID = 0x20
	for n, d := range s.datagrams {
		var p mmt.Packet
		if p.Parse(d.Payload) != nil || p.ID != videoID || p.Type != mmt.TypeMPU {
			continue
		}

		units, _ := mmt.AppendUnits(nil, p.Payload)
		for _, u := range units {
			for i := range pictures {
				switch {
				case int64(u.MPU) != int64(segment.Position().Round(time.Second).Seconds()):
				case u.Type == mmt.UnitFragmentMetadata:
					pictures[i].timing = append(pictures[i].timing, n)
				case u.Type == mmt.UnitMFU && int(u.Sample) == i+1:
					pictures[i].data = append(pictures[i].data, n)
				}
			}
		}
	}
}

// count goes by the clean signal, so it knows even of a lost picture whether others depend on it.
func (s *signal) count(lost []bool) (decodable, inWholeSegments int) {
	broken := false
	resumed := false
	damaged := map[int]bool{}
	for _, p := range s.pictures {
		missing := slices.ContainsFunc(slices.Concat(p.data, p.timing), func(n int) bool { return lost[n] })
		damaged[p.segment] = damaged[p.segment] || missing
		if p.Key && !missing {
			resumed = broken
			broken = false
		}

		skipped := resumed && p.Skipped
		if missing && !p.Disposable && !skipped {
			broken = true
		} else if !missing && !broken && !skipped {
			decodable++
		}
	}

	for _, p := range s.pictures {
		if !damaged[p.segment] {
			inWholeSegments++
		}
	}

	return decodable, inWholeSegments
}

// decode has ffmpeg decode segments, and returns its complaints.
func decode(b *testing.B, segments []*media.Segment) string {
	b.Helper()
	if len(segments) == 0 {
		return ""
	}

	file := bytes.Clone(segments[0].Track.Init.Data)
	for _, s := range segments {
		file = append(file, s.Data...)
	}

	_, complaints := testkit.Run(b, file, "ffmpeg", "-v", "error", "-skip_loop_filter", "all", "-i", "-", "-vf",
		"setpts=N/TB", "-fps_mode", "passthrough", "-f", "null", "-")
	return complaints
}

// BenchmarkLoss drops packets singly and in bursts of ten, and counts video frames in percent of those sent.
func BenchmarkLoss(b *testing.B) {
	const (
		trials  = 40
		decoded = 3
	)

	for name, s := range map[string]*signal{
		"KSNV": newSignal(b, bytes.NewReader(testkit.Corpus(b, "captures/route-ksnv.pcap")), locateROUTE),
		"MMTP": newSignal(b,
			station.New(station.Options{
				Start:    time.Unix(1e9, 0),
				Duration: 12 * time.Second,
				Lineup:   station.Load(lls.ProtocolMMTP, 1, 6_500_000, 1),
			}),
			locateMMTP),
	} {
		for _, percent := range []float64{0.01, 0.1, 1, 5} {
			for _, burst := range []int{1, 10} {
				b.Run(fmt.Sprintf("%s/%v%%/burst=%d", name, percent, burst), func(b *testing.B) {
					var delivered, decodable, whole int
					for trial := range uint64(trials) {
						random := rand.New(rand.NewPCG(trial, 0))
						lost := make([]bool, len(s.datagrams)+burst)
						for n := s.firstExposed + 1; n < len(s.datagrams); n++ {
							if random.Float64() < percent/100/float64(burst) {
								copy(lost[n:], slices.Repeat([]bool{true}, burst))
							}
						}

						segments := receiveVideo(s.datagrams, lost)
						for _, segment := range segments {
							delivered += segment.Samples
						}

						if trial < decoded {
							require.Empty(b, decode(b, segments))
						}

						d, w := s.count(lost)
						decodable += d
						whole += w
					}

					sent := float64(trials*len(s.pictures)) / 100
					b.ReportMetric(0, "ns/op")
					b.ReportMetric(float64(delivered)/sent, "delivered-%")
					b.ReportMetric(float64(decodable)/sent, "decodable-%")
					b.ReportMetric(float64(whole)/sent, "whole-segments-%")
					b.ReportMetric(100*float64(delivered)/float64(max(decodable, 1)), "of-decodable-%")
				})
			}
		}
	}
}
