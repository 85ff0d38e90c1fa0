// Package mmt2dash turns the MPUs of an asset into CMAF segments.
package mmt2dash

import (
	"bytes"
	"errors"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/ingest/salvage"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/event"
)

// Movie is an MPU's metadata: how to read its fragments, and the init segment to play them with.
type Movie struct {
	source *bmff.Init
	Init   *media.Init
	moov   []byte
}

// ParseMovie reads MPU metadata. If previous has the same init segment, that is used again.
func ParseMovie(metadata []byte, previous *Movie) (*Movie, error) {
	// Each MPU has its own mmpu box, and as a rule the same moov.
	moov := bmff.Find(metadata, "moov")
	if previous != nil && moov != nil && bytes.Equal(previous.moov, moov) {
		return previous, nil
	}

	source, err := bmff.ParseInit(metadata)
	if err != nil {
		return nil, err
	}

	clean := source.Clean(metadata)
	if previous != nil && bytes.Equal(previous.Init.Data, clean) {
		return &Movie{source: source, Init: previous.Init, moov: bytes.Clone(moov)}, nil
	}

	init, err := media.ParseInit(clean)
	if err != nil {
		return nil, err
	}

	return &Movie{source: source, Init: init, moov: bytes.Clone(moov)}, nil
}

// ParseFragment reads movie fragment metadata. The samples get no Data.
func (m *Movie) ParseFragment(metadata []byte) (bmff.Fragment, error) {
	moofs := bmff.All(metadata, "moof")
	if len(moofs) == 0 {
		return bmff.Fragment{}, errors.New("movie fragment metadata has no moof")
	}

	f, err := m.source.ParseFragment(metadata, moofs[0])
	if m.source.Format == "mp4a" {
		for i := range f.Samples { // one vendor marks only the first as such
			f.Samples[i].Flags = bmff.FlagsSync
		}
	}

	return f, err
}

// Track converts the MPUs of one asset. The zero value is ready to use.
type Track struct {
	salvage  salvage.Track
	sequence uint32
}

// Place moves an MPU's fragments, which start at 0 or anywhere, so that its earliest
// sample is presented at start. All tracks count from 1970, which keeps them in step.
func Place(movie *Movie, fragments bmff.Segment, start time.Time) {
	earliest, _ := fragments[:1].Span()
	first := int64(fragments[0].DecodeTime)
	shift := max(media.Ticks(sinceEpoch(start), movie.Init.Timescale)-earliest, -first)
	for i := range fragments {
		fragments[i].DecodeTime += uint64(shift)
	}
}

func sinceEpoch(t time.Time) time.Duration { return time.Duration(t.UnixNano()) }

// Emsg restates an evti box of the MPU that starts at start, for DASH players.
func Emsg(m event.Message, start time.Time) []byte {
	m.Time += uint64(media.Ticks(sinceEpoch(start), m.Timescale))
	m.Absolute = true
	return m.Emsg()
}

// Convert writes placed fragments as a segment. It returns nil if none of their
// samples can be decoded.
func (t *Track) Convert(movie *Movie, fragments bmff.Segment) (*media.Segment, error) {
	return t.ConvertInto(movie, fragments, func(int) []byte { return nil })
}

// ConvertInto is Convert into the empty buffer that lend gives for the segment's size, if it gives one.
func (t *Track) ConvertInto(movie *Movie, fragments bmff.Segment, lend func(size int) []byte) (*media.Segment, error) {
	kept, cut := t.salvage.Keep(movie.Init.Init, fragments)
	if len(kept) == 0 {
		return nil, nil
	}

	for i := range kept {
		t.sequence++
		kept[i].Sequence = t.sequence
	}

	segment, err := media.NewSegment(movie.Init, kept, kept.MarshalInto(movie.Init.TrackID, lend))
	if err == nil {
		segment.Salvaged = cut
	}

	return segment, err
}
