package pool

import (
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/tuner/allocate"
	"github.com/atsc3gw/atsc3gw/internal/tuner/directory"
)

// doubtTime is how long a signal that a device has failed to receive comes after the others.
const doubtTime = time.Minute

// signalKey is a raw signal or a device stream, on any tuner of one device.
type signalKey struct {
	directory.Place
	number string
}

// coverage says which tuners can receive a service, from what the directory knows and what has failed lately.
type coverage struct {
	roster      *roster
	frequencies *directory.Frequencies
	lineups     *directory.Lineups
	streams     *directory.DeviceStreams

	// fallingBack holds the services that play from their device stream because raw reception has failed.
	fallingBack map[media.ServiceID]bool
	failedAt    map[signalKey]time.Time
	// tried holds the places that a scan or a background scan has examined since the start.
	tried map[directory.Place]bool
}

func newCoverage(r *roster, f *directory.Frequencies, l *directory.Lineups, s *directory.DeviceStreams) *coverage {
	return &coverage{
		roster:      r,
		frequencies: f,
		lineups:     l,
		streams:     s,
		fallingBack: map[media.ServiceID]bool{},
		failedAt:    map[signalKey]time.Time{},
		tried:       map[directory.Place]bool{},
	}
}

func (cov *coverage) carries(id media.ServiceID) bool {
	return cov.streams.IsListed(id) || len(cov.frequencies.CarriersOf(id)) > 0
}

func (cov *coverage) hasScanned() bool {
	return len(cov.lineups.Devices())+len(cov.frequencies.All()) > 0
}

// streamInUse returns the device stream that a service plays from, unless it plays from the raw signal.
func (cov *coverage) streamInUse(id media.ServiceID) (stream directory.DeviceStream, ok bool) {
	stream, ok = cov.streams.Of(id)
	if !ok || (stream.IsFallback && !cov.fallingBack[id]) {
		return directory.DeviceStream{}, false
	}

	return stream, true
}

// needs is the pool's allocate.Needs. It returns nothing for a service that has nothing to tune to.
func (cov *coverage) needs(id media.ServiceID) (needs [][]allocate.Option) {
	if stream, ok := cov.streamInUse(id); ok {
		return [][]allocate.Option{cov.streamOptions(id, stream)}
	}

	// Any one duplicate will do, but each service portion takes a tuner.
	var whole []directory.Carrier
	var stations []uint16
	portions := map[uint16][]directory.Carrier{}
	for _, c := range cov.frequencies.CarriersOf(id) {
		if !c.IsServicePortion {
			whole = append(whole, c)
			continue
		}

		if portions[c.Station] == nil {
			stations = append(stations, c.Station)
		}

		portions[c.Station] = append(portions[c.Station], c)
	}

	if len(whole) > 0 {
		needs = append(needs, cov.rawOptions(whole))
	}

	for _, bsid := range stations {
		needs = append(needs, cov.rawOptions(portions[bsid]))
	}

	return needs
}

func (cov *coverage) streamOptions(id media.ServiceID, stream directory.DeviceStream) (options []allocate.Option) {
	offering := cov.lineups.Offering(stream.Number)
	for _, t := range cov.roster.tuners {
		if !slices.Contains(offering, t.device.ID) || (stream.IsNextGen && !t.isNextGen) {
			continue
		}

		_, hasFailed := cov.failedAt[signalKey{Place: directory.Place{Device: t.device.ID}, number: stream.Number}]
		options = append(options, allocate.Option{
			Tuning:     allocate.Tuning{Tuner: t.index, Number: stream.Number, Service: id},
			IsWasteful: t.isNextGen && !stream.IsNextGen,
			IsDoubtful: hasFailed,
			IsBlocked:  t.isBlocked(),
		})
	}

	return options
}

// rawOptions returns the tuners for some frequencies. While no device that has them answers, it adds the devices that
// have not tried them yet, because a new device is most likely on the same antenna.
func (cov *coverage) rawOptions(carriers []directory.Carrier) (options []allocate.Option) {
	isReachable := false
	for _, c := range carriers {
		if d := cov.roster.device(c.Device); d != nil {
			options = append(options, cov.optionsOn(d, c.Channel, c.IsUnproven)...)
			isReachable = isReachable || !d.isUnreachable
		}
	}

	for _, d := range cov.roster.devices {
		at := directory.Place{Device: d.ID, Channel: carriers[0].Channel}
		if !isReachable && !cov.tried[at] && !cov.frequencies.Has(at) {
			options = append(options, cov.optionsOn(d, at.Channel, true)...)
		}
	}

	return options
}

// optionsOn returns a device's tuners for the raw signal of an RF channel.
func (cov *coverage) optionsOn(d *device, channel int, isDoubtful bool) (options []allocate.Option) {
	_, hasFailed := cov.failedAt[signalKey{Place: directory.Place{Device: d.ID, Channel: channel}}]
	for _, t := range d.tuners {
		if t.isNextGen {
			options = append(options, allocate.Option{
				Tuning:     allocate.Tuning{Tuner: t.index, Channel: channel},
				IsDoubtful: isDoubtful || hasFailed,
				IsBlocked:  t.isBlocked(),
			})
		}
	}

	return options
}
