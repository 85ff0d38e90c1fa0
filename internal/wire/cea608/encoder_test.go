package cea608_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/wire/cea608"
)

func drain(e *cea608.Encoder) (sent string) {
	for p := e.Next(); p != (cea608.Pair{}); p = e.Next() {
		sent += string(p[:])
	}

	return sent
}

func TestOnlyWhatIsNewIsSent(t *testing.T) {
	const (
		newRow = "\x14\x27\x14\x2d\x14\x70"
		erase  = "\x14\x2c"
	)

	var e cea608.Encoder
	for _, step := range []struct{ screen, want string }{
		{"ONE", newRow + "ONE\x00"},
		{"ONE TWO", " TWO"},
		{"ONE TWO\nSI", newRow + "SI"},
		{"SI\nañ♪", newRow + "a\x7e\x11\x37"},
		{"É中", erase + newRow + "?\x00\x12\x21?\x00"},
		{
			"THIS LINE IS FAR TOO LONG FOR A ROW",
			erase + newRow + "THIS LINE IS FAR TOO LONG FOR A\x00" + newRow + "ROW\x00",
		},
		{"", erase},
	} {
		e.Show(step.screen)
		require.Equal(t, step.want, drain(&e), step.screen)
	}
}

func TestCaptionsThatComeTooFastAreDropped(t *testing.T) {
	var e cea608.Encoder
	for n := range 1000 {
		e.Show(fmt.Sprint("LINE ", n, "."))
	}

	sent := drain(&e)
	require.Less(t, len(sent), 600)
	require.Contains(t, sent, "LINE 999.")
}

func TestMessageHasOddParity(t *testing.T) {
	want := "\x04\x11\xb5\x00\x31GA94\x03\xc2\xff\xfc\xc1\x43\xfd\x80\x80\xff\x80"
	require.Equal(t, want, string(cea608.Message(cea608.Pair{'A', 'C'})))
}
