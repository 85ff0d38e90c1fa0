package directory

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/atsc3gw/atsc3gw/internal/live"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/tuner/driver"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
)

// lineupBSID is added to the major number of a lineup's channel, to give the channel the bsid that it lacks.
const lineupBSID = 64000

// DeviceStream is a channel of a lineup that a service can play from: the service's own, or its simulcast.
type DeviceStream struct {
	driver.Channel
	Source media.Source
	// IsFallback is true if the stream is used only while raw reception fails.
	IsFallback bool
}

// DeviceStreams matches services with device streams, and lists the channels that only a lineup has as services. It
// is not safe for concurrent use.
type DeviceStreams struct {
	lineups *Lineups
	store   *live.Store
	feed    *live.Feed

	streams map[media.ServiceID]DeviceStream
	listed  map[media.ServiceID]bool
	// encrypted holds the services whose media is encrypted although their SLT does not say so.
	encrypted map[media.ServiceID]bool
}

// NewDeviceStreams lists its services through a feed of the store.
func NewDeviceStreams(lineups *Lineups, services *live.Store, feed *live.Feed) *DeviceStreams {
	d := &DeviceStreams{lineups: lineups, store: services, feed: feed, listed: map[media.ServiceID]bool{}}
	d.encrypted = map[media.ServiceID]bool{}

	// The store may have restored channels that are no longer to be listed. The first Update then removes them.
	for _, c := range lineups.merged {
		d.listed[serviceOf(&c)] = true
	}

	return d
}

// Of returns a service's device stream, if it has one.
func (d *DeviceStreams) Of(id media.ServiceID) (stream DeviceStream, ok bool) {
	stream, ok = d.streams[id]
	return stream, ok
}

// Listed returns the services that only a lineup has.
func (d *DeviceStreams) Listed() []media.ServiceID { return slices.Collect(maps.Keys(d.listed)) }

// IsListed reports whether only a lineup has a service.
func (d *DeviceStreams) IsListed(id media.ServiceID) bool { return d.listed[id] }

func serviceOf(c *driver.Channel) media.ServiceID {
	major, _, _ := strings.Cut(c.Number, ".")
	number, _ := strconv.Atoi(major)

	return media.ServiceID{BSID: lineupBSID + uint16(number), Service: c.Minor}
}

// Update works everything out anew. broadcast holds the services that an SLT lists.
func (d *DeviceStreams) Update(broadcast []media.ServiceID, listsATSC1 bool) {
	listedBefore := d.listed
	d.listed = map[media.ServiceID]bool{}
	d.streams = map[media.ServiceID]DeviceStream{}

	isTaken := map[string]bool{}
	for _, id := range broadcast {
		if own := d.match(id); own != nil {
			isTaken[own.Number] = true
		}
	}

	for _, c := range d.lineups.merged {
		if c.IsNextGen && !c.IsHidden && !isTaken[c.Number] {
			d.list(c)
		}
	}

	for _, s := range d.streams {
		isTaken[s.Number] = true
	}

	for _, c := range d.lineups.merged {
		if !c.IsNextGen && !c.IsHidden && listsATSC1 && !isTaken[c.Number] {
			d.list(c)
		}
	}

	for id := range listedBefore {
		if !d.listed[id] {
			d.feed.RemoveService(id)
		}
	}
}

// match finds the device stream of a service that an SLT lists, and returns the lineup's entry for that service.
func (d *DeviceStreams) match(id media.ServiceID) *driver.Channel {
	lineup := d.lineups.merged
	service := d.store.Service(id)
	if service == nil || len(lineup) == 0 {
		return nil
	}

	// The finding must be kept, because the simulcast replaces the media that shows the encryption.
	snapshot, _ := service.Snapshot()
	if snapshot.State == media.StateEncrypted && !snapshot.Entry.Protected {
		d.encrypted[id] = true
	}

	own := findOwn(lineup, &snapshot.Entry)
	simulcast := findSimulcast(lineup, &snapshot.Entry)
	switch isEncrypted := snapshot.Entry.Protected || d.encrypted[id]; {
	case isEncrypted && simulcast != nil:
		d.streams[id] = DeviceStream{Channel: *simulcast, Source: media.SourceSimulcast}
	case !isEncrypted && own != nil && !own.IsProtected:
		d.streams[id] = DeviceStream{Channel: *own, Source: media.SourceTuner, IsFallback: true}
	}

	return own
}

// list makes a service of a lineup's channel.
func (d *DeviceStreams) list(c driver.Channel) {
	id := serviceOf(&c)
	info := &media.Service{
		ID:     id,
		Name:   c.Name,
		Source: media.SourceTuner,
		Stage:  media.StageDescribed,
		Entry: lls.Service{
			ID:        id.Service,
			Name:      c.Name,
			Major:     c.Major,
			Minor:     c.Minor,
			Category:  lls.CategoryVideo,
			Protected: c.IsProtected,
		},
	}

	if !c.IsNextGen {
		info.Source = media.SourceATSC1
	}

	if !c.IsProtected {
		d.streams[id] = DeviceStream{Channel: c, Source: info.Source}
	} else if simulcast := findSimulcast(d.lineups.merged, &info.Entry); simulcast != nil {
		d.streams[id] = DeviceStream{Channel: *simulcast, Source: media.SourceSimulcast}
	}

	d.listed[id] = true
	d.feed.UpdateService(info)
}
