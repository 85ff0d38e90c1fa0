package xmltv

import (
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/guide"
	"github.com/atsc3gw/atsc3gw/internal/wire/rating"
	"github.com/atsc3gw/atsc3gw/internal/wire/sg"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

func TestWrite(t *testing.T) {
	channel := &guide.Channel{ID: "1-2", Major: 3, Minor: 1, Name: "A&B"}
	channel.Icons = []sg.Image{{URL: "logo.png", Width: 64}, {URL: "absent.png"}}
	start := time.Date(2027, 1, 15, 1, 0, 0, 0, time.FixedZone("", -8*3600))
	locate := func(_ uint16, url string) string { return map[string]string{"logo.png": "http://g/logo.png"}[url] }
	rated := func(region, dimension uint8, value string) sg.Details {
		dimensions := []rating.Dimension{{Index: dimension, Value: value}}
		return sg.Details{Ratings: []rating.Rating{{Region: region, Dimensions: dimensions}}}
	}

	for want, details := range map[string]sg.Details{
		`<!DOCTYPE tv SYSTEM "xmltv.dtd">`: {},
		`<channel id="1-2.atsc3gw"><display-name>3.1 A&amp;B</display-name><display-name>3.1</display-name>`: {},
		`<icon src="http://g/logo.png" width="64"/></channel>`:                                               {},
		`<programme start="20270115090000 +0000" stop="20270115100000 +0000" channel="1-2.atsc3gw">`:         {},
		`<title>No information</title>`:                             {},
		`<episode-num system="xmltv_ns">2026.150899.</episode-num>`: {},
		`<category lang="en">Movie</category></programme>`:          {Genres: []string{"Movie"}},
		`<date>199907</date><language>es</language><length units="seconds">60</length>`: {
			Released: "1999-07", AudioLanguages: []string{"es"}, LengthSeconds: 60,
		},
		`<title lang="es">&lt;a&gt; ` +
			`b</title>`: {Names: []xmldoc.Text{{Language: "es", Text: "<a>\x01b"}}},
		`<desc>What happens</desc>`:           {Descriptions: []xmldoc.Text{{Text: "What happens"}}},
		`<category lang="en">News</category>`: {Genres: []string{"News"}},
		`<subtitles type="teletext">` +
			`<language>en</language>`: {Components: []sg.Component{{Kind: "captions", Language: "en"}}},
		`<rating system="VCHIP"><value>TV-14</value>`: rated(1, 0, "TV-14"),
		`<rating system="MPAA"><value>PG</value>`:     rated(1, 7, "PG"),
		`<rating system="RRT 2"><value>14+</value>`:   rated(2, 0, "14+"),
		`<rating system="urn:r">` +
			`<value>12</value>`: {Ratings: []rating.Rating{{Scheme: "urn:r", Description: "12"}}},
	} {
		airing := guide.Airing{Channel: channel, Start: start, End: start.Add(time.Hour), Details: details}
		var document strings.Builder
		listing := Listing{Channel: channel, Airings: slices.Values([]guide.Airing{airing})}
		require.NoError(t, Write(&document, []Listing{listing}, locate))
		require.Contains(t, regexp.MustCompile(`\n *`).ReplaceAllString(document.String(), ""), want)
	}
}
