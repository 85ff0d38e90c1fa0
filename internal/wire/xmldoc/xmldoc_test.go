package xmldoc_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

func TestParseReadsWhatStationsWrite(t *testing.T) {
	for name, doc := range map[string]string{
		"plain":             `<A><B n="é &amp; x"/></A>`,
		"prefix and case":   `<p:a xmlns:p="urn:x"><p:b p:N="é &amp; x"/></p:a>`,
		"bare ampersand":    `<A><B n="é & x"/></A>`,
		"space, BOM, NUL":   "\ufeff\r\n <?xml version=\"1.0\"?><A><B n=' é &amp; x '/></A>\x00",
		"declared Latin-1":  "<?xml version='1.0' encoding='ISO-8859-1'?><A><B n='\xe9 &amp; x'/></A>",
		"undeclared 8-bit":  "<A><B n='\xe9 &amp; x'/></A>",
		"stale declaration": "<?xml version='1.0' encoding='UTF-16'?><A><B n='é &amp; x'/></A>",
		"UTF-16":            "\xff\xfe" + widen("<A><B n='\xe9 &amp; x'/></A>"),
	} {
		root, err := xmldoc.ParseAs([]byte(doc), "A")
		require.NoError(t, err, name)
		require.Equal(t, "é & x", root.First("B").Get("n"), name)
	}
}

func widen(latin1 string) string {
	var wide []byte
	for _, c := range []byte(latin1) {
		wide = append(wide, c, 0)
	}

	return string(wide)
}

func TestParseNamesTheFault(t *testing.T) {
	for doc, want := range map[string]string{
		"<A><B>":                                 "cut short",
		"<A>\x00\x00</A>":                        "illegal character",
		"hello":                                  "no XML element",
		"<Z/>":                                   `found "Z"`,
		strings.Repeat("<A>", 100):               "depth",
		strings.Repeat("<A/>", 200_001):          "tags",
		strings.Repeat("    ", xmldoc.MaxSize/2): "limit",
	} {
		_, err := xmldoc.ParseAs([]byte(doc), "A")
		require.ErrorContains(t, err, want)
	}
}

func TestDurations(t *testing.T) {
	for text, want := range map[string]time.Duration{
		"PT0H1M0.000S": time.Minute,
		"-PT4H30M":     -270 * time.Minute,
		"P1DT2.002S":   24*time.Hour + 2002*time.Millisecond,
	} {
		got, ok := xmldoc.ParseDuration(text)
		require.True(t, ok, text)
		require.Equal(t, want, got, text)
		written := xmldoc.New("A", "").Set("length", got).SelectAttrValue("length", "")
		again, _ := xmldoc.ParseDuration(written)
		require.Equal(t, want, again, text)
	}

	for _, text := range []string{"", "P", "PT", "5s", "P999999Y"} {
		_, ok := xmldoc.ParseDuration(text)
		require.False(t, ok, text)
	}
}

func TestTextStaysText(t *testing.T) {
	const hostile = "\"><x/>&\n'"
	root := xmldoc.New("A", "urn:a").Set("n", hostile).SetIf("absent", 0)
	root.AddText("B", hostile)

	read, err := xmldoc.Parse(root.Document())
	require.NoError(t, err)
	require.Equal(t, hostile, read.Get("n"))
	require.Equal(t, []string{hostile}, read.Contents("B"))
	require.Len(t, read.Attr, 2)
}
