package station

import (
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/event"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/mmt"
	"github.com/atsc3gw/atsc3gw/internal/wire/mpd"
	"github.com/atsc3gw/atsc3gw/internal/wire/ntp"
)

const firstPacketID = 0x20

// mmtpService sends one MPU per track and second, numbered by its Unix time. In odd
// seconds the movie fragment's metadata follows its samples.
type mmtpService struct {
	listing   lls.Service
	tracks    []*track
	events    bool
	moofFirst bool // always
	sequences map[uint16]uint32
}

func (m *mmtpService) entry() lls.Service { return m.listing }

func (m *mmtpService) transmit(second int64) []packetFlow {
	flows := []packetFlow{
		m.packets(second, 0, mmt.TypeSignaling, messagePayloads(slices.Concat(m.signaling(),
			m.eventSignaling(second))...)),
	}

	for i, t := range m.tracks {
		fragment := t.fragment(second)
		if message := inbandEvent(second); message != nil && m.events && i == 0 {
			fragment.Leading = [][]byte{message.Evti()}
		}

		flows = append(flows, m.mpuFlow(i, uint32(second), fragment, m.moofFirst || second%2 == 0))
	}

	return flows
}

// mpuFlow returns an MPU of the nth track, after the table that gives its time.
func (m *mmtpService) mpuFlow(n int, number uint32, fragment bmff.Fragment, moofFirst bool) packetFlow {
	t := m.tracks[n]
	start, _ := bmff.Segment{fragment}.Span()
	asset := m.asset(n)
	asset.Timestamps = []mmt.Timestamp{
		{MPU: number, Time: time.Unix(0, int64(media.Duration(start, t.init.Timescale)))},
	}
	subset := mmt.Table{ID: mmt.TableSubsetZero + 1 + uint8(n), Version: uint8(number), Assets: []mmt.Asset{asset}}

	flow := m.packets(int64(number), asset.PacketID, mmt.TypeSignaling, messagePayloads(subset.Marshal()))
	mpu := m.packets(int64(number), asset.PacketID, mmt.TypeMPU, mpuPayloads(t, number, fragment, moofFirst))
	flow.packets = append(flow.packets, mpu.packets...)

	return flow
}

func (m *mmtpService) asset(i int) mmt.Asset {
	return mmt.Asset{
		ID:       "urn:atsc3gw:" + m.tracks[i].id,
		Type:     m.tracks[i].init.Format,
		Default:  true,
		PacketID: firstPacketID + uint16(i),
	}
}

func (m *mmtpService) signaling() [][]byte {
	usbd := mmt.USBD{ServiceID: m.listing.ID, Names: []string{m.listing.Name}, Package: m.listing.Name}
	table := mmt.Table{ID: mmt.TableComplete, Package: usbd.Package}
	var descriptors [][]byte
	for i, t := range m.tracks {
		asset := m.asset(i)
		component := mmt.Component{ID: asset.ID, Type: mmt.ComponentVideo}
		const languagePresent = 0x04
		switch t.kind() {
		case media.Audio:
			component.Type = mmt.ComponentAudio
			fields := new(bits.Writer).
				Append([]byte(asset.Type)).
				U8(1).
				U8(0x3f).
				U8(0).
				U8(languagePresent).
				U8(0).
				Prefixed(8, []byte(t.language))
			descriptors = append(descriptors, m.content(mmt.ContentAudio, 0,
				mmt.MarshalProperties(mmt.ContentAudio, asset.ID, fields.Bytes())))

		case media.Text:
			component.Type = mmt.ComponentCaptions
			fields := new(bits.Writer).Prefixed(8, []byte(t.language)).U16(0x000f)
			descriptors = append(descriptors, m.content(mmt.ContentCaptions, 0,
				mmt.MarshalProperties(mmt.ContentCaptions, asset.ID, fields.Bytes())))

		case media.Video:
		}

		usbd.Components = append(usbd.Components, component)
		table.Assets = append(table.Assets, asset)
	}

	return append([][]byte{m.content(mmt.ContentUSBD, 0, usbd.Marshal()), table.Marshal()}, descriptors...)
}

func (m *mmtpService) eventSignaling(second int64) [][]byte {
	if !m.events {
		return nil
	}

	anchor := second - second%listedSeconds
	video := m.asset(0).ID
	aei := event.AEI{
		AssetID: video,
		MPU:     uint32(anchor),
		Anchor:  time.Unix(anchor, 0),
		Streams: []mpd.EventStream{listedEvents(second, anchor)},
	}

	stream := new(bits.Writer).Prefixed(8, []byte(EventScheme)).Prefixed(8, []byte("tick")).Bytes()
	return [][]byte{
		m.content(mmt.ContentAEI, uint8(second/listedSeconds), aei.Marshal()),
		m.content(mmt.ContentInbandEvents, 0, mmt.MarshalProperties(mmt.ContentInbandEvents, video, stream)),
	}
}

func (m *mmtpService) content(kind mmt.ContentType, version uint8, data []byte) []byte {
	return (&mmt.Content{ServiceID: m.listing.ID, Type: kind, Version: version, Data: data}).Marshal()
}

func (m *mmtpService) packets(second int64, id uint16, payloadType uint8, payloads [][]byte) packetFlow {
	f := packetFlow{dst: m.listing.Signaling.Dst}
	for _, payload := range payloads {
		p := mmt.Packet{Type: payloadType, ID: id, Sequence: m.sequences[id], Payload: payload}
		f.packets = append(f.packets, p.Marshal(ntp.Seconds(time.Unix(second, 0))<<16))
		m.sequences[id]++
	}

	return f
}

func messagePayloads(messages ...[]byte) (payloads [][]byte) {
	for _, message := range messages {
		for _, part := range (mmt.Unit{Data: message}).Split(maxPayload) {
			payloads = append(payloads, mmt.MarshalMessageUnits(part))
		}
	}

	return payloads
}

// mpuPayloads cuts one MPU into MMTP payloads. Small samples share a packet.
func mpuPayloads(t *track, number uint32, fragment bmff.Fragment, moofFirst bool) (payloads [][]byte) {
	units := mpuUnits(t, number, fragment, moofFirst)
	for len(units) > 0 {
		count := aggregatedCount(units)
		if count > 1 {
			payloads = append(payloads, mmt.MarshalUnits(units[:count]...))
		} else {
			for _, part := range units[0].Split(maxPayload) {
				payloads = append(payloads, mmt.MarshalUnits(part))
			}
		}

		units = units[count:]
	}

	return payloads
}

// mpuUnits returns an MPU's metadata, and then its samples with their moof before or after them.
func mpuUnits(t *track, number uint32, fragment bmff.Fragment, moofFirst bool) []mmt.Unit {
	fragment.Sequence = 1
	fragment.DecodeTime = 0

	units := []mmt.Unit{{Type: mmt.UnitMPUMetadata, MPU: number, Data: mpuMetadata(t, number, fragment.Leading)}}
	for i, sample := range fragment.Samples {
		n := uint32(i + 1)
		data := mmt.WithHint(1, n, sample.Data)
		units = append(units, mmt.Unit{Type: mmt.UnitMFU, MPU: number, Fragment: 1, Sample: n, Data: data})
	}

	moof := mmt.Unit{Type: mmt.UnitFragmentMetadata, MPU: number, Data: fragment.Header(t.init.TrackID)}
	if moofFirst {
		return slices.Insert(units, 1, moof)
	}

	return append(units, moof)
}

// aggregatedCount returns how many of the first units fit one packet. Only MFUs share one.
func aggregatedCount(units []mmt.Unit) int {
	const headerSize = 16

	count := 1
	size := len(units[0].Data)
	for count < len(units) && units[0].Type == mmt.UnitMFU && units[count].Type == mmt.UnitMFU {
		size += len(units[count].Data) + headerSize
		if size > maxPayload {
			break
		}

		count++
	}

	return count
}

// mpuMetadata returns an MPU's ftyp, mmpu, events and moov. The moov has a hint track as those of real
// senders do, if only in name.
func mpuMetadata(t *track, number uint32, events [][]byte) []byte {
	const (
		complete = 0x80
		textID   = 1
	)

	mmpu := new(bits.Writer).U32(0).U8(complete).U32(number).U32(textID).Prefixed(32, []byte(t.id)).Bytes()
	hint := bmff.Make("trak", bmff.Make("mdia", bmff.Make("hdlr", bmff.Words(0, 0), []byte("hint"),
		bmff.Words(0, 0, 0, 0))))
	return slices.Concat(bmff.Make("ftyp", []byte("mpuf"), bmff.Words(0), []byte("isommpuf")), bmff.Make("mmpu", mmpu),
		slices.Concat(events...), bmff.Make("moov", bmff.Find(t.init.Data, "moov"), hint))
}
