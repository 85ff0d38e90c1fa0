package main

import (
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"math"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/alecthomas/kong"
)

// valueReaders has flags read as people type them, and refused with an example.
func valueReaders() []kong.Option {
	return []kong.Option{
		kong.TypeMapper(reflect.TypeFor[time.Duration](), readerOf(parseDuration)),
		kong.TypeMapper(reflect.TypeFor[slog.Level](), readerOf(parseLevel)),
		kong.TypeMapper(reflect.TypeFor[uint8](), readerOf(parseWhole[uint8])),
		kong.TypeMapper(reflect.TypeFor[uint32](), readerOf(parseWhole[uint32])),
		kong.TypeMapper(reflect.TypeFor[float64](), readerOf(parsePercent)),
		kong.KindMapper(reflect.Bool, switchReader{}),
		kong.NamedMapper("word", readerOf(func(text string) (string, error) { return strings.ToLower(text), nil })),
		kong.NamedMapper("ownpath", readerOf(func(text string) (string, error) { return expandHome(text), nil })),
	}
}

func readerOf[T any](parse func(string) (T, error)) kong.MapperFunc {
	return func(ctx *kong.DecodeContext, target reflect.Value) error {
		token, err := ctx.Scan.PopValue("a")
		if err != nil {
			return errors.New("it needs a value")
		}

		value, err := parse(unquote(fmt.Sprint(token.Value)))
		if err == nil {
			target.Set(reflect.ValueOf(value).Convert(target.Type()))
		}

		return err
	}
}

// switchReader reads a flag that is on if it has no value.
type switchReader struct{}

func (switchReader) IsBool() bool { return true }

func (switchReader) Decode(ctx *kong.DecodeContext, target reflect.Value) error {
	if ctx.Scan.Peek().Type == kong.FlagValueToken {
		return readerOf(parseSwitch)(ctx, target)
	}

	target.SetBool(true)
	return nil
}

func parseSwitch(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "true", "yes", "on", "1", "y", "enabled":
		return true, nil
	case "false", "no", "off", "0", "n", "disabled":
		return false, nil
	}

	return false, fmt.Errorf("%q is neither true nor false", text)
}

func parseLevel(text string) (level slog.Level, err error) {
	if strings.EqualFold(text, "warning") {
		return slog.LevelWarn, nil
	}

	if level.UnmarshalText([]byte(text)) != nil {
		return 0, fmt.Errorf("%q is none of debug, info, warn and error", text)
	}

	return level, nil
}

func parseWhole[T uint8 | uint32](text string) (T, error) {
	base := 10
	if strings.HasPrefix(strings.ToLower(text), "0x") {
		base = 0
	}

	number, err := strconv.ParseUint(text, base, 64)
	if err != nil || number > uint64(^T(0)) {
		return 0, fmt.Errorf("%q is not a whole number like 4, up to %d", text, ^T(0))
	}

	return T(number), nil
}

func parsePercent(text string) (float64, error) {
	number, err := strconv.ParseFloat(strings.Replace(strings.TrimRight(text, " %"), ",", ".", 1), 64)
	if err != nil {
		return 0, fmt.Errorf("%q is not a percentage like 0.5", text)
	}

	return number, nil
}

var (
	durationPart  = regexp.MustCompile(`^\s*([0-9]*\.?[0-9]+)\s*([a-z]+)\s*`)
	durationUnits = map[time.Duration][]string{
		time.Millisecond: {"ms"},
		time.Second:      {"s", "sec", "secs", "second", "seconds"},
		time.Minute:      {"m", "min", "mins", "minute", "minutes"},
		time.Hour:        {"h", "hr", "hrs", "hour", "hours"},
		24 * time.Hour:   {"d", "day", "days"},
	}
)

// parseDuration reads durations like "5min", "1 h 30 min" and "1d". A bare number is seconds.
func parseDuration(text string) (time.Duration, error) {
	const longest = 100 * 365 * 24 * time.Hour

	for _, plain := range []string{text, text + "s"} {
		_, notNumber := strconv.ParseFloat(text, 64)
		if duration, err := time.ParseDuration(plain); err == nil && (plain == text || notNumber == nil) {
			return duration, nil
		}
	}

	var total float64
	rest := strings.ToLower(text)
	for part := durationPart.FindStringSubmatch(rest); part != nil; part = durationPart.FindStringSubmatch(rest) {
		number, _ := strconv.ParseFloat(part[1], 64) // the pattern admits only digits
		unit := unitNamed(part[2])
		if unit == 0 {
			break
		}

		total += number * float64(unit)
		rest = rest[len(part[0]):]
	}

	if text == "" || rest != "" || total > float64(longest) {
		return 0, fmt.Errorf("%q is not a duration like 30s, 5min, 1h or 1d", text)
	}

	return time.Duration(total), nil
}

func unitNamed(name string) time.Duration {
	for unit, names := range durationUnits {
		if slices.Contains(names, name) {
			return unit
		}
	}

	return 0
}

var sizeSyntax = regexp.MustCompile(`(?i)^([0-9]+(?:\.[0-9]+)?)\s*([KMGT])i?B?$`)

// byteSize is a size with a unit. As in Docker, all units are powers of 1024.
type byteSize int64

func (s *byteSize) UnmarshalText(text []byte) error {
	parts := sizeSyntax.FindStringSubmatch(unquote(string(text)))
	if parts == nil {
		return fmt.Errorf("%q is not a size like 512MiB or 2G", text)
	}

	number, _ := strconv.ParseFloat(parts[1], 64) // one that is too large is cut down below
	*s = byteSize(min(number*math.Pow(1024, float64(strings.Index(" KMGT", strings.ToUpper(parts[2])))), 1<<50))
	return nil
}

var rangeDash = regexp.MustCompile(`\s*(-|–|—|\.\.|to)\s*`)

// numberList is numbers and ranges, like "7,14-36". Its numbers are in order.
type numberList struct{ numbers []int }

func (l *numberList) UnmarshalText(text []byte) error {
	refusal := fmt.Errorf("%q is not a range like 14-36, or a list like 7,14-20", text)
	isSeparator := func(r rune) bool { return r == ',' || r == ';' || unicode.IsSpace(r) }
	isListed := map[int]bool{}
	for part := range strings.FieldsFuncSeq(rangeDash.ReplaceAllString(unquote(string(text)), "-"), isSeparator) {
		from, to, isRange := strings.Cut(part, "-")
		if !isRange {
			to = from
		}

		first, firstErr := strconv.ParseUint(from, 10, 16)
		last, lastErr := strconv.ParseUint(to, 10, 16)
		if firstErr != nil || lastErr != nil || first < 1 || last < first {
			return refusal
		}

		for number := first; number <= last; number++ {
			isListed[int(number)] = true
		}
	}

	if len(isListed) == 0 {
		return refusal
	}

	l.numbers = slices.Sorted(maps.Keys(isListed))
	return nil
}

// unquote takes off the spaces and the pair of quotes that env files, compose lists and NAS forms pass on.
func unquote(text string) string {
	text = strings.TrimSpace(strings.TrimPrefix(text, "\ufeff"))
	for _, pair := range [][2]string{{`"`, `"`}, {`'`, `'`}, {"“", "”"}, {"‘", "’"}} {
		rest, isOpened := strings.CutPrefix(text, pair[0])
		inner, isClosed := strings.CutSuffix(rest, pair[1])
		if isOpened && isClosed && !strings.Contains(inner, pair[1]) {
			return strings.TrimSpace(inner)
		}
	}

	return text
}
