// Package hdhr reads and writes the discovery packets and documents of HDHomeRun tuners.
package hdhr

import (
	"encoding/binary"
	"errors"
	"hash/crc32"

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

// Tuner is an entry of /status.json.
type Tuner struct {
	Resource              string
	Frequency             int
	SignalStrengthPercent int
	SignalQualityPercent  int
}

// Parse reads a packet that is about tuners.
func Parse(b []byte) (Discovery, error) {
	const checksumSize = 4

	r := bits.NewReader(b)
	kind := r.U16()
	fields := r.Prefixed(16)
	checksum := r.Bytes(checksumSize)
	if err := r.Wrap(errNotDiscovery); err != nil {
		return Discovery{}, err
	}

	checked := b[:len(b)-r.Len()-checksumSize]
	isDiscovery := kind == typeRequest || kind == typeReply
	if !isDiscovery || binary.LittleEndian.Uint32(checksum) != crc32.ChecksumIEEE(checked) {
		return Discovery{}, errNotDiscovery
	}

	d := Discovery{Reply: kind == typeReply, ID: Any}
	err := d.readFields(bits.NewReader(fields))

	return d, err
}

var errNotDiscovery = errors.New("not an HDHomeRun discovery packet")

// readFields reads a list of tags, each with a length of one or two bytes and a value.
func (d *Discovery) readFields(fields *bits.Reader) error {
	aboutTuners := false
	for fields.Len() > 0 {
		tag := fields.U8()
		length := int(fields.U8())
		if length > 0x7f {
			length = length&0x7f | int(fields.U8())<<7
		}

		value := bits.NewReader(fields.Bytes(length))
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

	packet := new(bits.Writer).U16(kind).Prefixed(16, fields.Bytes()).Bytes()
	return binary.LittleEndian.AppendUint32(packet, crc32.ChecksumIEEE(packet))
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
