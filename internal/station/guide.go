package station

import (
	"embed"
	"fmt"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/wire/fdt"
	"github.com/atsc3gw/atsc3gw/internal/wire/gz"
	"github.com/atsc3gw/atsc3gw/internal/wire/lct"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/rating"
	"github.com/atsc3gw/atsc3gw/internal/wire/sg"
	"github.com/atsc3gw/atsc3gw/internal/wire/sls"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

const (
	// The guide is sent as blocks of schedule, from the one before now on.
	blockSeconds = 3 * 3600
	blocks       = 10
	guideTSI     = 1
	linearType   = 228
)

//go:embed files
var files embed.FS

var programmes = []struct {
	title, spanish, genre, rating, description string
	minutes                                    int64
}{
	{
		title:       "The Test Card Hour",
		spanish:     "La hora de la carta de ajuste",
		genre:       "Entertainment",
		rating:      "TV-G",
		description: "Six colours, one moving line and not a pixel out of place.",
		minutes:     60,
	},
	{
		title:       "Carrier & Wave",
		spanish:     "Portadora y onda",
		genre:       "Drama",
		rating:      "TV-PG",
		description: "Two engineers chase a fault through the night, and the signal has other plans.",
		minutes:     60,
	},
	{
		title:       "Local Oscillator News",
		spanish:     "Noticias del oscilador local",
		genre:       "News",
		rating:      "TV-G",
		description: "The day's events from all across the band.",
		minutes:     30,
	},
	{
		title:       "Deep Zoom",
		spanish:     "Zoom profundo",
		genre:       "Documentary",
		rating:      "TV-G",
		description: "A journey to the edge of the Mandelbrot set, which never quite arrives.",
		minutes:     90,
	},
	{
		title:       "Gliders at Dawn",
		spanish:     "Planeadores al amanecer",
		genre:       "Nature",
		rating:      "TV-Y",
		description: "Life, death and still life on an endless grid.",
		minutes:     30,
	},
	{
		title:       "The Great Antenna Bake-Off",
		spanish:     "El gran concurso de antenas",
		genre:       "Game/Quiz",
		rating:      "TV-PG",
		description: "Coat hangers ready: this week it is the bow tie.",
		minutes:     60,
	},
	{
		title:       "Packet Loss",
		spanish:     "Paquete perdido",
		genre:       "Movie",
		rating:      "TV-14",
		description: "One datagram never reached its port. Now its checksum wants answers.",
		minutes:     120,
	},
}

// guideService sends a guide that rolls on with the clock.
type guideService struct {
	listing  lls.Service
	channels []lls.Service
	block    int64
	carousel carousel
	compose  func(block int64) carousel
}

func newGuideService() *guideService {
	g := &guideService{listing: newEntry(9, 0, "Guide", lls.ProtocolROUTE)}
	g.compose = g.rolling
	g.listing.Category = lls.CategoryGuide
	g.listing.Minor = 0
	return g
}

func (g *guideService) entry() lls.Service { return g.listing }

func (g *guideService) transmit(second int64) []packetFlow {
	if block := second / blockSeconds; block != g.block {
		g.block = block
		g.carousel = g.compose(block)
	}

	stsid := sls.STSID{Channels: []sls.Channel{g.carousel.channel()}}
	signaling := signalingPackets([]sls.Fragment{sls.NewFragment(sls.KindSTSID, uint32(g.block), stsid.Marshal())},
		uint8(g.block))
	return []packetFlow{{dst: g.listing.Signaling.Dst, packets: slices.Concat(signaling, g.carousel.packets(second))}}
}

func (g *guideService) rolling(block int64) carousel {
	c := carousel{tsi: guideTSI}
	var fragments []sg.Fragment
	for _, channel := range g.channels {
		logo := fmt.Sprintf("logo-%d.svg", channel.ID)
		c.add(fdt.File{Location: logo, Type: "image/svg+xml"}, lct.CodepointFile, must(files.ReadFile("files/"+logo)))
		fragments = append(fragments, sg.Fragment{
			Type:         sg.TypeService,
			ID:           channel.Name,
			GlobalID:     channel.GlobalID,
			Major:        channel.Major,
			Minor:        channel.Minor,
			ServiceTypes: []uint8{linearType},
			Details:      sg.Details{Names: english(channel.Name), Icons: []sg.Image{{URL: logo}}},
		})

		for b := block - 1; b < block-1+blocks; b++ {
			fragments = append(fragments, schedule(&channel, b))
		}
	}

	for i, p := range programmes {
		fragments = append(fragments, sg.Fragment{
			Type: sg.TypeContent,
			ID:   fmt.Sprint("programme-", i),
			Details: sg.Details{
				Names:        append(english(p.title), xmldoc.Text{Language: "es", Text: p.spanish}),
				Descriptions: english(p.description),
				Genres:       []string{p.genre},
				Ratings:      []rating.Rating{{Description: p.rating}},
			},
		})
	}

	group := sg.Group{Unit: "sgdu"}
	var entries []sg.Entry
	for i, f := range fragments {
		entry := f.Entry()
		entry.TransportID = uint32(i + 1)
		entries = append(entries, entry)
		group.Fragments = append(group.Fragments, sg.Listed{ID: f.ID, Entry: entry})
	}

	descriptor := sg.Descriptor{ID: "urn:atsc3gw:demo", Version: uint32(block), Groups: []sg.Group{group}}
	c.add(
		fdt.File{Location: "sgdd", Type: "application/vnd.oma.bcast.sgdd+xml", Encoding: "gzip"},
		lct.CodepointFile,
		gz.Deflate(descriptor.Marshal()),
	)

	c.add(
		fdt.File{Location: "sgdu", Type: "application/vnd.oma.bcast.sgdu", Encoding: "gzip"},
		lct.CodepointFile,
		gz.Deflate(sg.MarshalUnit(entries)),
	)

	return c
}

func schedule(channel *lls.Service, block int64) sg.Fragment {
	f := sg.Fragment{Type: sg.TypeSchedule, ID: fmt.Sprint(channel.Name, "-", block), Services: []string{channel.Name}}
	at := block * blockSeconds
	end := (block + 1) * blockSeconds
	for n := block*3 + int64(channel.ID)*2; at < end; n++ {
		i := n % int64(len(programmes))
		next := min(at+60*programmes[i].minutes, end)
		f.Windows = append(f.Windows, sg.Window{
			Content: fmt.Sprint("programme-", i),
			Start:   time.Unix(at, 0),
			End:     time.Unix(next, 0),
		})

		at = next
	}

	return f
}

func english(text string) []xmldoc.Text { return []xmldoc.Text{{Language: "en", Text: text}} }
