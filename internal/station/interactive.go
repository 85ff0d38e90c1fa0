package station

import (
	"fmt"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/wire/aeat"
	"github.com/atsc3gw/atsc3gw/internal/wire/event"
	"github.com/atsc3gw/atsc3gw/internal/wire/fdt"
	"github.com/atsc3gw/atsc3gw/internal/wire/held"
	"github.com/atsc3gw/atsc3gw/internal/wire/lct"
	"github.com/atsc3gw/atsc3gw/internal/wire/mime"
	"github.com/atsc3gw/atsc3gw/internal/wire/mpd"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

const (
	// EventScheme is that of the station's application events.
	EventScheme = "tag:atsc3gw.example,2026:demo"

	eventSeconds  = 2
	listedSeconds = 10
	appTSI        = 100

	// An alert comes soon after the start, and then now and again.
	firstAlert    = 45
	alertInterval = 600
	alertLength   = 30
)

var app = held.Entry{Context: "tag:atsc3gw.example,2026:app", Package: "app.pkg", Page: "index.html"}

// appCarousel sends the app, and the picture that goes with an alert.
func appCarousel() *carousel {
	c := &carousel{tsi: appTSI}
	c.add(
		fdt.File{Location: app.Package, Type: "multipart/related", AppContexts: []string{app.Context}},
		lct.CodepointPackage,
		mime.MarshalPackage([]mime.File{
			{Location: app.Page, Type: "text/html", Data: must(files.ReadFile("files/app.html"))},
			{Location: "app.js", Type: "text/javascript", Data: must(files.ReadFile("files/app.js"))},
		}),
	)

	c.add(
		fdt.File{Location: "alert.svg", Type: "image/svg+xml"},
		lct.CodepointFile,
		must(files.ReadFile("files/alert.svg")),
	)

	return c
}

// inbandEvent returns the event that a second's video carries, if any.
func inbandEvent(second int64) *event.Message {
	if second%eventSeconds != 0 {
		return nil
	}

	return &event.Message{
		Scheme:    EventScheme,
		Value:     "tick",
		Timescale: 1000,
		Time:      500,
		Duration:  1000,
		ID:        uint32(second),
		Data:      fmt.Appendf(nil, "Tick at %s UTC", time.Unix(second, 0).UTC().Format(time.TimeOnly)),
	}
}

// listedEvents announces the next round time ahead of it, counting from origin.
func listedEvents(second, origin int64) mpd.EventStream {
	next := (second/listedSeconds + 1) * listedSeconds
	return mpd.EventStream{
		Descriptor: mpd.Descriptor{Scheme: EventScheme, Value: "cue"},
		Timescale:  1,
		Events: []mpd.Event{{
			Time:     uint64(next - origin),
			Duration: 1,
			ID:       uint32(next),
			HasID:    true,
			Text:     "Cue for " + time.Unix(next, 0).UTC().Format(time.TimeOnly) + " UTC",
		}},
	}
}

// testAlert returns the alert that is on the air, or nil.
func testAlert(start, second int64) *aeat.Message {
	elapsed := second - start - firstAlert
	if elapsed < 0 || elapsed%alertInterval >= alertLength {
		return nil
	}

	began := time.Unix(second-elapsed%alertInterval, 0)
	return &aeat.Message{
		ID:        fmt.Sprint("demo-", began.Unix()),
		Type:      aeat.TypeAlert,
		Issuer:    "atsc3gw demo",
		Audience:  "public",
		EventCode: "DMO",
		Effective: began,
		Expires:   began.Add(alertLength * time.Second),
		Live:      &aeat.LiveMedia{BSID: BSID, ServiceID: 1},
		Headlines: append(english("TEST: this is only a test"), xmldoc.Text{
			Language: "es",
			Text:     "PRUEBA: esto es solo una prueba",
		}),
		Texts: append(english("The demo station is testing emergency alerts. There is no emergency."),
			xmldoc.Text{
				Language: "es",
				Text:     "La emisora de demostración prueba las alertas. No hay ninguna emergencia.",
			}),
		Media: []aeat.Media{
			{
				Location:    "alert.svg",
				ContentType: "image/svg+xml",
				Use:         "EventSymbol",
				Language:    "en",
				Description: "Test symbol",
			},
		},
	}
}
