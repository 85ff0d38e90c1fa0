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

var (
	dateTimeSyntax = regexp.MustCompile(
		`(?i)^(-?\d{4,})-(\d\d)-(\d\d)[T ](\d\d):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?(?:Z|([-+])(\d\d):?(\d\d))?$`)
	// These are the ends of what JSON can hold. The first is not the zero time, which stands for none.
	earliest = time.Date(1, 1, 1, 0, 0, 1, 0, time.UTC)
	latest   = time.Date(9999, 12, 31, 23, 59, 59, 0, time.UTC)
)

// ParseTime reads an xs:dateTime, which is in UTC if no zone is named. A time outside the years 1 to 9999 gives the
// nearer end of that range. Any other text gives the zero time.
func ParseTime(text string) time.Time {
	m := dateTimeSyntax.FindStringSubmatch(text)
	if m == nil {
		return time.Time{}
	}

	number := func(group int) int {
		n, _ := strconv.Atoi(m[group]) // an absent part is 0, and one that is too large is the largest
		return n
	}

	year := min(max(number(1), -1), 10_001)
	month, day := number(2), number(3)
	hour := number(4)
	minute := number(5)
	second := number(6)
	nanoseconds, _ := strconv.Atoi((m[7] + "000000000")[:9])
	if month < 1 || month > 12 || day < 1 || day > 31 || hour > 24 || minute > 59 || second > 60 {
		return time.Time{}
	}

	offset := time.Duration(number(9))*time.Hour + time.Duration(number(10))*time.Minute
	if m[8] == "-" {
		offset = -offset
	}

	t := time.Date(year, time.Month(month), day, hour, minute, second, nanoseconds, time.UTC).Add(-offset)
	switch {
	case t.Before(earliest):
		return earliest
	case t.After(latest):
		return latest
	}

	return t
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
