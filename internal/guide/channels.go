package guide

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/sg"
)

var notInID = regexp.MustCompile(`[^A-Za-z0-9]+`)

// Channel is a service that a guide describes, or that is received, or both.
type Channel struct {
	// ID is the id of the received service, or one that is made from the guide's if the service is not
	// received.
	ID           string
	Received     *media.Service
	GlobalID     string
	Major, Minor uint16
	Name         string
	sg.Details
	// BSID names the broadcast stream whose guide describes the channel, and Now is the time by its clock.
	BSID uint16
	Now  time.Time

	key       string
	fragments []describedService
}

// describedService is a Service fragment, and the service that sends its guide.
type describedService struct {
	*sg.Fragment
	station media.ServiceID
}

// Number returns the channel number, like "3.1", or "".
func (c *Channel) Number() string { return media.ChannelNumber(c.Major, c.Minor) }

// channelKey returns a key that is the same for one service in the guides of several broadcasts.
func (s describedService) channelKey() string {
	if key := cmp.Or(s.GlobalID, media.ChannelNumber(s.Major, s.Minor)); key != "" {
		return key
	}

	return fmt.Sprint(s.station, " ", s.ID)
}

// Channels joins the guide's services to those received: by globalServiceID, then by
// channel number. A fragment's id says nothing, even where it looks like a serviceId.
func (g *Guide) Channels(received []*media.Service) []Channel {
	g.lock()
	defer g.unlock()

	described := g.described()
	taken := map[string]bool{}
	for _, s := range received {
		taken[s.Entry.GlobalID] = true
	}

	var channels []Channel
	linked := map[string]bool{}
	for _, s := range received {
		i := slices.IndexFunc(described, func(c Channel) bool {
			return c.GlobalID != "" && c.GlobalID == s.Entry.GlobalID
		})
		if i < 0 {
			i = slices.IndexFunc(described, func(c Channel) bool {
				return c.Major != 0 && c.Number() == s.Channel() && (c.GlobalID == "" || !taken[c.GlobalID])
			})
		}

		c := Channel{BSID: s.ID.BSID, Now: g.now(s.ID.BSID)}
		if i >= 0 {
			c = described[i]
			linked[described[i].key] = true
		}

		c.ID = s.ID.String()
		c.Received = s
		c.Name = cmp.Or(s.Name, c.Name)
		c.GlobalID = cmp.Or(c.GlobalID, s.Entry.GlobalID)
		if s.Entry.Major != 0 {
			c.Major = s.Entry.Major
			c.Minor = s.Entry.Minor
		}

		channels = append(channels, c)
	}

	channels = append(channels, slices.DeleteFunc(described, func(c Channel) bool { return linked[c.key] })...)
	slices.SortStableFunc(channels, func(a, b Channel) int {
		return cmp.Or(cmp.Compare(a.Major-1, b.Major-1), cmp.Compare(a.Minor, b.Minor))
	})
	return channels
}

// described returns a channel for each service that any station's guide describes.
func (g *Guide) described() []Channel {
	byKey := map[string]Channel{}
	ids := map[string]bool{}
	for _, s := range g.stationsInOrder() {
		bsid := s.id.BSID
		now := g.now(bsid)
		services := s.services
		for _, id := range slices.Sorted(maps.Keys(services)) {
			f := describedService{Fragment: services[id], station: s.id}
			if !isValidAt(now.Unix(), seconds(f.ValidFrom), seconds(f.ValidTo)) {
				continue
			}

			c, known := byKey[f.channelKey()]
			if !known {
				c = Channel{
					ID:       fmt.Sprintf("guide-%d-%s", bsid, notInID.ReplaceAllString(f.ID, "-")),
					key:      f.channelKey(),
					GlobalID: f.GlobalID,
					Major:    f.Major,
					Minor:    f.Minor,
					Details:  f.Details,
					BSID:     bsid,
					Now:      now,
				}

				if ids[c.ID] {
					c.ID += fmt.Sprint("-", s.id.Service)
				}

				ids[c.ID] = true
				if len(f.Names) > 0 {
					c.Name = f.Names[0].Text
				}
			}

			c.fragments = append(c.fragments, f)
			byKey[c.key] = c
		}
	}

	return slices.SortedFunc(maps.Values(byKey), func(a, b Channel) int { return cmp.Compare(a.ID, b.ID) })
}
