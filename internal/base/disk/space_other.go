//go:build !linux && !darwin

package disk

import "math"

// space does not know, so only a failed write tells of a full disk.
func space(string) (free, total int64, err error) { return math.MaxInt64, 0, nil }
