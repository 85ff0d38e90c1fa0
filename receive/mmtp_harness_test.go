package receive

import (
	"bytes"
	"fmt"
	"slices"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/mmt"
)

// mmtAir sends MMTP, with sequence numbers that soon wrap.
type mmtAir struct {
	*air
	sequence uint32
}

func newMMTAir(serviceIDs ...uint16) *mmtAir {
	a := &mmtAir{air: newAir(), sequence: 1<<32 - 9}
	var entries []lls.Service
	for _, id := range serviceIDs {
		e := entry(id, home)
		e.Signaling.Protocol = lls.ProtocolMMTP
		entries = append(entries, e)
	}

	a.slt(0, 7, entries...)
	return a
}

func (a *mmtAir) packets(payloadType uint8, id uint16, size int, units ...mmt.Unit) (packets [][]byte) {
	for _, u := range units {
		for _, part := range u.Split(size) {
			p := mmt.Packet{Type: payloadType, ID: id, Sequence: a.sequence, Payload: mmt.MarshalUnits(part)}
			if payloadType == mmt.TypeSignaling {
				p.Payload = mmt.MarshalMessageUnits(part)
			}

			packets = append(packets, p.Marshal(0))
			a.sequence++
		}
	}

	return packets
}

func (a *mmtAir) sendAll(packets [][]byte) {
	for _, p := range packets {
		a.send(p)
	}
}

func (a *mmtAir) message(data []byte) {
	a.sendAll(a.packets(mmt.TypeSignaling, 0, 50, mmt.Unit{Data: mmt.MarshalSigned(data, []byte("signature"))}))
}

func (a *mmtAir) content(serviceID uint16, kind mmt.ContentType, data string) {
	a.message((&mmt.Content{ServiceID: serviceID, Type: kind, Data: []byte(data)}).Marshal())
}

func (a *mmtAir) usbd(serviceID uint16, children string) {
	a.content(serviceID, mmt.ContentUSBD,
		`<BundleDescriptionMMT><UserServiceDescription>`+children+`</UserServiceDescription></BundleDescriptionMMT>`)
}

func (a *mmtAir) list(name string, assets ...mmt.Asset) {
	a.message((&mmt.Table{ID: mmt.TableComplete, Package: name, Assets: assets}).Marshal())
}

func asset(id uint16) mmt.Asset {
	return mmt.Asset{ID: fmt.Sprint("asset", id), Type: "stpp", PacketID: id}
}

// stamp says that an MPU is presented at the second of its number.
func stamp(id uint16, number uint32) mmt.Unit {
	stamped := asset(id)
	stamped.Timestamps = []mmt.Timestamp{{MPU: number, Time: time.Unix(int64(number), 0)}}
	return mmt.Unit{Data: (&mmt.Table{ID: 0x12, Assets: []mmt.Asset{stamped}}).Marshal()}
}

func sampleData(fragment, sample uint32) []byte {
	return bytes.Repeat(fmt.Append(nil, fragment, sample), 30)
}

// mpuUnits makes an MPU of a second, with two samples in each fragment and two MFUs for each sample.
func mpuUnits(number, fragments uint32) []mmt.Unit {
	units := []mmt.Unit{{Type: mmt.UnitMPUMetadata, MPU: number, Data: bmff.CaptionInit(1200)}}
	for f := uint32(1); f <= fragments; f++ {
		sample := bmff.Sample{Duration: 600 / fragments, Size: 90}
		moof := bmff.Fragment{Sequence: f, Samples: []bmff.Sample{sample, sample}}
		units = append(units, mmt.Unit{Type: mmt.UnitFragmentMetadata, MPU: number, Data: moof.Header(1)})
		for s := uint32(1); s <= 2; s++ {
			mfu := mmt.Unit{
				Type:     mmt.UnitMFU,
				MPU:      number,
				Fragment: f,
				Sample:   s,
				Data:     mmt.WithHint(f, s, sampleData(f, s)[:40]),
			}

			hint := mfu
			rest := mfu
			hint.Type = mmt.UnitHint
			rest.Offset = 40
			rest.Data = sampleData(f, s)[40:]
			units = append(units, hint, mfu, rest)
		}
	}

	return units
}

// mpu sends a stamped MPU, less the units at the given indexes, and lets its second pass.
func (a *mmtAir) mpu(id uint16, number uint32, lost ...int) {
	a.sendAll(a.packets(mmt.TypeSignaling, id, 1000, stamp(id, number)))
	for i, u := range mpuUnits(number, 2) {
		packets := a.packets(mmt.TypeMPU, id, 1000, u)
		if !slices.Contains(lost, i) {
			a.sendAll(packets)
		}
	}

	a.wait(time.Second)
}

// samples gives each sample of the segments as its time and the start of its data.
func samples(t require.TestingT, segments ...*media.Segment) (all []string) {
	for _, s := range segments {
		boxes, err := s.Track.Init.ParseSegment(s.Data, 0)
		require.NoError(t, err)
		for _, f := range boxes {
			at := f.DecodeTime
			for _, sample := range f.Samples {
				require.Equal(t, bytes.Repeat(sample.Data[:3], 30), sample.Data)
				all = append(all, fmt.Sprintf("%v %s", media.Duration(int64(at), 1200), sample.Data[:3]))
				at += uint64(sample.Duration)
			}
		}
	}

	return all
}
