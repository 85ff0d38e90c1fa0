package receive

import (
	"bytes"
	"log/slog"
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/media"
)

// panickySink panics at each segment of one service, for as long as it is told to.
type panickySink struct {
	*air
	panicking bool
}

func (s *panickySink) AddSegment(id media.ServiceID, segment *media.Segment) {
	if s.panicking && id == first {
		panic("out of cheese")
	}

	s.air.AddSegment(id, segment)
}

func TestAPanicCostsOnlyItsServiceWhichStartsAgain(t *testing.T) {
	var log bytes.Buffer

	a := newAir()
	sink := &panickySink{air: a, panicking: true}
	a.Receiver = New(sink, &a.faults)
	a.Log = slog.New(slog.NewTextHandler(&log, nil))

	neighbour := netip.MustParseAddrPort("239.0.0.2:5000")
	a.slt(0, 7, entry(1, home), entry(2, neighbour))
	send := func(dst netip.AddrPort, second uint32) {
		a.dst = dst
		a.fragment(`<S-TSID><RS>` + mediaChannel + `</RS></S-TSID>`)
		a.object(0, 2, 0, `<MPD>`+period("p", "")+`</MPD>`)
		a.object(1, 999, 5, initSegment(1000))
		a.send(packets(1, 500+second, 8, mediaSegment(99, 500), 100)[0].Append(nil))
		a.object(1, second, 8, mediaSegment(uint64(second), 10))
		a.wait(time.Second)
	}

	ofTables := a.budget.Used()
	send(home, 1)
	require.Equal(t, ofTables+a.held.size(), a.budget.Used(), "what the crashed reception held is given back")

	send(neighbour, 1)
	require.Len(t, a.segments, 1)
	require.Contains(t, a.faults.Counts(), fault.Count{
		Service: "7-1",
		Reason:  fault.Crashed,
		Count:   1,
		Last:    "panic: out of cheese",
	})

	require.Contains(t, log.String(), "panickySink")

	sink.panicking = false
	send(home, 2)
	require.Len(t, a.segments, 2)
}

func TestAChannelThatTurnsIntoARepairFlowDropsWhatWaited(t *testing.T) {
	a := tuned(mediaChannel)
	a.object(1, 999, 5, initSegment(1000))
	a.object(1, 1, 8, mediaSegment(1, 10))

	a.fragment(`<S-TSID><RS><LS tsi="1"><RepairFlow><FECParameters><ProtectedObject tsi="2"/></FECParameters>
		</RepairFlow></LS></RS></S-TSID>`)
	a.object(0, 2, 0, `<MPD>`+period("p", "")+`</MPD>`)

	require.Equal(t, []fault.Reason{fault.Undescribed}, a.reasons())
}
