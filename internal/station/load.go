package station

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/fdt"
	"github.com/atsc3gw/atsc3gw/internal/wire/gz"
	"github.com/atsc3gw/atsc3gw/internal/wire/lct"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/sg"
)

// Lineup is a station's services.
type Lineup []service

// Load returns channels for tests and benchmarks. Their video is padded up to a bit rate, and their
// segments have the given length.
func Load(protocol lls.Protocol, channels, bitrate int, segmentSeconds int64) (lineup Lineup) {
	for i := range uint16(channels) {
		listing := newEntry(i+1, i+2, fmt.Sprint("Load", i+1), protocol)
		tracks := []*track{padded(clipTrack("video", "", "pattern"), bitrate), clipTrack("audio-en", "en", "rising")}
		if protocol == lls.ProtocolMMTP {
			lineup = append(lineup, withLongSegments(
				&mmtpService{listing: listing, tracks: tracks, sequences: map[uint16]uint32{}, moofFirst: true},
				tracks,
				segmentSeconds,
			))
		} else {
			lineup = append(lineup, withLongSegments(&routeService{listing: listing, shows: [][]*track{tracks}},
				tracks, segmentSeconds))
		}
	}

	return lineup
}

// Listed returns services that are only entries in the SLT.
func Listed(entries ...lls.Service) (lineup Lineup) {
	for _, entry := range entries {
		lineup = append(lineup, listedService(entry))
	}

	return lineup
}

// Clips returns a channel that repeats two fragmented MP4 files.
func Clips(video, audio []byte) (Lineup, error) {
	picture, videoErr := repeat("video", "", video)
	sound, audioErr := repeat("audio", "en", audio)
	return Lineup{
		&routeService{listing: newEntry(1, 2, "Clips", lls.ProtocolROUTE), shows: [][]*track{{picture, sound}}},
	}, errors.Join(videoErr, audioErr)
}

// LongClips is Clips in segments of several seconds.
func LongClips(video, audio []byte, segmentSeconds int64) (Lineup, error) {
	lineup, err := Clips(video, audio)
	if err != nil {
		return nil, err
	}

	channel, _ := lineup[0].(*routeService)

	return Lineup{withLongSegments(channel, channel.shows[0], segmentSeconds)}, nil
}

// padded adds an H.264 filler NAL unit to each picture.
func padded(t *track, bitrate int) *track {
	const (
		fillerType = 12
		overhead   = 6
	)

	plain := t.samples
	t.samples = func(second int64) (uint64, []bmff.Sample) {
		start, samples := plain(second)
		missing := bitrate / 8
		for _, s := range samples {
			missing -= len(s.Data)
		}

		if size := missing / len(samples); size > overhead {
			filler := slices.Concat(
				binary.BigEndian.AppendUint32(nil, uint32(size-4)),
				[]byte{fillerType},
				bytes.Repeat([]byte{0xff}, size-overhead),
				[]byte{0x80},
			)

			for i := range samples {
				samples[i].Data = slices.Concat(samples[i].Data, filler)
				samples[i].Size += uint32(size)
			}
		}

		return start, samples
	}

	return t
}

// longSegmentService sends segments of several seconds, each spread over that time.
type longSegmentService struct {
	service
	seconds int64
	flows   []packetFlow
}

func withLongSegments(s service, tracks []*track, seconds int64) service {
	for _, t := range tracks {
		short := t.samples
		t.samples = func(number int64) (start uint64, samples []bmff.Sample) {
			for i := seconds - 1; i >= 0; i-- {
				var earlier []bmff.Sample
				start, earlier = short(number*seconds + i)
				samples = append(earlier, samples...)
			}

			return start, samples
		}
	}

	return &longSegmentService{service: s, seconds: seconds}
}

func (s *longSegmentService) transmit(second int64) (share []packetFlow) {
	part := second % s.seconds
	if part == 0 {
		s.flows = s.service.transmit(second / s.seconds)
	}

	for _, f := range s.flows {
		cut := func(part int64) int64 { return (int64(len(f.packets))*part + s.seconds - 1) / s.seconds }
		share = append(share, packetFlow{dst: f.dst, packets: f.packets[cut(part):cut(part+1)]})
	}

	return share
}

// LargeGuide returns a guide in which every half hour of every service is a programme of its own.
func LargeGuide(services, days int) Lineup {
	guide := newGuideService()
	guide.compose = func(block int64) carousel {
		c := carousel{tsi: guideTSI}
		for n := range services {
			c.add(
				fdt.File{Location: fmt.Sprint("sgdu-", n), Encoding: "gzip"},
				lct.CodepointFile,
				gz.Deflate(largeUnit(n, days, time.Unix(block*blockSeconds, 0))),
			)
		}

		return c
	}

	return Lineup{guide}
}

func largeUnit(n, days int, at time.Time) []byte {
	id := fmt.Sprint("service-", n)
	entries := []sg.Entry{
		(&sg.Fragment{
			Type:    sg.TypeService,
			ID:      id,
			Major:   uint16(n + 1),
			Minor:   1,
			Details: sg.Details{Names: english(id)},
		}).Entry(),
	}

	for day := range days {
		schedule := sg.Fragment{Type: sg.TypeSchedule, ID: fmt.Sprint(id, "-", day), Services: []string{id}}
		for slot := range 48 {
			p := programmes[(n+day+slot)%len(programmes)]
			content := sg.Fragment{
				Type:     sg.TypeContent,
				ID:       fmt.Sprint(schedule.ID, "-", slot),
				Services: []string{id},
				Details: sg.Details{
					Names:        english(p.title),
					Descriptions: english(strings.Repeat(p.description+" ", 2)),
					Genres:       []string{p.genre},
				},
			}

			schedule.Windows = append(schedule.Windows, sg.Window{
				Content: content.ID,
				Start:   at,
				End:     at.Add(30 * time.Minute),
			})

			entries = append(entries, content.Entry())
			at = at.Add(30 * time.Minute)
		}

		entries = append(entries, schedule.Entry())
	}

	return sg.MarshalUnit(entries)
}
