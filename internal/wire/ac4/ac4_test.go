package ac4_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/wire/ac4"
)

func TestIsDependent(t *testing.T) {
	for name, c := range map[string]struct {
		frame string
		want  bool
	}{
		"an I-frame":                       {"\x80\x04\xe0", false},
		"another frame":                    {"\x80\x04\xc0", true},
		"an I-frame with wait_frames":      {"\x80\x09\x27", false},
		"another frame with wait_frames":   {"\x80\x09\x26", true},
		"an I-frame with zero wait_frames": {"\x80\x08\x9c", false},
		"another version":                  {"\x40\x04\xc0", false},
		"cut short":                        {"\x80\x04", false},
	} {
		require.Equal(t, c.want, ac4.IsDependent([]byte(c.frame)), name)
	}
}
