package httpapi

import (
	"cmp"
	"io"
	"math"
	"slices"
	"time"

	"github.com/labstack/echo/v4"
	"golang.org/x/text/language"

	"github.com/atsc3gw/atsc3gw/internal/guide"
	"github.com/atsc3gw/atsc3gw/internal/guide/xmltv"
	"github.com/atsc3gw/atsc3gw/internal/live"
	"github.com/atsc3gw/atsc3gw/internal/session"
	"github.com/atsc3gw/atsc3gw/internal/wire/capability"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/rating"
	"github.com/atsc3gw/atsc3gw/internal/wire/sg"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

// channelReference names a channel of the guide. Service is "" unless it is received.
type channelReference struct {
	ChannelID       string `json:"channelId"`
	Service         string `json:"service"`
	Channel         string `json:"channel"`
	GlobalServiceID string `json:"globalServiceId"`
}

type airingBody struct {
	channelReference
	Start       time.Time `json:"start"`
	End         time.Time `json:"end"`
	ContentID   string    `json:"contentId"`
	Title       string    `json:"title"`
	Description string    `json:"description"`
	Rating      string    `json:"rating,omitempty"`
	Image       string    `json:"image,omitempty"`
	// CapabilitiesMet says whether the gateway has what the programme requires.
	CapabilitiesMet bool `json:"capabilitiesMet"`
	sg.Details
}

type channelBody struct {
	channelReference
	Name string      `json:"name"`
	Logo string      `json:"logo,omitempty"`
	Time time.Time   `json:"time"`
	Now  *airingBody `json:"now,omitempty"`
	Next *airingBody `json:"next,omitempty"`
	sg.Details
}

func referenceTo(channel *guide.Channel) channelReference {
	r := channelReference{ChannelID: channel.ID, Channel: channel.Number(), GlobalServiceID: channel.GlobalID}
	if channel.Received != nil {
		r.Service = channel.ID
	}

	return r
}

// guideServer gives the guide as JSON and as XMLTV.
type guideServer struct {
	*responder
	links
	Guide  *guide.Guide
	Store  *live.Store
	Lineup *session.Lineup
	files  *fileServer
}

// channels returns the guide's channels that the service parameter names, or all.
func (s *guideServer) guideChannels(c echo.Context) []guide.Channel {
	wanted := c.QueryParams()["service"]
	return slices.DeleteFunc(s.Guide.Channels(s.Store.Services()), func(channel guide.Channel) bool {
		if channel.Received != nil && channel.Received.Entry.IsKeptOutOfGuide() {
			return true
		}

		return wanted != nil &&
			!slices.Contains(wanted, channel.ID) &&
			!slices.Contains(wanted, channel.Number()) &&
			!slices.Contains(wanted, channel.GlobalID)
	})
}

func (s *guideServer) newAiringBody(a *guide.Airing, base string, languages []language.Tag) airingBody {
	body := airingBody{
		channelReference: referenceTo(a.Channel),
		Start:            a.Start,
		End:              a.End,
		ContentID:        a.ContentID,
		Details:          a.Details,
		Title:            xmldoc.Choose(a.Names, languages),
		Description:      xmldoc.Choose(a.Descriptions, languages),
		Image:            s.files.firstImage(base, a.BSID, a.Icons),
	}

	body.CapabilitiesMet, _ = capability.Gateway.Meets(a.Capabilities)
	if len(a.Ratings) > 0 {
		body.Rating = a.Ratings[0].Label()
	}

	return body
}

func (s *guideServer) listAirings(c echo.Context) error {
	from, fromErr := timeParam(c, "from")
	to, toErr := timeParam(c, "to")
	limit, limitErr := numberParam(c, "limit")
	if err := cmp.Or(fromErr, toErr, limitErr); err != nil {
		return err
	}

	base := s.baseURL(c)
	languages := languages(c)
	cost := streamCost
	if c.QueryParam("q") != "" {
		cost *= 3
	}

	return serveList(s.responder, c, cost, func(yield func(*airingBody) bool) {
		matches := s.Guide.Search(c.QueryParam("q"))
		queryOf := func(channel *guide.Channel) guide.Query {
			return guide.Query{
				From:    from(channel.Now),
				To:      to(channel.Now),
				Matches: matches,
				Limit:   int(min(limit, math.MaxInt32)),
			}
		}

		for a := range s.Guide.Grid(s.guideChannels(c), queryOf) {
			if !yield(new(s.newAiringBody(&a, base, languages))) {
				return
			}
		}
	})
}

func (s *guideServer) listChannels(c echo.Context) error {
	base := s.baseURL(c)
	languages := languages(c)
	return serveList(s.responder, c, streamCost, func(yield func(*channelBody) bool) {
		for _, channel := range s.guideChannels(c) {
			if !yield(s.newChannelBody(&channel, base, languages)) {
				return
			}
		}
	})
}

func (s *guideServer) newChannelBody(channel *guide.Channel, base string, languages []language.Tag) *channelBody {
	body := &channelBody{
		channelReference: referenceTo(channel),
		Name:             channel.Name,
		Time:             channel.Now.UTC().Truncate(time.Second),
		Logo:             s.files.firstImage(base, channel.BSID, channel.Icons),
		Details:          channel.Details,
	}

	for a := range s.Guide.Airings(channel, guide.Query{From: channel.Now, Limit: 2}) {
		airing := s.newAiringBody(&a, base, languages)
		if !a.Start.After(channel.Now) {
			body.Now = &airing
		} else if body.Next == nil {
			body.Next = &airing
		}
	}

	return body
}

func (s *guideServer) listRatings(c echo.Context) error {
	regions := []rating.Table{}
	for _, service := range s.Store.Services() {
		for _, t := range s.Store.Tables(service.ID.BSID) {
			if t.ID != lls.TableRRT {
				continue
			}

			tables, _ := rating.ParseTables(t.XML) // a malformed RRT gives no tables
			regions = append(regions, tables...)
		}
	}

	slices.SortStableFunc(regions, func(a, b rating.Table) int { return cmp.Compare(a.Region, b.Region) })
	return s.serveJSON(c, slices.CompactFunc(regions, func(a, b rating.Table) bool { return a.Region == b.Region }))
}

func (s *guideServer) xmltv(c echo.Context) error {
	base := s.baseURL(c)
	return s.serveStream(c, typeXML, streamCost, func(w io.Writer) error {
		return xmltv.Write(w, s.listings(c), func(bsid uint16, url string) string {
			return cmp.Or(s.files.fileURL(base, bsid, url), webURL.FindString(url))
		})
	})
}

func (s *guideServer) listings(c echo.Context) (listings []xmltv.Listing) {
	guideNumbers := map[string][]string{}
	for _, channel := range s.Lineup.Channels() {
		guideNumbers[channel.ID] = []string{channel.Entry.Number, channel.Entry.Apart()}
	}

	for _, channel := range s.guideChannels(c) {
		l := xmltv.Listing{Channel: &channel, GuideNumbers: guideNumbers[channel.ID]}
		l.Airings = s.Guide.Airings(&channel, guide.Query{})
		if s.Guide.HasAirings(&channel) || l.GuideNumbers != nil {
			listings = append(listings, l)
		}
	}

	return listings
}
