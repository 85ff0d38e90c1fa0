package timeline

import (
	"fmt"
	"strconv"
	"strings"
)

// The names of a run's files within its folder.
const (
	InitName      = "init.mp4"
	SegmentSuffix = ".m4s"
	// PartialSuffix ends that of a segment that is sent while it arrives, and so has other bytes.
	PartialSuffix = ".ll.m4s"
)

// Folder holds the files of a run, as broadcast or in another Variant.
type Folder struct {
	Token   string // tells one timeline from another
	Run     int
	Variant string
}

func (f Folder) String() string {
	return strings.TrimSuffix(f.Token+"-"+strconv.Itoa(f.Run)+"-"+f.Variant, "-")
}

// ParseFolder is the inverse of Folder.String.
func ParseFolder(name string) (f Folder, ok bool) {
	var number string
	f.Token, number, _ = strings.Cut(name, "-")
	number, f.Variant, _ = strings.Cut(number, "-")
	f.Run, _ = strconv.Atoi(number)
	return f, f.String() == name
}

// SegmentName names the segment that starts at a time.
func SegmentName(time uint64) string { return strconv.FormatUint(time, 10) + SegmentSuffix }

// ParseSegmentName reads the time in a name that ends in suffix.
func ParseSegmentName(name, suffix string) (time uint64, ok bool) {
	time, _ = strconv.ParseUint(strings.TrimSuffix(name, suffix), 10, 64)
	return time, strconv.FormatUint(time, 10)+suffix == name
}

// CutName names the samples between two times, where those are not one whole segment.
func CutName(from, to uint64, suffix string) string { return fmt.Sprintf("%d-%d%s", from, to, suffix) }

// ParseCutName is the inverse of CutName.
func ParseCutName(name, suffix string) (from, to uint64, ok bool) {
	_, err := fmt.Sscanf(name, "%d-%d", &from, &to)
	return from, to, err == nil && from < to && CutName(from, to, suffix) == name
}

// PartName names the nth chunk of the segment that starts at a time.
func PartName(time uint64, n int) string { return fmt.Sprintf("%d.%d.m4s", time, n) }

// ParsePartName is the inverse of PartName.
func ParsePartName(name string) (time uint64, n int, ok bool) {
	_, err := fmt.Sscanf(name, "%d.%d.m4s", &time, &n)
	return time, n, err == nil && n >= 0 && PartName(time, n) == name
}
