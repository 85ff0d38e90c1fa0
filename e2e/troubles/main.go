// Command troubles writes a capture for the browser tests: a minute of one channel, with each thing that real
// stations and real reception do to a player.
package main

import (
	"log"
	"os"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
)

// What happens when, in seconds.
const (
	firstAd      = 9
	secondAd     = 13
	backFromAds  = 15
	restart      = 21
	dropout      = 27
	dropoutEnd   = 32
	outage       = 37
	outageEnd    = 43
	end          = 70
	droppedTrack = 1
)

// part is a stretch of the programme. Its media time is the second plus clock.
type part struct {
	periodID, encoder string
	clips             []string
	clock             int64
}

var languages = map[string]string{"rising": "en", "falling": "es", "captions": "en"}

func partAt(second int64) part {
	programme := []string{"pattern", "rising", "falling", "captions"}
	ad := []string{"life", "rising"}

	switch {
	case second < firstAd:
		return part{periodID: "1", encoder: "main", clips: programme, clock: 5000}
	case second < secondAd:
		return part{periodID: "2", encoder: "ad", clips: ad, clock: -firstAd}
	case second < backFromAds:
		return part{periodID: "3", encoder: "ad", clips: ad, clock: -secondAd}
	case second < restart:
		return part{periodID: "4", encoder: "main", clips: programme, clock: 5000}
	}

	return part{periodID: "4", encoder: "restarted", clips: programme, clock: 100 - restart}
}

func sendSecond(script *station.Script, second int64) {
	p := partAt(second)
	show := station.Show{PeriodID: p.periodID}
	for _, clip := range p.clips {
		init, _ := station.Clip(clip)
		show.Tracks = append(show.Tracks, station.ShowTrack{
			ID:       p.encoder + "-" + clip,
			Language: languages[clip],
			Init:     init,
		})
	}

	at := time.Unix(1.8e9+second, 0)
	script.Signal(at, show)
	for n, clip := range p.clips {
		if n == droppedTrack && second >= dropout && second < dropoutEnd {
			continue
		}

		_, fragment := station.Clip(clip)
		script.Init(at, show, n)
		script.Segment(at.Add(900*time.Millisecond), show, n, uint32(second+1), fragment(second+p.clock))
	}
}

func main() {
	script := station.NewScript(lls.ProtocolROUTE)
	for second := range int64(end) {
		if second < outage || second >= outageEnd {
			sendSecond(script, second)
		}
	}

	if _, err := os.Stdout.Write(script.Capture()); err != nil {
		log.Fatal(err)
	}
}
