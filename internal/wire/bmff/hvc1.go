package bmff

import (
	"slices"

	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
	"github.com/atsc3gw/atsc3gw/internal/wire/nal"
)

const (
	visualEntrySize = 78
	hvcCFixedSize   = 22
)

// ParameterSets returns the NAL units of an avcC or hvcC, in its order.
func (e *SampleEntry) ParameterSets() (units [][]byte) {
	r := bits.NewReader(e.Config)
	read := func(count int) {
		for ; count > 0 && r.Err() == nil; count-- {
			if unit := r.Prefixed(16); len(unit) > 0 {
				units = append(units, unit)
			}
		}
	}

	switch nal.CodecOf(e.Format) {
	case nal.AVC:
		r.Skip(5)
		read(int(r.U8() & 0x1f))
		read(int(r.U8()))

	case nal.HEVC:
		r.Skip(hvcCFixedSize)
		for range r.U8() {
			r.Skip(1)
			read(int(r.U16()))
		}

	case nal.Unknown:
	}

	return units
}

// AsHVC1 rewrites a clear hev1 init segment as hvc1, which is all that Apple's players
// take. Parameter sets that its hvcC lacks are taken from a sync sample.
func (i *Init) AsHVC1(data, sample []byte) []byte {
	const (
		firstParameterSet = 32
		lastParameterSet  = 34
		complete          = 0x80
	)

	arrays := map[int][][]byte{}
	for _, unit := range i.ParameterSets() {
		arrays[nal.HEVC.Type(unit)] = append(arrays[nal.HEVC.Type(unit)], unit)
	}

	for kind := firstParameterSet; kind <= lastParameterSet; kind++ {
		if arrays[kind] == nil {
			for unit := range nal.Units(sample, i.LengthSize) {
				if nal.HEVC.Type(unit) == kind {
					arrays[kind] = append(arrays[kind], unit)
				}
			}
		}
	}

	config := new(bits.Writer).Append(i.Config[:min(len(i.Config), hvcCFixedSize)]).U8(uint8(len(arrays)))
	for kind := range 64 {
		if arrays[kind] != nil {
			config.U8(complete | uint8(kind)).U16(uint16(len(arrays[kind])))
		}

		for _, unit := range arrays[kind] {
			config.Prefixed(16, unit)
		}
	}

	return replace(data, []string{"moov", "trak", "mdia", "minf", "stbl", "stsd"}, func(stsd []byte) []byte {
		entry := Find(stsd[min(8, len(stsd)):], "hev1")
		if len(entry) < visualEntrySize {
			return stsd
		}

		children := replace(entry[visualEntrySize:], []string{"hvcC"}, func([]byte) []byte { return config.Bytes() })
		return slices.Concat(Words(0, 1), Make("hvc1", entry[:visualEntrySize], children))
	})
}

// replace returns data with a new body for each box at a path.
func replace(data []byte, path []string, body func([]byte) []byte) (replaced []byte) {
	if len(path) == 0 {
		return body(data)
	}

	boxes, _ := Split(data) // what cannot be read is of no use to a player either
	for _, box := range boxes {
		if box.Type == path[0] {
			box.Raw = Make(box.Type, replace(box.Body, path[1:], body))
		}

		replaced = append(replaced, box.Raw...)
	}

	return replaced
}
