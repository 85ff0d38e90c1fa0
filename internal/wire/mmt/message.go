package mmt

import (
	"errors"
	"fmt"

	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
	"github.com/atsc3gw/atsc3gw/internal/wire/gz"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

const (
	messagePA     = 0x0000
	lastMPI       = 0x0010
	messageATSC3  = 0x8100
	messageSigned = 0x8101
)

// ContentType is atsc3_message_content_type (A/331 Table 7.10).
type ContentType uint16

// The content types.
const (
	ContentUSBD ContentType = iota + 1
	ContentMPD
	ContentHELD
	ContentAEI
	ContentVideo
	ContentStaggercast
	ContentInbandEvents
	ContentCaptions
	ContentAudio
	ContentDWD
	ContentRSAT
	ContentSecurity
)

// Content is the payload of an mmt_atsc3_message (§7.2.3.1).
type Content struct {
	ServiceID uint16
	Type      ContentType
	Version   uint8
	URI       string
	Data      []byte // inflated
}

// Message is what a signaling message holds that a gateway needs. It may be nothing.
type Message struct {
	Tables  []Table
	Content *Content
	// Signed is the inner message of a signed_mmt_message (§7.2.5).
	Signed, Signature []byte
}

// ParseMessage reads a whole message.
func ParseMessage(data []byte) (m Message, err error) {
	r := bits.NewReader(data)
	id, body := readMessage(r)
	if id == messageSigned && r.Err() == nil {
		r = bits.NewReader(body)
		wrapper := body
		id, body = readMessage(r)
		m.Signed = wrapper[:len(wrapper)-r.Len()]
		m.Signature = r.Prefixed(16)
	}

	switch {
	case id != messagePA && id != messageATSC3 && id != messageSigned && !isMPTable(id):
		// Not even its length matters: one vendor's is wrong in every HRBM message.
	case r.Err() != nil:
		err = r.Err()
	case id == messagePA:
		m.Tables, err = parsePA(body)
	case id == messageATSC3:
		m.Content, err = parseContent(body)
	case id == messageSigned:
		err = errors.New("signed twice")
	default:
		m.Tables, err = parseTables(bits.NewReader(body), 1)
	}

	if err != nil {
		err = fmt.Errorf("message %#04x: %w", id, err)
	}

	return m, err
}

func readMessage(r *bits.Reader) (id uint16, body []byte) {
	id = r.U16()
	r.Skip(1)
	return id, r.Prefixed(lengthWidth(id))
}

func lengthWidth(id uint16) uint {
	if id <= lastMPI || id == messageATSC3 || id == messageSigned {
		return 32
	}

	return 16
}

func marshalMessage(id uint16, version uint8, body []byte) []byte {
	return new(bits.Writer).U16(id).U8(version).Prefixed(lengthWidth(id), body).Bytes()
}

// parsePA reads the tables of a PA message. It walks them by their own lengths, because the index may be
// empty.
func parsePA(body []byte) ([]Table, error) {
	r := bits.NewReader(body)
	r.Skip(4 * int(r.U8()))
	return parseTables(r, 255)
}

func parseContent(body []byte) (*Content, error) {
	r := bits.NewReader(body)
	c := &Content{ServiceID: r.U16(), Type: ContentType(r.U16()), Version: r.U8()}
	r.Skip(1) // the compression is plain to see
	c.URI = string(r.Prefixed(8))
	data, err := gz.Inflate(r.Prefixed(32), xmldoc.MaxSize)
	err = errors.Join(r.Err(), err)
	if err != nil {
		return nil, err
	}

	c.Data = data
	return c, nil
}

// Marshal writes the content as a gzipped mmt_atsc3_message.
func (c *Content) Marshal() []byte {
	const gzipped = 2
	return marshalMessage(messageATSC3, c.Version, new(bits.Writer).U16(c.ServiceID).U16(uint16(c.Type)).
		U8(c.Version).U8(gzipped).Prefixed(8, []byte(c.URI)).Prefixed(32, gz.Deflate(c.Data)).Bytes())
}

// MarshalSigned wraps a message in a signed_mmt_message.
func MarshalSigned(message, signature []byte) []byte {
	return marshalMessage(messageSigned, 0, new(bits.Writer).Append(message).Prefixed(16, signature).Bytes())
}
