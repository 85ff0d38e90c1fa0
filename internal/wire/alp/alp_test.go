package alp

import (
	"bytes"
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/testkit"
)

func TestForms(t *testing.T) {
	long := bytes.Repeat([]byte{7}, 0x0803)
	for name, c := range map[string]struct {
		packet string
		parts  []string
		check  func(p *Packet) bool
	}{
		"single": {"\x00\x03abc", []string{"abc"}, func(p *Packet) bool { return p.Type == TypeIPv4 && p.PLP < 0 }},
		"long": {
			"\x08\x03\x0c" + string(long),
			[]string{string(long)},
			func(p *Packet) bool { return !p.Segmented },
		},
		"sub-stream": {
			"\x48\x02\x07\x09\x01\x01xyab",
			[]string{"ab"},
			func(p *Packet) bool { return p.Type == TypeCompressed && p.SubStream == 9 },
		},
		"segment": {
			"\x10\x02\x1cab",
			[]string{"ab"},
			func(p *Packet) bool { return p.Segmented && p.Segment == 3 && p.LastSegment },
		},
		"two": {
			"\x18\x05\x00\x00\x20abcde",
			[]string{"ab", "cde"},
			func(p *Packet) bool { return !p.Segmented },
		},
		"three": {
			"\x18\x06\x03\x00\x10\x02\x05abcdef",
			[]string{"a", "bc", "def"},
			func(p *Packet) bool { return p.SubStream == 5 },
		},
		"Sony's": {"\x08\x00\x05\xf1\x00\x44", nil, func(p *Packet) bool { return p.PLP == 17 }},
		"signaling": {
			"\x80\x01\x02\xff\xff\x00\x1fa",
			[]string{"a"},
			func(p *Packet) bool { return p.SignalingType == SignalingRDT && p.Binary && p.Deflated },
		},
	} {
		var p Packet
		require.NoError(t, p.Parse([]byte(c.packet+"next")), name)
		var parts []string
		for part := range p.Parts {
			parts = append(parts, string(part))
		}

		require.Equal(t, c.parts, parts, name)
		require.Len(t, c.packet, p.Size, name)
		require.True(t, c.check(&p), "%s: %+v", name, p)
		require.ErrorIs(t, p.Parse([]byte(c.packet[:len(c.packet)-1])), ErrShort, name)
	}
}

func TestRealLinkMappingTables(t *testing.T) {
	for name, want := range map[string][]string{
		"lmt_ces": {"0 10.1.62.40:4937 224.0.23.60:4937", "0 10.1.62.40:49152 239.255.1.1:49152"},
		"lmt_redzone": {
			"0 192.168.59.62:4937 224.0.23.60:4937",
			"0 0.0.0.0:0 239.255.1.1:49152",
			"0 0.0.0.0:0 239.255.1.2:49153",
		},
		"nab_lmt": {
			"0 0.0.0.0:0 224.0.23.60:4937", "0 0.0.0.0:0 239.255.50.1:51001", "0 0.0.0.0:0 239.255.50.2:51002",
			"0 0.0.0.0:0 225.0.0.37:49111", "1 0.0.0.0:0 239.255.50.3:52001",
		},
	} {
		var p Packet
		require.NoError(t, p.Parse(testkit.Corpus(t, "alp/"+name+".bin")))
		require.EqualValues(t, SignalingLMT, p.SignalingType)
		flows, err := ParseLMT(p.Payload)
		require.NoError(t, err)
		var got []string
		for _, f := range flows {
			got = append(got, fmt.Sprint(f.PLP, f.Src, f.Dst))
		}

		require.Equal(t, want, got)
	}
}
