package redact

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestURL(t *testing.T) {
	for given, want := range map[string]string{
		"captures/a?b.pcap":                          "captures/a?b.pcap",
		"http://tuner:5004/auto/v104.1?duration=10":  "http://tuner:5004/auto/v104.1?duration=10",
		"udp://eth0?port=4937":                       "udp://eth0?port=4937",
		"http://me:secret@host/a":                    "http://me:xxxxx@host/a",
		"http://me:se/c#r?et@host/a":                 "http://me:xxxxx@host/a",
		"https://secret@host":                        "https://xxxxx@host",
		"http://host/a?token=secret&secret#secret":   "http://host/a?token=xxxxx&xxxxx",
		"http://host/a?key=se@cret":                  "http://xxxxx",
		"http://host/t/secret/live/1-2/stream.ts":    "http://host/t/xxxxx/live/1-2/stream.ts",
		"http://host/0123456789abcdef01234567/a.cap": "http://host/xxxxx/a.cap",
	} {
		require.Equal(t, want, URL(given))
		require.Equal(t, "input "+want+": refused", Text("input "+want+": refused"))
	}

	require.Equal(t, `bad "http://a:xxxxx@b", twice`, Text(`bad "http://a:secret@b", twice`))
}
