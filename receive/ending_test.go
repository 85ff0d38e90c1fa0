package receive

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/lct"
	"github.com/atsc3gw/atsc3gw/internal/wire/mmt"
)

// tunedToMedia returns an air whose channel 1 has its MPD and init segment.
func tunedToMedia() *air {
	a := tuned(mediaChannel)
	a.object(0, 2, 0, `<MPD>`+period("p", "")+`</MPD>`)
	a.object(1, 999, 5, initSegment(1000))

	return a
}

// tenSamples returns the packets of a segment of ten samples. About one fits each.
func tenSamples(second uint32) []lct.Packet {
	fragment := bmff.Fragment{DecodeTime: uint64(second) * 1000}
	for range 10 {
		fragment.Samples = append(fragment.Samples, bmff.Sample{Duration: 100, Size: 300, Data: make([]byte, 300)})
	}

	return packets(1, second, 8, string(bmff.Segment{fragment}.Marshal(1)), 320)
}

func (a *air) sampleCounts() (counts []int) {
	for _, s := range a.segments {
		counts = append(counts, s.Samples)
	}

	return counts
}

func TestALengthThatComesInTheLastPacket(t *testing.T) {
	for name, c := range map[string]struct {
		closing  int // how many packets have the Close Object flag
		loseLast bool
		samples  []int
		reasons  []fault.Reason
	}{
		"whole":          {1, false, []int{10, 10, 10}, nil},
		"closed early":   {3, false, []int{10, 10, 10}, nil},
		"lost":           {1, true, []int{10, 9, 10}, []fault.Reason{fault.LostObject}},
		"early and lost": {3, true, []int{10, 9, 10}, []fault.Reason{fault.LostObject}},
	} {
		t.Run(name, func(t *testing.T) {
			a := tunedToMedia()
			for second := range uint32(3) {
				all := tenSamples(second + 1)
				for i, p := range all {
					isLast := i == len(all)-1
					p.CloseObject = len(all)-i <= c.closing
					if !isLast {
						p.Length = lct.UnknownLength
					}

					if !isLast || !c.loseLast || second != 1 {
						a.send(p.Append(nil))
					}

					a.wait(250 * time.Millisecond)
				}
			}

			require.Equal(t, c.samples, a.sampleCounts())
			require.Equal(t, c.reasons, a.reasons())
		})
	}
}

func TestAFileThatIsClosedEarlyComesWhole(t *testing.T) {
	a := tuned(versionedChannel("a"))
	content := strings.Repeat("x", 500)
	for i, p := range packets(1, 5, 1, content, 100) {
		p.Length = lct.UnknownLength
		p.CloseObject = i >= 2
		a.send(p.Append(nil))
		a.wait(100 * time.Millisecond)
	}

	a.wait(time.Second)
	require.Len(t, a.files, 1)
	require.Equal(t, content, a.received()["f"])
}

func TestWhatIsOpenAtTheEndIsSalvaged(t *testing.T) {
	t.Run("ROUTE", func(t *testing.T) {
		a := tunedToMedia()
		for _, p := range tenSamples(1)[:5] {
			a.send(p.Append(nil))
		}

		a.Interrupt()
		require.Equal(t, []int{4}, a.sampleCounts())
		a.requireNoFaults(t)
	})

	t.Run("MMTP sound whose moof was to come last", func(t *testing.T) {
		init, fragmentAt := station.Clip("rising")
		a := newMMTAir(1)
		a.list("p", asset(5))
		a.sendAll(a.packets(mmt.TypeSignaling, 5, 1000, stamp(5, 1)))
		a.sendAll(a.packets(mmt.TypeMPU, 5, 1000, mmt.Unit{Type: mmt.UnitMPUMetadata, MPU: 1, Data: init.Data}))
		for i, sample := range fragmentAt(0).Samples[:30] {
			unit := mmt.Unit{Type: mmt.UnitMFU, MPU: 1, Fragment: 1, Sample: uint32(i + 1), Data: sample.Data}
			if i != 7 {
				a.sendAll(a.packets(mmt.TypeMPU, 5, 1000, unit))
			}
		}

		a.Interrupt()
		require.Equal(t, []int{29}, a.sampleCounts())
		require.EqualValues(t, 30*1024, a.segments[0].Duration)
	})

	t.Run("MMTP", func(t *testing.T) {
		a := newMMTAir(1)
		a.list("p", asset(5))
		a.sendAll(a.packets(mmt.TypeSignaling, 5, 1000, stamp(5, 1)))
		units := mpuUnits(1, 2)
		a.sendAll(a.packets(mmt.TypeMPU, 5, 1000, units[:len(units)-1]...))

		a.Interrupt()
		require.Equal(t, []int{3}, a.sampleCounts())
		a.requireNoFaults(t)
	})
}
