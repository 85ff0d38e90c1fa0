package salvage

import (
	"bytes"
	"encoding/binary"

	"github.com/atsc3gw/atsc3gw/internal/ingest/assembly"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
)

const boxHeaderSize = 8

// Read returns the movie fragments whose moof has arrived of a segment with holes. Each
// sample has as much of its start as is there. Without a tfdt, the first starts at decodeTime.
func Read(init *bmff.Init, data []byte, have assembly.Ranges, decodeTime uint64) (segment bmff.Segment) {
	next := 0
	count := 0 // next is where the latest fragment's samples end
	for _, part := range have {
		at := max(part.From, next)
		for at < part.To {
			moof, found := findMoof(data[:part.To], at)
			if !found {
				break
			}

			at = moof.Offset + len(moof.Raw)
			f, err := init.ParseFragment(data, moof)
			count += len(f.Samples) + 1
			if count > bmff.MaxSamples {
				return segment
			}

			follows := have.Covers(next, moof.Offset)
			hasSamples := len(f.Samples) > 0 && f.Samples[0].Offset >= int64(at)
			hasTime := f.IsTimed() || follows
			if err != nil || !hasSamples || !hasTime {
				continue
			}

			if !f.IsTimed() {
				f.DecodeTime = decodeTime
			}

			if follows {
				for _, box := range bmff.All(data[next:moof.Offset], "emsg") {
					f.Leading = append(f.Leading, box.Raw)
				}
			}

			next = bindSamples(&f, data, have)
			segment = append(segment, f)
			decodeTime = f.DecodeTime + f.Duration()
			at = max(at, next)
		}
	}

	return segment
}

// findMoof searches for the next whole moof from an offset. It cannot walk the boxes, because the one
// before may have lost its length.
func findMoof(data []byte, from int) (bmff.Box, bool) {
	const signature = "moof\x00\x00\x00\x10mfhd"
	if i := bytes.Index(data[min(from+4, len(data)):], []byte(signature)); i >= 0 {
		rest := data[from+i:]
		size := binary.BigEndian.Uint32(rest)
		if size > boxHeaderSize && uint64(size) <= uint64(len(rest)) {
			return bmff.Box{Type: "moof", Offset: from + i, Raw: rest[:size], Body: rest[boxHeaderSize:size]}, true
		}
	}

	return bmff.Box{}, false
}

// bindSamples gives each sample as much of its start as has arrived, and returns the offset at which the
// samples end.
func bindSamples(f *bmff.Fragment, data []byte, have assembly.Ranges) (end int) {
	for i := range f.Samples {
		s := &f.Samples[i]
		if s.Offset < int64(end) || s.Offset >= int64(len(data)) {
			continue
		}

		end = int(min(s.Offset+int64(s.Size), int64(len(data))))
		s.Data = data[s.Offset:min(have.Reach(int(s.Offset)), end)]
	}

	return end
}
