package capability

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestMeets(t *testing.T) {
	device := Device{Codes: []uint16{0x509, 0x50b}, BroadcastCache: 200_000}
	for expression, want := range map[string]bool{
		"":                   true,
		"0509":               true,
		"800":                false,
		"0509 050B &":        true,
		"0509 050C &":        false,
		"0509 050b 050C | &": true,
		"01=2":               true,
		"01=3":               false,
		"00=1":               false,
		"7=x":                false,
		"0509 0800":          false,
	} {
		got, err := device.Meets(expression)
		require.NoError(t, err)
		require.Equal(t, want, got, expression)
	}

	for _, malformed := range []string{"0509 &", "zebra", "01=x"} {
		_, err := device.Meets(malformed)
		require.Error(t, err)
	}
}
