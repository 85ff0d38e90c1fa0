package station

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/fdt"
	"github.com/atsc3gw/atsc3gw/internal/wire/lct"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/mpd"
	"github.com/atsc3gw/atsc3gw/internal/wire/sls"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

const (
	showSeconds = 8
	initTOI     = 1<<32 - 1
)

// routeService sends DASH over ROUTE. Segments are numbered by their Unix time.
type routeService struct {
	listing lls.Service
	// Several shows take turns, each as a Period whose timestamps start at zero.
	shows [][]*track
	// periodID, if set, is that of a single show's Period.
	periodID string
	// app is the carousel of a broadcaster app, or nil. With an app, the service also sends events.
	app *carousel
}

func (r *routeService) entry() lls.Service { return r.listing }

// showAt returns the tracks on the air at a second, and when their Period began.
func (r *routeService) showAt(second int64) (tracks []*track, began int64) {
	if len(r.shows) == 1 {
		return r.shows[0], 0
	}

	return r.shows[second/showSeconds%int64(len(r.shows))], second - second%showSeconds
}

func (r *routeService) transmit(second int64) []packetFlow {
	dst := r.listing.Signaling.Dst
	tracks, began := r.showAt(second)
	flows := []packetFlow{
		{dst: dst, packets: signalingPackets(r.fragments(tracks, began, second), uint8(r.version(second)))},
	}
	if r.app != nil {
		flows = append(flows, packetFlow{dst: dst, packets: r.app.packets(second)})
	}

	for i, t := range tracks {
		fragment := t.fragment(second - began)
		if message := inbandEvent(second); message != nil && r.app != nil && i == 0 {
			fragment.Leading = [][]byte{message.Emsg()}
		}

		segment := bmff.Segment{fragment}.Marshal(t.init.TrackID)
		flows = append(flows, packetFlow{
			dst: dst,
			packets: slices.Concat(
				objectPackets(trackTSI(i), initTOI, lct.CodepointSameInit, t.init.Data),
				objectPackets(trackTSI(i), uint32(second), lct.CodepointSegment, segment)),
		})
	}

	return flows
}

func trackTSI(index int) uint32 { return uint32(10 * (index + 1)) }

func (r *routeService) version(second int64) uint32 {
	if r.app != nil {
		return uint32(second / listedSeconds)
	}

	_, began := r.showAt(second)
	return uint32(began / showSeconds)
}

func (r *routeService) fragments(tracks []*track, began, second int64) []sls.Fragment {
	usbd := sls.USBD{ServiceID: r.listing.ID, Names: []string{r.listing.Name}}
	var stsid sls.STSID
	for i, t := range tracks {
		usbd.Broadcast = append(usbd.Broadcast, t.id)
		stsid.Channels = append(stsid.Channels, sls.Channel{
			TSI: trackTSI(i),
			Source: &sls.SourceFlow{
				RealTime:       true,
				Representation: t.id,
				EFDT: &fdt.Instance{
					Template: t.id + "-$TOI$.m4s",
					Files:    []fdt.File{{TOI: initTOI, Location: initName(t, began)}},
				},
			},
		})
	}

	fragments := []sls.Fragment{sls.NewFragment(sls.KindUSBD, 0, usbd.Marshal())}
	if r.app != nil {
		stsid.Channels = append(stsid.Channels, r.app.channel())
		fragments = append(fragments, sls.NewFragment(sls.KindHELD, 0, app.Marshal()))
	}

	return append(fragments,
		sls.NewFragment(sls.KindSTSID, uint32(began/showSeconds), stsid.Marshal()),
		sls.NewFragment(sls.KindMPD, r.version(second), r.manifest(began, second)))
}

func initName(t *track, began int64) string { return fmt.Sprintf("%s-init-%d.mp4", t.id, began) }

// manifest lists the Period on the air and, if there are several, the one before it.
func (r *routeService) manifest(began, second int64) []byte {
	root := xmldoc.New("MPD", mpd.Namespace).
		Set("type", "dynamic").
		Set("profiles", "urn:mpeg:dash:profile:isoff-live:2011").
		Set("availabilityStartTime", time.Unix(0, 0)).Set("publishTime", time.Unix(began, 0)).
		Set("minimumUpdatePeriod", time.Second).
		Set("minBufferTime", time.Second).
		Set("timeShiftBufferDepth", 6*time.Second)

	for start := max(began-showSeconds, 0); start <= began; start += showSeconds {
		period := root.Add("Period").
			Set("id", cmp.Or(r.periodID, fmt.Sprint(start))).
			Set("start", time.Duration(start)*time.Second)
		if r.app != nil {
			listedEvents(second, start).AddTo(period)
		}

		tracks, _ := r.showAt(start)
		for _, t := range tracks {
			set := period.Add("AdaptationSet").Set("contentType", string(t.kind())).Set("mimeType", t.kind().MIMEType())
			description := t.description()
			if r.app != nil && t.kind() == media.Video {
				description.InbandEvents = []mpd.Descriptor{{Scheme: EventScheme, Value: "tick"}}
			}

			description.DescribeSet(set)
			set.Add("SegmentTemplate").Set("timescale", 1).Set("duration", 1).Set("startNumber", start).
				Set("initialization", initName(t, start)).Set("media", t.id+"-$Number$.m4s")
			description.DescribeRepresentation(set.Add("Representation").Set("id", t.id))
		}
	}

	return root.Document()
}

func (t *track) description() mpd.Description {
	d := mpd.Description{Codecs: t.init.Codec, Language: t.language, Bandwidth: 32_000}
	role := "main"
	switch {
	case t.kind() == media.Video:
		d.Bandwidth = 500_000
		d.FrameRate = "30"
	case t.kind() == media.Text:
		role = "caption"
		d.Codecs = "stpp.ttml.im1t"
	case t.language != "en":
		role = "dub"
	}

	d.Roles = []mpd.Descriptor{{Scheme: mpd.RoleScheme, Value: cmp.Or(t.role, role)}}
	return d
}

func signalingPackets(fragments []sls.Fragment, version uint8) [][]byte {
	toi, data := sls.Bundle{Fragments: fragments}.Marshal(version)
	return objectPackets(0, toi, lct.CodepointPackage, data)
}

func objectPackets(tsi, toi uint32, codepoint uint8, data []byte) [][]byte {
	var packets [][]byte
	p := lct.Packet{Source: true, Codepoint: codepoint, TSI: tsi, TOI: toi, Length: int64(len(data))}
	for payload := range slices.Chunk(data, maxPayload) {
		p.Payload = payload
		p.CloseObject = int(p.Offset)+len(payload) == len(data)
		packets = append(packets, p.Append(nil))
		p.Offset += uint32(len(payload))
	}

	return packets
}
