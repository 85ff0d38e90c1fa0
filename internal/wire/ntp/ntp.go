// Package ntp converts NTP timestamps (RFC 5905 §6).
package ntp

import "time"

// unixEpoch is 1970 in seconds since 1900.
const unixEpoch = 2_208_988_800

// FromSeconds converts 32-bit NTP seconds to a time between 1968 and 2104
// (RFC 4330 §3). Zero means no time.
func FromSeconds(seconds uint32) time.Time {
	if seconds == 0 {
		return time.Time{}
	}
	unix := int64(seconds) - unixEpoch
	if seconds < 1<<31 {
		unix += 1 << 32
	}
	return time.Unix(unix, 0).UTC()
}

// Seconds is the inverse of FromSeconds.
func Seconds(t time.Time) uint32 {
	if t.IsZero() {
		return 0
	}
	return uint32(t.Unix() + unixEpoch)
}
