package xmldoc

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

const day = 24 * time.Hour

var (
	durationSyntax = regexp.MustCompile(
		`^(-?)P(?:(\d+)Y)?(?:(\d+)M)?(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d*)?)S)?)?$`)
	durationUnits = []time.Duration{365 * day, 30 * day, day, time.Hour, time.Minute, time.Second}
)

// ParseTime reads an xs:dateTime, in UTC if it names no zone. It returns the
// zero time for anything else.
func ParseTime(text string) time.Time {
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", "2006-01-02T15:04:05Z0700"} {
		if t, err := time.Parse(layout, text); err == nil {
			return t.UTC()
		}
	}

	return time.Time{}
}

// FormatTime writes an xs:dateTime in UTC, to the millisecond.
func FormatTime(t time.Time) string { return t.UTC().Format("2006-01-02T15:04:05.999Z") }

// ParseDuration reads an xs:duration, with months of 30 days and years of 365.
func ParseDuration(text string) (time.Duration, bool) {
	m := durationSyntax.FindStringSubmatch(text)
	if m == nil || strings.Join(m[2:], "") == "" {
		return 0, false
	}

	var total float64
	for i, unit := range durationUnits {
		v, _ := strconv.ParseFloat(m[2+i], 64) // an absent part counts as 0
		total += v * float64(unit)
	}

	if total >= math.MaxInt64 {
		return 0, false
	}

	if m[1] == "-" {
		total = -total
	}

	return time.Duration(math.Round(total)), true
}

// formatDuration writes an xs:duration, to the microsecond.
func formatDuration(d time.Duration) string {
	if d < 0 {
		return "-" + formatDuration(d.Abs())
	}

	return "PT" + strconv.FormatFloat(float64(d.Round(time.Microsecond).Microseconds())/1e6, 'f', -1, 64) + "S"
}
