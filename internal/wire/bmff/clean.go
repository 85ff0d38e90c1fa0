package bmff

import (
	"bytes"
	"slices"
)

// Clean rewrites the movie that i was read from as a CMAF header for its one track.
// The sample entry stays as it is. Left out is all that may differ between two MPUs
// of one stream: dates, durations, defaults and edits.
func (i *Init) Clean(data []byte) []byte {
	moov := Find(data, "moov")
	traks := All(moov, "trak")
	trak := traks[slices.IndexFunc(traks, func(b Box) bool { return handlerOf(b.Body) != "hint" })].Body
	minf := Find(trak, "mdia", "minf")
	stbl := Find(minf, "stbl")
	return i.header(
		rawBoxes(Find(trak, "mdia"), "elng"), rawBoxes(minf, "vmhd", "smhd", "sthd", "nmhd"),
		rawBoxes(stbl, "stsd"), rawBoxes(stbl, "sgpd"), rawBoxes(moov, "pssh"))
}

// CaptionInit writes the init segment of an IMSC1 text track (ISO/IEC 14496-30 §5).
func CaptionInit(timescale uint32) []byte {
	entry := Make("stpp", Words(0, 1), []byte("http://www.w3.org/ns/ttml\x00\x00\x00"))
	i := Init{TrackID: 1, Timescale: timescale, Handler: "subt"}
	return i.header(nil, Make("sthd", Words(0)), Make("stsd", Words(0, 1), entry), nil, nil)
}

// WebVTTInit writes the init segment of a WebVTT track (ISO/IEC 14496-30 §6).
func WebVTTInit(timescale uint32) []byte {
	entry := Make("wvtt", Words(0, 1), Make("vttC", []byte("WEBVTT")))
	i := Init{TrackID: 1, Timescale: timescale, Handler: "text"}
	return i.header(nil, Make("nmhd", Words(0)), Make("stsd", Words(0, 1), entry), nil, nil)
}

func (i *Init) header(elng, mediaHeader, stsd, groups, pssh []byte) []byte {
	const (
		fullVolume     = 0x100 << 16
		enabledInMovie = 3
	)

	identity := Words(0x10000, 0, 0, 0, 0x10000, 0, 0, 0, 0x40000000)
	var volume uint32
	if i.Handler == "soun" {
		volume = fullVolume
	}

	table := Make("stbl", stsd,
		Make("stts", Words(0, 0)), Make("stsc", Words(0, 0)), Make("stsz", Words(0, 0, 0)),
		Make("stco", Words(0, 0)), groups)
	return append(Make("ftyp", []byte("iso6"), Words(0), []byte("iso6cmfc")), Make("moov",
		Make(
			"mvhd",
			Words(0, 0, 0, i.Timescale, 0, 0x10000, fullVolume, 0, 0),
			identity,
			Words(0, 0, 0, 0, 0, 0, i.TrackID+1),
		),
		Make("trak",
			Make(
				"tkhd",
				Words(enabledInMovie, 0, 0, i.TrackID, 0, 0, 0, 0, 0, volume),
				identity,
				Words(uint32(i.Width)<<16, uint32(i.Height)<<16),
			),
			Make("mdia",
				Make("mdhd", Words(0, 0, 0, i.Timescale, 0, packLanguage(i.Language)<<16)),
				Make("hdlr", Words(0, 0), []byte(i.Handler), Words(0, 0, 0), []byte{0}), elng,
				Make("minf", mediaHeader, Make("dinf", Make("dref", Words(0, 1), Make("url ", Words(1)))), table))),
		Make("mvex", Make("trex", Words(0, i.TrackID, 1, 0, 0, 0))), pssh)...)
}

// rawBoxes returns the boxes of the given types, joined.
func rawBoxes(parent []byte, types ...string) []byte {
	var found [][]byte
	for _, boxType := range types {
		for _, box := range All(parent, boxType) {
			found = append(found, box.Raw)
		}
	}

	return bytes.Join(found, nil)
}

func packLanguage(code string) (packed uint32) {
	if len(code) != 3 {
		code = "und"
	}

	for _, letter := range []byte(code) {
		packed = packed<<5 | uint32(letter&31)
	}

	return packed
}
