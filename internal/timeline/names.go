package timeline

import (
	"strconv"
	"strings"
)

// The names of a run's files within its folder.
const (
	InitName      = "init.mp4"
	SegmentSuffix = ".m4s"
)

// Folder names the folder of a run. The token tells one timeline from another.
func Folder(token string, run int) string { return token + "-" + strconv.Itoa(run) }

// ParseFolder is the inverse of Folder.
func ParseFolder(folder string) (token string, run int, ok bool) {
	token, number, _ := strings.Cut(folder, "-")
	run, err := strconv.Atoi(number)
	return token, run, err == nil && Folder(token, run) == folder
}

// SegmentName names the segment that starts at a time.
func SegmentName(time uint64) string { return strconv.FormatUint(time, 10) + SegmentSuffix }

// ParseSegmentName is the inverse of SegmentName.
func ParseSegmentName(name string) (time uint64, ok bool) {
	time, err := strconv.ParseUint(strings.TrimSuffix(name, SegmentSuffix), 10, 64)
	return time, err == nil && SegmentName(time) == name
}
