package bmff

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
)

// maxTimescale keeps a tick longer than two nanoseconds, so that ticks survive
// the trip through time.Duration.
const maxTimescale = 400_000_000

// Init describes the media track of an initialization segment.
type Init struct {
	TrackID   uint32
	Timescale uint32
	Handler   string // "vide", "soun", "subt", ...
	Language  string // "" if undetermined
	// EditOffset is the media time that the edit list puts at time zero.
	EditOffset int64
	SampleEntry

	defaults Sample
}

// IsInit reports whether data holds a movie box.
func IsInit(data []byte) bool { return Find(data, "moov") != nil }

// ParseInit reads the first track that is not a hint track.
func ParseInit(data []byte) (*Init, error) {
	if _, err := Split(data); err != nil && !IsInit(data) {
		return nil, fmt.Errorf("init segment: %w", err)
	}

	moov := Find(data, "moov")
	for _, trak := range All(moov, "trak") {
		if handlerOf(trak.Body) != "hint" {
			init, err := parseTrack(trak.Body, Find(moov, "mvex"))
			if err != nil {
				return nil, fmt.Errorf("init segment: %w", err)
			}

			return init, nil
		}
	}

	return nil, errors.New("init segment has no media track")
}

func handlerOf(trak []byte) string {
	r := bits.NewReader(Find(trak, "mdia", "hdlr"))
	r.Skip(8)
	return string(r.Bytes(4))
}

func parseTrack(trak, mvex []byte) (*Init, error) {
	init := &Init{Handler: handlerOf(trak), EditOffset: editOffset(Find(trak, "edts", "elst"))}

	tkhd := bits.NewReader(Find(trak, "tkhd"))
	tkhd.Skip(2 * int(timeWidth(tkhd)) / 8)
	init.TrackID = tkhd.U32()

	mdhd := bits.NewReader(Find(trak, "mdia", "mdhd"))
	width := timeWidth(mdhd)
	mdhd.Skip(2 * int(width) / 8)
	init.Timescale = mdhd.U32()
	mdhd.Bits(width)
	init.Language = unpackLanguage(mdhd.U16())

	if err := cmp.Or(tkhd.Err(), mdhd.Err()); err != nil {
		return nil, fmt.Errorf("tkhd or mdhd is missing or short: %w", err)
	}

	if init.Timescale == 0 || init.Timescale > maxTimescale {
		return nil, fmt.Errorf("timescale %d is out of range", init.Timescale)
	}

	for _, box := range All(mvex, "trex") {
		trex := bits.NewReader(box.Body)
		trex.Skip(4)
		if trex.U32() == init.TrackID {
			trex.Skip(4)
			init.defaults = Sample{Duration: trex.U32(), Size: trex.U32(), Flags: trex.U32()}
		}
	}

	var err error
	init.SampleEntry, err = parseSampleEntry(Find(trak, "mdia", "minf", "stbl", "stsd"), init.Handler)
	return init, err
}

// timeWidth reads a full box's version and flags, and returns how many bits its times have.
func timeWidth(r *bits.Reader) uint {
	if r.U32()>>24 == 1 {
		return 64
	}

	return 32
}

// editOffset returns the media time of an elst's first edit. It follows browsers, which heed only a
// first edit that is not empty.
func editOffset(elst []byte) int64 {
	r := bits.NewReader(elst)
	width := timeWidth(r)
	r.Skip(4 + int(width)/8)
	if mediaTime := r.Bits(width); mediaTime>>(width-1) == 0 {
		return int64(mediaTime)
	}

	return 0
}

func unpackLanguage(packed uint16) string {
	code := []byte{byte(packed>>10&31) + 0x60, byte(packed>>5&31) + 0x60, byte(packed&31) + 0x60}
	for _, letter := range code {
		if letter < 'a' || letter > 'z' {
			return ""
		}
	}

	if string(code) == "und" {
		return ""
	}

	return string(code)
}
