package xmldoc_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

func TestEveryDateTimeIsRead(t *testing.T) {
	for text, want := range map[string]string{
		"2027-01-15T24:00:00Z":                 "2027-01-16T00:00:00Z",
		"2016-12-31T23:59:60-00:00":            "2017-01-01T00:00:00Z",
		"2027-01-15T08:00:00.1234567891+14:00": "2027-01-14T18:00:00.123456789Z",
		"9999-12-31T23:59:59-08:00":            "9999-12-31T23:59:59Z",
		"99999999999999999999-01-01T00:00:00":  "9999-12-31T23:59:59Z",
		"-0044-03-15T12:00:00":                 "0001-01-01T00:00:01Z",
		"2027-13-01T00:00:00Z":                 "0001-01-01T00:00:00Z",
	} {
		got, err := xmldoc.ParseTime(text).MarshalText()
		require.NoError(t, err)
		require.Equal(t, want, string(got), text)
	}
}
