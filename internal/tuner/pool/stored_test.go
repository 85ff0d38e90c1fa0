package pool

import (
	"encoding/json"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/station/simulator"
	"github.com/atsc3gw/atsc3gw/internal/store"
)

// Releases before the pool stored a frequency under the input's spec, and one lineup for all HDHomeRuns. The station on
// RF 15 sends bsid 14 too, and so has been given another.
var earlierRecords = map[string]string{
	"hdhomerun:// 14": `{"channel":14,"plps":[0,1],"bsids":{"14":14},
		"services":{"14-1":{"name":"2.1 A","identity":"1 2.1 \"A\" \"\"","group":"239.255.30.1"}}}`,
	"hdhomerun://192.0.2.7 14": `{"channel":14,"plps":[0,1],"bsids":{"14":14},
		"services":{"14-1":{"name":"2.1 A","identity":"1 2.1 \"A\" \"\"","group":"239.255.30.1"}}}`,
	"hdhomerun://192.0.2.7 15": `{"channel":15,"plps":[0],"bsids":{"14":65535},"memory":{"slts":[]},
		"services":{"65535-1":{"name":"3.1 B","identity":"1 3.1 \"B\" \"\"","group":"239.255.30.1"}}}`,
	"lineup hdhomerun": `{"lineup":[{"number":"104.1","major":4,"minor":1,"name":"OWN","nextGen":true}]}`,
	"udp://alp0 20":    `{"channel":20,"bsids":{"20":20},"services":{"20-1":{"name":"9.1 USB"}}}`,
}

func TestWhatEarlierReleasesStoredOpensWhole(t *testing.T) {
	stations := map[int]station.Options{14: onAir(14, entry("A", 2)), 15: onAir(14, entry("B", 3))}
	own := []simulator.Channel{{Number: "104.1", Name: "OWN", IsNextGen: true, Stream: television(t)}}
	h := home{units: []*simulator.Tuner{
		{Formats: allFormats, Stations: map[int]station.Options{14: stations[14]}, Channels: own},
		{Formats: allFormats, Stations: stations},
	}}
	h.prepare = func(r *rig) {
		for key, record := range earlierRecords {
			r.db.Put(store.TableFrequencies, key, json.RawMessage(record))
		}

		r.device.host.Store("")
		r.units[1].host.Store("")
	}

	withHome(t, h, func(t *testing.T, r *rig) {
		for _, bsid := range []uint16{14, 65535, 64104} {
			require.True(t, r.Carries(serviceOf(bsid)), "%d is known before any unit answers", bsid)
		}

		require.False(t, r.Carries(serviceOf(20)), "no input has that interface")

		r.device.host.Store("a.test")
		r.units[1].host.Store("b.test")
		r.pass(5 * time.Minute)
		r.restart()
		r.watchAll(3*time.Second, 14, 65535, 64104)
		require.ElementsMatch(t, []string{"14-1 A", "65535-1 B", "64104-1 OWN"}, r.listed())
		require.Contains(t, r.units[1].signals(), "ch15p0p1?format=alp-pcap")

		var keys []string
		require.NoError(t, r.db.Flush())
		store.Load(r.db, store.TableFrequencies, func(key string, _ *json.RawMessage) { keys = append(keys, key) })
		require.Equal(t, []string{
			"hdhomerun://10A0000A 14",
			"hdhomerun://10A0000B 14",
			"hdhomerun://10A0000B 15",
			"lineup hdhomerun://10A0000A",
			"udp://alp0 20",
		}, keys)
	})
}

func TestRecordsOpenUnderASpecWithoutAScheme(t *testing.T) {
	own := []simulator.Channel{{Number: "104.1", Name: "OWN", IsNextGen: true}}
	stations := map[int]station.Options{14: onAir(14, entry("A", 2))}
	h := home{units: []*simulator.Tuner{{Formats: allFormats, Stations: stations, Channels: own}}}
	h.names = []string{"a.test"}
	h.prepare = func(r *rig) {
		r.hasBareSpecs = true
		r.db.Put(store.TableFrequencies, "a.test 14", json.RawMessage(earlierRecords["hdhomerun:// 14"]))
		r.db.Put(store.TableFrequencies, "lineup a.test", json.RawMessage(earlierRecords["lineup hdhomerun"]))
		r.device.host.Store("")
	}

	withHome(t, h, func(t *testing.T, r *rig) {
		for _, when := range []string{"as an earlier release stored them", "as the unit has adopted them"} {
			require.True(t, r.Carries(serviceOf(14)), when)
			require.True(t, r.Carries(serviceOf(64104)), when)

			r.device.host.Store("a.test")
			r.pass(15 * time.Second)
			r.device.host.Store("")
			r.restart()
		}
	})
}
