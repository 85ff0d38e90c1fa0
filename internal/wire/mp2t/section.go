package mp2t

import (
	"encoding/binary"
	"errors"

	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
)

// The PIDs of tables.
const (
	PIDPAT  = 0x0000
	PIDSDT  = 0x0011 // EN 300 468 §5.1.3
	PIDPSIP = 0x1ffb // ATSC A/65 §6.1
)

// The values of table_id.
const (
	TablePAT            = 0x00
	TablePMT            = 0x02
	TableSDT            = 0x42
	TableTerrestrialVCT = 0xc8
	TableCableVCT       = 0xc9
)

const (
	sectionPrefixSize = 3
	checksumSize      = 4
)

var errChecksum = errors.New("a section fails its CRC")

// Section is a section of the long form (§2.4.4.10).
type Section struct {
	Table uint8
	// Extension is the transport_stream_id, or a PMT's program_number.
	Extension uint16
	IsCurrent bool
	Number    uint8
	Body      []byte
}

// SectionSize returns the size of the section that starts some bytes, or 0 while that is not known.
func SectionSize(b []byte) int {
	if len(b) < sectionPrefixSize {
		return 0
	}

	return sectionPrefixSize + int(binary.BigEndian.Uint16(b[1:])&0x0fff)
}

// ParseSection checks and reads a whole section.
func ParseSection(b []byte) (Section, error) {
	if Checksum(b) != 0 {
		return Section{}, errChecksum
	}

	r := bits.NewReader(b[:max(0, len(b)-checksumSize)])
	s := Section{Table: r.U8()}
	r.Skip(2)
	s.Extension = r.U16()
	s.IsCurrent = r.U8()&1 != 0
	s.Number = r.U8()
	r.Skip(1)
	s.Body = r.Rest()

	return s, r.Err()
}

// Checksum returns the CRC of Annex A.
func Checksum(data []byte) uint32 {
	const polynomial = 0x04c11db7

	crc := ^uint32(0)
	for _, b := range data {
		crc ^= uint32(b) << 24
		for range 8 {
			crc = crc<<1 ^ polynomial*(crc>>31)
		}
	}

	return crc
}

// Descriptor is a tag with its value (§2.6).
type Descriptor struct {
	Tag  uint8
	Data []byte
}

// readDescriptors reads a loop that has four reserved bits and its length before it.
func readDescriptors(r *bits.Reader) (all []Descriptor) {
	r.Bits(4)
	loop := bits.NewReader(r.Prefixed(12))
	for loop.Len() > 0 {
		d := Descriptor{Tag: loop.U8(), Data: loop.Prefixed(8)}
		if loop.Err() != nil {
			break
		}

		all = append(all, d)
	}

	return all
}
