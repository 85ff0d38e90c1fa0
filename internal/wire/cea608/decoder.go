package cea608

const rows = 15

// preambleRows is indexed by the low bits of a preamble address code's first byte, and bit 5 of its second
// (Table 53).
var preambleRows = [16]int{10, 10, 0, 1, 2, 3, 11, 12, 13, 14, 4, 5, 6, 7, 8, 9}

type screen [rows][columns]rune

// Decoder follows the first caption channel, without its styles. The zero value is ready to use.
type Decoder struct {
	shown, hidden screen
	row, column   int
	// isPopOn is true while text goes to the hidden screen. rollRows is 0 unless it rolls up.
	isPopOn  bool
	rollRows int
	// isOther is true while the pairs are those of the second channel, or of the text service.
	isOtherChannel, isText bool
	lastCommand            Pair
}

// Add takes a pair of the first field, with its parity.
func (d *Decoder) Add(first, second byte) {
	p := Pair{first & 0x7f, second & 0x7f}
	switch {
	case p == Pair{}:
	case p[0] >= ' ':
		d.lastCommand = Pair{}
		d.write(basicCharacter(p[0]))
		d.write(basicCharacter(p[1]))

	case p == d.lastCommand:
		d.lastCommand = Pair{} // commands are sent twice
	case p[0] >= 0x10:
		d.lastCommand = p
		d.isOtherChannel = p[0]&0x08 != 0
		if !d.isOtherChannel {
			d.obey(p)
		}
	}
}

func basicCharacter(code byte) rune {
	const accented = "áéíóúç÷Ññ"

	for _, r := range accented {
		if basic[r] == code {
			return r
		}
	}

	return rune(code)
}

func (d *Decoder) obey(p Pair) {
	switch {
	case p[1] >= 0x40:
		d.moveTo(preambleRows[p[0]&7<<1|p[1]>>5&1])
		if isIndent := p[1]&0x10 != 0; isIndent {
			d.column = int(p[1]>>1&7) * 4
		}

	case p[1] < 0x20:
	case p[0] == 0x11 && p[1] >= 0x30:
		d.write(special[p[1]-0x30])
	case p[0] == 0x11:
		d.write(' ') // a change of style
	case p[0] == 0x12:
		d.column = max(0, d.column-1)
		d.write(extended[p[1]-0x20])
	case p[0] == 0x14:
		d.control(p[1])
	case p[0] == 0x17 && p[1] <= 0x23:
		d.column = min(d.column+int(p[1]&3), columns-1)
	}
}

// control obeys a miscellaneous control code (Table 52).
func (d *Decoder) control(code byte) {
	switch code {
	case 0x20, 0x29: // resume loading, or direct captioning
		d.isPopOn = code == 0x20
		d.isText = false
		d.rollRows = 0

	case 0x21: // backspace
		d.column = max(0, d.column-1)
		d.target()[d.row][d.column] = 0
	case 0x24: // delete to the end of the row
		clear(d.target()[d.row][d.column:])
	case 0x25, 0x26, 0x27:
		d.rollUp(int(code-0x25) + 2)
	case 0x2a, 0x2b:
		d.isText = true
	case eraseDisplayed[1]:
		d.shown = screen{}
	case carriageReturn[1]:
		d.roll()
	case 0x2e: // erase the hidden screen
		d.hidden = screen{}
	case 0x2f: // end of caption
		d.shown, d.hidden = d.hidden, d.shown
		d.isPopOn = true
		d.rollRows = 0
	}
}

func (d *Decoder) rollUp(count int) {
	if d.rollRows == 0 {
		*d = Decoder{row: rows - 1, lastCommand: d.lastCommand}
	}

	d.rollRows = count
	d.isText = false
}

// moveTo begins a row. Where captions roll up, only the text matters here, so they stay at the bottom.
func (d *Decoder) moveTo(row int) {
	d.column = 0
	if d.rollRows == 0 {
		d.row = row
	}
}

func (d *Decoder) roll() {
	if d.rollRows == 0 || d.isText {
		return
	}

	var rolled screen
	copy(rolled[rows-d.rollRows:], d.shown[rows-d.rollRows+1:])
	d.shown = rolled
	d.column = 0
}

func (d *Decoder) target() *screen {
	if d.isPopOn {
		return &d.hidden
	}

	return &d.shown
}

func (d *Decoder) write(r rune) {
	if r >= ' ' && r != 0x7f && !d.isOtherChannel && !d.isText {
		d.target()[d.row][d.column] = r
		d.column = min(d.column+1, columns-1)
	}
}

// Rows returns the rows that are on the screen, with 0 in each empty cell.
func (d *Decoder) Rows() (shown [][]rune) {
	for i := range d.shown {
		shown = append(shown, d.shown[i][:])
	}

	return shown
}
