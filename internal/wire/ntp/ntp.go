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

// FromTimestamp converts a 64-bit timestamp to a time between 1970 and 2106.
func FromTimestamp(stamp uint64) time.Time {
	seconds := uint32(stamp>>32) - Seconds(time.Unix(0, 0))
	return time.Unix(int64(seconds), int64((stamp&(1<<32-1)*1e9+1<<31)>>32))
}

// Timestamp is the inverse of FromTimestamp.
func Timestamp(t time.Time) uint64 {
	return uint64(Seconds(t))<<32 | uint64(t.Nanosecond())<<32/1e9
}
