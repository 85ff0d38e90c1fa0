package pool

import (
	"context"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/home/access"
	"github.com/atsc3gw/atsc3gw/internal/media/booking"
	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/station/simulator"
)

// evening is a household that does things at random, in a home whose two units have different antennas.
type evening struct {
	*rig
	random *rand.Rand
	// The keys of the next three are stations' bsids, which are their RF channels.
	recordings      map[uint16]booking.Booking
	viewers, guests map[uint16]bool
	isUnplugged     [2]bool
	isOccupied      [2][2]bool
	history         []string
}

var seeds = flag.Uint64("seeds", 3, "how many evenings TestRandomUseAndFaults plays")

var antennas = [2][]int{{14, 15, 16, 17}, {16, 17, 18, 19}}

func (e *evening) act() {
	bsid := uint16(14 + e.random.IntN(6))
	u := e.random.IntN(2)
	tuner := e.random.IntN(2)
	actions := []string{"record", "record", "watch", "watch", "lease", "unplug", "occupy", "cut", "scan"}
	action := actions[e.random.IntN(len(actions))]
	e.history = append(e.history, fmt.Sprint(action, " ", bsid, " ", u, " ", tuner))

	switch _, isRecording := e.recordings[bsid]; {
	case action == "record" && isRecording:
		e.Release(e.recordings[bsid].ID)
		delete(e.recordings, bsid)
	case action == "record":
		e.recordings[bsid] = book(bsid, 0, 10_000)
	case action == "watch":
		e.viewers[bsid] = !e.viewers[bsid]
	case action == "lease":
		e.guests[bsid] = !e.guests[bsid]
	case action == "unplug":
		e.isUnplugged[u] = !e.isUnplugged[u] && e.random.IntN(2) == 0
		e.units[u].Unplug(e.isUnplugged[u])
	case action == "occupy":
		e.isOccupied[u][tuner] = e.units[u].Occupy(tuner, !e.isOccupied[u][tuner])
	case action == "cut":
		e.units[u].Disconnect()
	default:
		_ = e.StartScan(WholeHome) // both units may be unplugged
	}
}

// ask makes each request once, and gives up at once where a real client would wait.
func (e *evening) ask() {
	ctx, cancel := context.WithCancel(e.t.Context())
	cancel()

	for bsid := uint16(14); bsid < 20; bsid++ {
		if b, isRecording := e.recordings[bsid]; isRecording {
			_ = e.Record(b) // check looks at the units
		}

		if e.viewers[bsid] {
			_ = e.Want(ctx, serviceOf(bsid), fmt.Sprint("viewer of ", bsid))
		}

		if e.guests[bsid] {
			if err := e.Want(access.AsGuest(ctx), serviceOf(bsid), "guest"); err != nil {
				require.Equal(e.t, ErrUnavailable, err)
			}
		}
	}
}

// mostServed returns, by brute force, how many of some stations the tuners that work can receive at once.
func (e *evening) mostServed(bsids []uint16, used uint) (most int) {
	if len(bsids) == 0 {
		return 0
	}

	most = e.mostServed(bsids[1:], used)
	for slot := range 4 {
		u := slot / 2
		works := !e.isUnplugged[u] && !e.isOccupied[u][slot%2] && used&(1<<slot) == 0
		if works && slices.Contains(antennas[u], int(bsids[0])) {
			most = max(most, 1+e.mostServed(bsids[1:], used|1<<slot))
		}
	}

	return most
}

func (e *evening) served(bsids []uint16) (count int) {
	var streams []string
	for i, u := range e.units {
		if !e.isUnplugged[i] {
			streams = append(streams, u.Streams()...)
		}
	}

	for _, bsid := range bsids {
		if strings.Contains(strings.Join(streams, " "), fmt.Sprint("/ch", bsid)) {
			count++
		}
	}

	return count
}

// check requires that as many recordings as can be are received, and beside them as many viewers' stations.
func (e *evening) check() {
	wanted := slices.Collect(maps.Keys(e.recordings))
	require.Equal(e.t, e.mostServed(wanted, 0), e.served(wanted), "recordings after %q", e.history)

	for bsid, isWatched := range e.viewers {
		if isWatched && !slices.Contains(wanted, bsid) {
			wanted = append(wanted, bsid)
		}
	}

	require.Equal(e.t, e.mostServed(wanted, 0), e.served(wanted), "viewers after %q", e.history)
	require.Len(e.t, e.listed(), 6, "no fault makes a scan forget a station: %q", e.history)
}

func TestRandomUseAndFaults(t *testing.T) {
	// settleTime covers a stall, the longest pause before a reconnection, and a search for devices.
	const settleTime = 20

	for seed := range *seeds {
		var units []*simulator.Tuner
		for _, channels := range antennas {
			stations := map[int]station.Options{}
			for _, channel := range channels {
				stations[channel] = onAir(uint16(channel), entry(fmt.Sprint(channel), uint16(channel)))
			}

			units = append(units, &simulator.Tuner{Formats: allFormats, Stations: stations})
		}

		withHome(t, home{units: units}, func(_ *testing.T, r *rig) {
			r.scanAll()
			e := &evening{rig: r, random: rand.New(rand.NewPCG(seed, 29)), recordings: map[uint16]booking.Booking{}}
			e.viewers = map[uint16]bool{}
			e.guests = map[uint16]bool{}
			for range 15 {
				for range 1 + e.random.IntN(4) {
					e.act()
					e.ask()
					e.pass(time.Duration(e.random.IntN(1500)) * time.Millisecond)
				}

				for range settleTime {
					e.ask()
					e.pass(time.Second)
				}

				e.check()
			}
		})
	}
}
