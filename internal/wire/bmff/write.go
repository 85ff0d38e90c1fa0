package bmff

import (
	"bytes"
	"encoding/binary"
	"slices"
)

var segmentType = Make("styp", []byte("cmfs"), Words(0), []byte("cmfsmsdh"))

// Marshal writes the segment as CMAF, in one allocation for the media.
func (s Segment) Marshal(trackID uint32) []byte {
	return bytes.Join(s.pieces(trackID), nil) // which, unlike slices.Concat, does not clear its result first
}

// MarshalInto is Marshal into the empty buffer that lend gives for the size, if it gives one.
func (s Segment) MarshalInto(trackID uint32, lend func(size int) []byte) []byte {
	pieces := s.pieces(trackID)
	size := 0
	for _, piece := range pieces {
		size += len(piece)
	}

	out := lend(size)
	if out == nil {
		return bytes.Join(pieces, nil)
	}

	for _, piece := range pieces {
		out = append(out, piece...)
	}

	return out
}

func (s Segment) pieces(trackID uint32) [][]byte {
	pieces := [][]byte{segmentType}
	for i := range s {
		pieces = append(pieces, s[i].Leading...)
		pieces = append(pieces, s[i].Header(trackID))
		for n := range s[i].Samples {
			pieces = append(pieces, s[i].Samples[n].Data)
		}
	}

	return pieces
}

// Header writes the fragment's moof and the header of its mdat.
func (f *Fragment) Header(trackID uint32) []byte {
	tfhd := Make("tfhd", Words(baseIsMoof, trackID))
	if f.descriptionIndex > 1 {
		tfhd = Make("tfhd", Words(baseIsMoof|hasDescriptionIndex, trackID, f.descriptionIndex))
	}

	mfhd := Make("mfhd", Words(0, f.Sequence))
	tfdt := Make("tfdt", Words(1<<24, uint32(f.DecodeTime>>32), uint32(f.DecodeTime)))
	trun, dataSize := f.run()
	trunAt := 2*boxHeaderSize + len(mfhd) + len(tfhd) + len(tfdt)

	traf := Make("traf", tfhd, tfdt, trun, f.auxBoxes(trunAt+len(trun)), slices.Concat(f.Groups...))
	moof := Make("moof", mfhd, traf, slices.Concat(f.Protection...))
	binary.BigEndian.PutUint32(moof[trunAt+16:], uint32(len(moof)+boxHeaderSize)) // data_offset
	return append(binary.BigEndian.AppendUint32(moof, boxHeaderSize+dataSize), "mdat"...)
}

// run returns the fragment's trun, and the size of its samples.
func (f *Fragment) run() (trun []byte, dataSize uint32) {
	const signedOffsets = 1 << 24
	const flags = signedOffsets | hasDataOffset | hasDuration | hasSize | hasFlags | hasComposition
	fields := append(make([]uint32, 0, 3+4*len(f.Samples)), flags, uint32(len(f.Samples)), 0)
	for i := range f.Samples {
		s := &f.Samples[i]
		fields = append(fields, s.Duration, s.Size, s.Flags, uint32(s.CompositionOffset))
		dataSize += s.Size
	}

	return Make("trun", Words(fields...)), dataSize
}

// SplitFile cuts a fragmented file into its init segment and the rest.
func SplitFile(file []byte) (init, media []byte) {
	for _, moov := range All(file, "moov") {
		end := moov.Offset + len(moov.Raw)
		return file[:end:end], file[end:]
	}

	return nil, file
}
