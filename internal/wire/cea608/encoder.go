// Package cea608 writes roll-up captions (CTA-608-E), and the SEI messages that carry them in video (ATSC A/53
// Part 4 §6.2.3, A/72).
package cea608

import (
	"slices"
	"strings"
)

const (
	columns = 32
	maxRows = 4
	// maxQueued is how many pairs may wait. At thirty a second, more would show too late.
	maxQueued = 240
)

// Pair is two bytes of a field, without their parity.
type Pair [2]byte

// The commands of the first caption channel (Table 52, Table 53).
var (
	rollUpFourRows = Pair{0x14, 0x27}
	carriageReturn = Pair{0x14, 0x2d}
	eraseDisplayed = Pair{0x14, 0x2c}
	bottomRow      = Pair{0x14, 0x70}
)

// The characters whose codes differ from ASCII. An extended character replaces the character before it (§6.4.2).
var (
	basic = map[rune]byte{
		'á':      0x2a,
		'é':      0x5c,
		'í':      0x5e,
		'ó':      0x5f,
		'ú':      0x60,
		'ç':      0x7b,
		'÷':      0x7c,
		'Ñ':      0x7d,
		'ñ':      0x7e,
		'‘':      '\'',
		'’':      '\'',
		'“':      '"',
		'”':      '"',
		'–':      '-',
		'—':      '-',
		'\u00a0': ' ',
	}
	special  = []rune("®°½¿™¢£♪à èâêîôû")
	extended = []rune("ÁÉÓÚÜü‘¡*'—©℠•“”ÀÂÇÈÊËëÎÏïÔÙùÛ«»")
)

// Encoder turns what is to be on the screen into the pairs that put it there. The zero value is ready to use.
type Encoder struct {
	shown []string
	queue []Pair
}

// Show changes the screen to some lines of text. Where they go on from what is there, only the rest is sent.
func (e *Encoder) Show(text string) {
	lines := wrap(text)
	if len(e.queue) > maxQueued {
		e.queue = nil
		e.Clear()
	}

	kept := overlap(e.shown, lines)
	if kept == 0 {
		e.Clear()
	} else {
		e.write(strings.TrimPrefix(lines[kept-1], e.shown[len(e.shown)-1]))
	}

	for _, line := range lines[kept:] {
		e.command(rollUpFourRows, carriageReturn, bottomRow)
		e.write(line)
	}

	e.shown = lines
}

// Clear empties the screen.
func (e *Encoder) Clear() {
	if e.shown != nil {
		e.command(eraseDisplayed)
		e.shown = nil
	}
}

// Next returns the pair for the next frame, which is empty if there is nothing to send.
func (e *Encoder) Next() (p Pair) {
	if len(e.queue) > 0 {
		p = e.queue[0]
		e.queue = e.queue[1:]
	}

	return p
}

// wrap breaks text into the last rows that fit the screen.
func wrap(text string) (rows []string) {
	for line := range strings.Lines(text) {
		var row []rune
		for word := range strings.FieldsSeq(line) {
			runes := []rune(word)
			if len(row) > 0 && len(row)+1+len(runes) > columns {
				rows = append(rows, string(row))
				row = nil
			}

			if len(row) > 0 {
				row = append(row, ' ')
			}

			row = append(row, runes[:min(len(runes), columns)]...)
		}

		if len(row) > 0 {
			rows = append(rows, string(row))
		}
	}

	return rows[max(0, len(rows)-2*maxRows):]
}

// overlap returns how many of the new lines are the last of the old. The very last may have grown.
func overlap(old, lines []string) int {
	for count := min(len(old), len(lines)); count > 0; count-- {
		tail := old[len(old)-count:]
		if slices.Equal(tail[:count-1], lines[:count-1]) && strings.HasPrefix(lines[count-1], tail[count-1]) {
			return count
		}
	}

	return 0
}

// command queues commands. They are not doubled, as on an analogue line, since nothing here loses one.
func (e *Encoder) command(commands ...Pair) {
	for _, c := range commands {
		// A decoder takes the second of two equal commands for such a double.
		if len(e.queue) > 0 && e.queue[len(e.queue)-1] == c {
			e.queue = append(e.queue, c)
		}

		e.queue = append(e.queue, c)
	}
}

func (e *Encoder) write(text string) {
	for _, r := range text {
		switch {
		case basic[r] != 0:
			e.character(basic[r])
		case r >= ' ' && r <= 'z' && !strings.ContainsRune("*\\^_`", r):
			e.character(byte(r))
		case slices.Contains(special, r):
			e.command(Pair{0x11, 0x30 + byte(slices.Index(special, r))})
		case slices.Contains(extended, r):
			e.character('?')
			e.command(Pair{0x12, 0x20 + byte(slices.Index(extended, r))})
		default:
			e.character('?')
		}
	}
}

func (e *Encoder) character(c byte) {
	if n := len(e.queue) - 1; n >= 0 && e.queue[n][0] >= ' ' && e.queue[n][1] == 0 {
		e.queue[n][1] = c
	} else {
		e.queue = append(e.queue, Pair{c, 0})
	}
}
