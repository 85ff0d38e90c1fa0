package bmff

import (
	"fmt"

	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
)

// MaxSamples bounds the samples of one segment: over a minute at any frame rate.
const MaxSamples = 1 << 14

// Sample flags (§8.8.3.1).
const (
	FlagsSync    = 0x0200_0000 // depends on no other sample
	FlagsNonSync = 0x0001_0000
)

// Flags of tfhd (§8.8.7).
const (
	hasBaseOffset       = 0x000001
	hasDescriptionIndex = 0x000002
	hasDefaultDuration  = 0x000008
	hasDefaultSize      = 0x000010
	hasDefaultFlags     = 0x000020
	baseIsMoof          = 0x020000
)

// Flags of trun (§8.8.8).
const (
	hasDataOffset  = 0x001
	hasFirstFlags  = 0x004
	hasDuration    = 0x100
	hasSize        = 0x200
	hasFlags       = 0x400
	hasComposition = 0x800
)

// Sample is one sample, with every default resolved.
type Sample struct {
	Duration          uint32
	Size              uint32
	Flags             uint32
	CompositionOffset int32
	Offset            int64  // of its data in the segment that it was read from
	Data              []byte // nil until it is known
	Aux               []byte // its IV and subsample map, if it is encrypted
}

// IsSync reports whether decoding can start at the sample.
func (s *Sample) IsSync() bool { return s.Flags&FlagsNonSync == 0 }

// IsDisposable reports whether the flags say that no sample depends on this one.
func (s *Sample) IsDisposable() bool { return s.Flags>>22&3 == 2 }

// Fragment is the media track's part of one movie fragment.
type Fragment struct {
	Sequence   uint32
	DecodeTime uint64
	Samples    []Sample
	Leading    [][]byte // emsg and prft boxes in front of the moof
	Protection [][]byte // pssh boxes inside the moof
	Groups     [][]byte // the traf's other boxes, such as sbgp, sgpd and subs

	timed            bool // it had a tfdt
	absolute         bool // it had a base_data_offset
	descriptionIndex uint32
	subsamples       bool
}

// ParseFragment reads a moof that lies in segment. The samples get no Data.
func (i *Init) ParseFragment(segment []byte, moof Box) (Fragment, error) {
	mfhd := bits.NewReader(Find(moof.Body, "mfhd"))
	mfhd.Skip(4)
	f := Fragment{Sequence: mfhd.U32()}
	for _, pssh := range All(moof.Body, "pssh") {
		f.Protection = append(f.Protection, pssh.Raw)
	}

	found := false
	for _, traf := range All(moof.Body, "traf") {
		tfhd := bits.NewReader(Find(traf.Body, "tfhd"))
		flags := tfhd.U32()
		if tfhd.U32() == i.TrackID {
			found = true
			defaults, base := f.readHeader(tfhd, flags, i.defaults, int64(moof.Offset))
			if tfhd.Err() != nil {
				return Fragment{}, fmt.Errorf("tfhd is cut short: %w", tfhd.Err())
			}

			first := len(f.Samples)
			err := f.readTraf(traf.Body, defaults, base, int64(moof.Offset+len(moof.Raw)+boxHeaderSize))
			if err != nil {
				return Fragment{}, err
			}

			if err := f.readAux(f.Samples[first:], traf.Body, segment, base, i.ivSize); err != nil {
				return Fragment{}, err
			}
		}
	}

	if !found {
		return Fragment{}, fmt.Errorf("movie fragment has no track %d", i.TrackID)
	}

	return f, nil
}

// readHeader reads the rest of a tfhd, and returns the sample defaults and the base offset that it
// gives.
func (f *Fragment) readHeader(tfhd *bits.Reader, flags uint32, defaults Sample, base int64) (Sample, int64) {
	f.absolute = flags&hasBaseOffset != 0
	if f.absolute {
		base = int64(tfhd.U64())
	}

	readIf(tfhd, flags&hasDescriptionIndex, &f.descriptionIndex)
	readIf(tfhd, flags&hasDefaultDuration, &defaults.Duration)
	readIf(tfhd, flags&hasDefaultSize, &defaults.Size)
	readIf(tfhd, flags&hasDefaultFlags, &defaults.Flags)
	return defaults, base
}

// readTraf reads the times and sample runs of a traf. next is where a run without a data offset starts.
func (f *Fragment) readTraf(traf []byte, defaults Sample, base, next int64) error {
	boxes, err := Split(traf)
	if err != nil {
		return err
	}

	for _, box := range boxes {
		r := bits.NewReader(box.Body)
		switch box.Type {
		case "tfhd", "senc", "saiz", "saio":
		case "tfdt":
			time := r.Bits(timeWidth(r))
			if !f.timed {
				f.DecodeTime = time
				f.timed = true
			}

		case "trun":
			next, err = f.readRun(r, defaults, base, next)
			if err != nil {
				return err
			}

		default:
			f.Groups = append(f.Groups, box.Raw)
		}

		if r.Err() != nil {
			return fmt.Errorf("%s is cut short: %w", box.Type, r.Err())
		}
	}

	return nil
}

// readRun reads a trun whose data starts at next unless it says otherwise, and
// returns where that data ends.
func (f *Fragment) readRun(r *bits.Reader, defaults Sample, base, next int64) (int64, error) {
	flags := r.U32()
	count := r.U32()
	if count > uint32(MaxSamples-len(f.Samples)) {
		return 0, fmt.Errorf("trun claims %d samples; the limit is %d", count, MaxSamples)
	}

	if flags&hasDataOffset != 0 {
		next = base + int64(int32(r.U32()))
	}

	s := defaults
	readIf(r, flags&hasFirstFlags, &s.Flags)
	f.Samples = append(make([]Sample, 0, len(f.Samples)+int(count)), f.Samples...)
	for range count {
		var composition uint32
		readIf(r, flags&hasDuration, &s.Duration)
		readIf(r, flags&hasSize, &s.Size)
		readIf(r, flags&hasFlags, &s.Flags)
		readIf(r, flags&hasComposition, &composition)
		s.CompositionOffset = int32(composition)
		s.Offset = next
		f.Samples = append(f.Samples, s)
		next += int64(s.Size)
		s = defaults
	}

	return next, nil
}

func readIf(r *bits.Reader, present uint32, field *uint32) {
	if present != 0 {
		*field = r.U32()
	}
}

// IsTimed reports whether the fragment had a tfdt.
func (f *Fragment) IsTimed() bool { return f.timed }

// Duration returns the sum of the samples' durations.
func (f *Fragment) Duration() uint64 {
	var total uint64
	for i := range f.Samples {
		total += uint64(f.Samples[i].Duration)
	}

	return total
}
