// Package cea708 reads the text of the first service of digital closed captions (CTA-708-E), without its styles.
package cea708

import (
	"cmp"
	"slices"
	"unicode"

	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
)

const (
	maxRows    = 16
	maxColumns = 64
)

// extendedCharacters holds those of the G2 set that captions use (§7.1.8).
var extendedCharacters = map[byte]rune{
	0x20: ' ', 0x21: ' ', 0x25: '…', 0x2a: 'Š', 0x2c: 'Œ', 0x31: '‘', 0x32: '’', 0x33: '“', 0x34: '”', 0x35: '•',
	0x39: '™', 0x3a: 'š', 0x3c: 'œ', 0x3d: '℠', 0x3f: 'Ÿ',
}

// parameterSizes holds how many bytes follow each command that is only passed over (§7.1.5).
var parameterSizes = map[byte]int{0x8d: 1, 0x90: 2, 0x91: 3, 0x97: 4}

type window struct {
	isDefined, isVisible bool
	anchor               int // from the top
	rowCount             int
	row, column          int
	cells                [maxRows][maxColumns]rune
}

// Decoder follows the windows of service 1. The zero value is ready to use.
type Decoder struct {
	// HasText is true once the service has sent a character.
	HasText bool

	packet  []byte
	windows [8]window
	current int
}

// Add takes two bytes of a caption channel packet (§5).
func (d *Decoder) Add(startsPacket bool, data [2]byte) {
	if startsPacket {
		d.finishPacket()
	} else if len(d.packet) == 0 {
		return
	}

	d.packet = append(d.packet, data[:]...)
	pairs := int(d.packet[0]-1)&0x3f + 1
	if len(d.packet) == 2*pairs {
		d.finishPacket()
	}
}

// finishPacket reads the service blocks (§6.2).
func (d *Decoder) finishPacket() {
	const extendedService = 7

	r := bits.NewReader(d.packet)
	r.Skip(1)
	for r.Len() > 0 && r.Err() == nil {
		service := r.Bits(3)
		size := int(r.Bits(5))
		if service == extendedService {
			r.Skip(1)
		}

		block := bits.NewReader(r.Bytes(size))
		for service == 1 && block.Len() > 0 && block.Err() == nil {
			d.readCode(block)
		}
	}

	d.packet = d.packet[:0]
}

func (d *Decoder) readCode(r *bits.Reader) {
	switch code := r.U8(); {
	case code == 0x10:
		d.readExtended(r)
	case code == 0x18:
		d.write(rune(r.U16()))
	case code < 0x20:
		r.Skip(max(0, int(code>>3)-1))
		d.windows[d.current].control(code)
	case code == 0x7f:
		d.write('♪')
	case code >= 0x80 && code < 0xa0:
		d.command(code, r)
	default:
		d.write(rune(code))
	}
}

// readExtended reads a code of the sets C2, G2, C3 and G3 (§7.1.8 to §7.1.11).
func (d *Decoder) readExtended(r *bits.Reader) {
	switch code := r.U8(); {
	case code < 0x20:
		r.Skip(int(code >> 3))
	case code >= 0x80 && code < 0x90:
		r.Skip(4 + int(code>>3&1))
	case code >= 0x90 && code < 0xa0:
		r.Skip(int(r.U8() & 0x1f))
	default:
		d.write(cmp.Or(extendedCharacters[code], '_'))
	}
}

// command obeys a code of the C1 set (§8.10.5).
func (d *Decoder) command(code byte, r *bits.Reader) {
	switch {
	case code <= 0x87:
		d.current = int(code & 7)
	case code <= 0x8c:
		chosen := r.U8()
		for i := range d.windows {
			if chosen>>i&1 != 0 {
				d.windows[i].change(code)
			}
		}

	case code == 0x8f:
		clear(d.windows[:])
	case code == 0x92:
		d.windows[d.current].row = int(r.U8() % maxRows)
		d.windows[d.current].column = int(r.U8() % maxColumns)
	case code >= 0x98:
		d.current = int(code & 7)
		d.windows[d.current].define(r)
	default:
		r.Skip(parameterSizes[code])
	}
}

func (d *Decoder) write(r rune) {
	w := &d.windows[d.current]
	if w.isDefined && unicode.IsGraphic(r) {
		d.HasText = true
		w.cells[w.row][w.column] = r
		w.column = min(w.column+1, maxColumns-1)
	}
}

// Rows returns the rows of the visible windows from the top down, with 0 in each empty cell.
func (d *Decoder) Rows() (rows [][]rune) {
	var visible []*window
	for i := range d.windows {
		if d.windows[i].isDefined && d.windows[i].isVisible {
			visible = append(visible, &d.windows[i])
		}
	}

	slices.SortStableFunc(visible, func(a, b *window) int { return a.anchor - b.anchor })
	for _, w := range visible {
		for i := range w.cells {
			rows = append(rows, w.cells[i][:])
		}
	}

	return rows
}

// define keeps the text of a window that is defined already.
func (w *window) define(r *bits.Reader) {
	if !w.isDefined {
		*w = window{isDefined: true}
	}

	w.isVisible = r.U8()&0x20 != 0
	w.anchor = int(r.U8() & 0x7f)
	r.Skip(1)
	w.rowCount = int(r.U8()%maxRows) + 1
	r.Skip(2)
}

func (w *window) change(code byte) {
	switch code {
	case 0x88:
		clear(w.cells[:])
	case 0x89:
		w.isVisible = true
	case 0x8a:
		w.isVisible = false
	case 0x8b:
		w.isVisible = !w.isVisible
	case 0x8c:
		*w = window{}
	}
}

// control obeys a code of the C0 set (§7.1.4).
func (w *window) control(code byte) {
	switch code {
	case 0x08: // backspace
		w.column = max(0, w.column-1)
		w.cells[w.row][w.column] = 0
	case 0x0c: // form feed
		clear(w.cells[:])
		w.row = 0
		w.column = 0

	case 0x0d: // carriage return
		w.column = 0
		if w.row+1 < w.rowCount {
			w.row++
		} else {
			copy(w.cells[:w.row], w.cells[1:])
			clear(w.cells[w.row][:])
		}

	case 0x0e: // begin the row again
		clear(w.cells[w.row][:])
		w.column = 0
	}
}
