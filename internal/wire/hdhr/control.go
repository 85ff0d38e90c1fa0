package hdhr

import (
	"cmp"
	"encoding/binary"
	"errors"
	"strconv"
	"strings"

	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
)

const (
	typeGetSet      = 4
	typeGetSetReply = 5

	tagName  = 0x03
	tagValue = 0x04
	tagError = 0x05
)

var errNotControl = errors.New("not an HDHomeRun control packet")

// Variable is a request to get or set a variable over TCP, or the reply to one.
type Variable struct {
	Reply bool
	// A request without a Value gets one.
	Name, Value string
	Error       string
}

// Marshal writes the packet.
func (v Variable) Marshal() []byte {
	fields := new(bits.Writer)
	for i, text := range []string{v.Name, v.Value, v.Error} {
		size := len(text) + 1
		switch {
		case text == "":
			continue
		case size > 0x7f:
			fields.U8(tagName + byte(i)).U8(byte(size) | 0x80).U8(byte(size >> 7))
		default:
			fields.U8(tagName + byte(i)).U8(byte(size))
		}

		fields.Append([]byte(text)).U8(0)
	}

	if v.Reply {
		return frame(typeGetSetReply, fields.Bytes())
	}

	return frame(typeGetSet, fields.Bytes())
}

// FrameHeaderSize is how much of a packet FrameSize needs.
const FrameHeaderSize = 4

// FrameSize returns the size of the packet that starts with a header.
func FrameSize(header []byte) int {
	return FrameHeaderSize + int(binary.BigEndian.Uint16(header[2:])) + checksumSize
}

// ParseVariable reads a whole packet.
func ParseVariable(b []byte) (Variable, error) {
	kind, fields, err := unframe(b, errNotControl)
	if err != nil || (kind != typeGetSet && kind != typeGetSetReply) {
		return Variable{}, cmp.Or(err, errNotControl)
	}

	v := Variable{Reply: kind == typeGetSetReply}
	for fields.Len() > 0 {
		tag, value := readField(fields)
		text := strings.TrimRight(string(value), "\x00")
		switch tag {
		case tagName:
			v.Name = text
		case tagValue:
			v.Value = text
		case tagError:
			v.Error = text
		}
	}

	return v, fields.Wrap(errNotControl)
}

// Pairs reads a value like "ch=auto:33 lock=atsc3 ss=87".
func Pairs(text string) map[string]string {
	pairs := map[string]string{}
	for word := range strings.FieldsSeq(text) {
		key, value, _ := strings.Cut(word, "=")
		pairs[key] = value
	}

	return pairs
}

// LockedPLPs returns the PLPs that plpinfo says are locked, those that carry LLS first.
func LockedPLPs(plpinfo string) []int {
	const maxPLP = 63

	var withLLS, others []int
	for line := range strings.Lines(plpinfo) {
		number, rest, _ := strings.Cut(line, ":")
		plp, err := strconv.Atoi(strings.TrimSpace(number))
		pairs := Pairs(rest)
		switch {
		case err != nil || plp < 0 || plp > maxPLP || pairs["lock"] != "1":
		case pairs["lls"] == "1":
			withLLS = append(withLLS, plp)
		default:
			others = append(others, plp)
		}
	}

	return append(withLLS, others...)
}
