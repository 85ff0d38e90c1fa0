// Package hdhr reads and writes the discovery packets and documents of HDHomeRun tuners.
package hdhr

import (
	"cmp"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"strings"

	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
)

// Port is where tuners answer discovery.
const Port = 65001

// Any stands for every device id.
const Any = 0xffffffff

// Manufacturer is what the gateway's own emulation calls its maker.
const Manufacturer = "atsc3gw"

// EmulatedTuners is what it tells media servers. They count streams, which here do not cost a tuner each.
const EmulatedTuners = 4

const (
	checksumSize = 4

	typeRequest = 2
	typeReply   = 3
	deviceTuner = 1

	tagType   = 0x01
	tagID     = 0x02
	tagTuners = 0x10
	tagLineup = 0x27
	tagBase   = 0x2a
	tagTypes  = 0x2d
)

// Discovery is a request for tuners, or a tuner's reply. A device's DeviceAuth is never read.
type Discovery struct {
	Reply   bool
	ID      uint32
	Tuners  uint8
	BaseURL string
}

// Device is /discover.json.
type Device struct {
	FriendlyName    string `json:"FriendlyName"`
	Manufacturer    string `json:"Manufacturer"`
	ModelNumber     string `json:"ModelNumber"`
	FirmwareName    string `json:"FirmwareName"`
	FirmwareVersion string `json:"FirmwareVersion"`
	DeviceID        string `json:"DeviceID"`
	BaseURL         string `json:"BaseURL"`
	LineupURL       string `json:"LineupURL"`
	TunerCount      int    `json:"TunerCount"`
}

// Channel is an entry of /lineup.json.
type Channel struct {
	GuideNumber string `json:"GuideNumber"`
	GuideName   string `json:"GuideName"`
	URL         string `json:"URL"`
}

// LineupEntry is an entry of a real device's /lineup.json. It has the last two fields with the query "tuning".
type LineupEntry struct {
	Channel
	VideoCodec        string `json:",omitempty"`
	AudioCodec        string `json:",omitempty"`
	HD                int    `json:",omitempty"`
	DRM               int    `json:",omitempty"`
	Tags              string `json:",omitempty"`
	Modulation        string `json:",omitempty"`
	TransportStreamID int    `json:",omitempty"`
}

// IsProtected reports whether the channel is encrypted. Firmware says so in one of two ways.
func (e *LineupEntry) IsProtected() bool { return e.DRM != 0 || strings.Contains(e.Tags, "drm") }

// Tuner is an entry of /status.json.
type Tuner struct {
	Resource              string
	VctNumber             string `json:",omitempty"`
	TargetIP              string `json:",omitempty"`
	Frequency             int
	SignalStrengthPercent int
	SignalQualityPercent  int
}

// Parse reads a packet that is about tuners.
func Parse(b []byte) (Discovery, error) {
	kind, fields, err := unframe(b, errNotDiscovery)
	if err != nil || (kind != typeRequest && kind != typeReply) {
		return Discovery{}, cmp.Or(err, errNotDiscovery)
	}

	d := Discovery{Reply: kind == typeReply, ID: Any}
	err = d.readFields(fields)

	return d, err
}

// unframe checks a packet, and returns its type and its fields. Its errors are, or wrap, the one that it is given.
func unframe(b []byte, malformed error) (kind uint16, fields *bits.Reader, err error) {
	r := bits.NewReader(b)
	kind = r.U16()
	fields = bits.NewReader(r.Prefixed(16))
	checksum := r.Bytes(checksumSize)
	if err := r.Wrap(malformed); err != nil {
		return 0, nil, err
	}

	if binary.LittleEndian.Uint32(checksum) != crc32.ChecksumIEEE(b[:len(b)-r.Len()-checksumSize]) {
		return 0, nil, malformed
	}

	return kind, fields, nil
}

func frame(kind uint16, fields []byte) []byte {
	packet := new(bits.Writer).U16(kind).Prefixed(16, fields).Bytes()
	return binary.LittleEndian.AppendUint32(packet, crc32.ChecksumIEEE(packet))
}

// readField reads a tag, a length of one or two bytes, and a value.
func readField(fields *bits.Reader) (tag uint8, value []byte) {
	tag = fields.U8()
	length := int(fields.U8())
	if length > 0x7f {
		length = length&0x7f | int(fields.U8())<<7
	}

	return tag, fields.Bytes(length)
}

var errNotDiscovery = errors.New("not an HDHomeRun discovery packet")

func (d *Discovery) readFields(fields *bits.Reader) error {
	aboutTuners := false
	for fields.Len() > 0 {
		tag, data := readField(fields)
		value := bits.NewReader(data)
		switch tag {
		case tagType, tagTypes:
			for value.Len() >= 4 {
				device := value.U32()
				aboutTuners = aboutTuners || device == deviceTuner || device == Any
			}

		case tagID:
			d.ID = value.U32()
		case tagTuners:
			d.Tuners = value.U8()
		case tagBase:
			d.BaseURL = string(value.Rest())
		}
	}

	if !aboutTuners {
		return errors.New("the packet is not about tuners")
	}

	return fields.Err()
}

// Marshal writes the packet. Its URL must be shorter than 100 bytes.
func (d Discovery) Marshal() []byte {
	kind := uint16(typeRequest)
	fields := new(bits.Writer).U8(tagType).U8(4).U32(deviceTuner).U8(tagID).U8(4).U32(d.ID)
	if d.Reply {
		kind = typeReply
		fields.U8(tagTuners).
			U8(1).
			U8(d.Tuners).
			U8(tagBase).
			Prefixed(8, []byte(d.BaseURL)).
			U8(tagLineup).
			Prefixed(8, []byte(d.BaseURL+"/lineup.json"))
	}

	return frame(kind, fields.Bytes())
}

// ValidID sets the last digit of a device id so that its check comes out right.
func ValidID(id uint32) uint32 {
	scrambled := [16]uint32{0xa, 5, 0xf, 6, 7, 0xc, 1, 0xb, 9, 2, 8, 0xd, 4, 3, 0xe, 0}
	id &^= 0xf
	var check uint32
	for shift := 0; shift < 32; shift += 8 {
		check ^= scrambled[id>>(shift+4)&0xf] ^ id>>shift&0xf
	}

	return id | check
}
