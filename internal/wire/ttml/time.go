// Package ttml reads and moves the times of TTML captions (W3C TTML 1 §10; ISO/IEC 14496-30 §5).
package ttml

import (
	"cmp"
	"regexp"
	"strconv"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

// Forever is the end of what has none.
const Forever = time.Duration(1<<62 - 1)

var (
	clockTime  = regexp.MustCompile(`^(\d+):(\d\d):(\d\d(?:\.\d+)?)(?::(\d+)(?:\.\d+)?)?$`)
	offsetTime = regexp.MustCompile(`^(\d+(?:\.\d+)?)(h|ms|m|s|f|t)$`)
)

// Clock holds the length in seconds of each unit that a document's times may have.
type Clock map[string]float64

// ClockOf reads the rates of a tt element.
func ClockOf(root xmldoc.Element) Clock {
	frameRate := cmp.Or(Number(root.Get("frameRate")), 30)
	ratio := root.List("frameRateMultiplier")
	if len(ratio) == 2 && Number(ratio[0])*Number(ratio[1]) > 0 {
		frameRate *= Number(ratio[0]) / Number(ratio[1])
	}

	return Clock{
		"h":  3600,
		"m":  60,
		"s":  1,
		"ms": 0.001,
		"f":  1 / frameRate,
		"t":  1 / cmp.Or(Number(root.Get("tickRate")), 1),
	}
}

// Number reads a positive number, and returns 0 for all else.
func Number(text string) float64 {
	value, _ := strconv.ParseFloat(text, 64)
	if !(value > 0 && value < 1e18) {
		return 0
	}

	return value
}

// Parse reads a time expression (§10.3.1).
func (c Clock) Parse(text string) (time.Duration, bool) {
	var seconds float64
	if parts := clockTime.FindStringSubmatch(text); parts != nil {
		seconds = Number(parts[1])*3600 + Number(parts[2])*60 + Number(parts[3]) + Number(parts[4])*c["f"]
	} else if parts := offsetTime.FindStringSubmatch(text); parts != nil {
		seconds = Number(parts[1]) * c[parts[2]]
	} else {
		return 0, false
	}

	return time.Duration(min(seconds, Forever.Seconds()/2) * float64(time.Second)).Round(time.Millisecond), true
}
