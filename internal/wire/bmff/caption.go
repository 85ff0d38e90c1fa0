package bmff

// CaptionInit writes the init segment of an IMSC1 text track (ISO/IEC 14496-30 §5).
func CaptionInit(timescale uint32) []byte {
	const trackID, undetermined = 1, 0x55c4 << 16
	identity := Words(0x10000, 0, 0, 0, 0x10000, 0, 0, 0, 0x40000000)
	entry := Make("stpp", Words(0, 1), []byte("http://www.w3.org/ns/ttml\x00\x00\x00"))
	table := Make("stbl", Make("stsd", Words(0, 1), entry),
		Make("stts", Words(0, 0)), Make("stsc", Words(0, 0)), Make("stsz", Words(0, 0, 0)), Make("stco", Words(0, 0)))
	return append(Make("ftyp", []byte("iso6"), Words(0), []byte("iso6cmfc")), Make("moov",
		Make("mvhd", Words(0, 0, 0, timescale, 0, 0x10000, 0x100<<16, 0, 0), identity, Words(0, 0, 0, 0, 0, 0, trackID+1)),
		Make("trak",
			Make("tkhd", Words(3, 0, 0, trackID, 0, 0, 0, 0, 0, 0), identity, Words(0, 0)),
			Make("mdia",
				Make("mdhd", Words(0, 0, 0, timescale, 0, undetermined)),
				Make("hdlr", Words(0, 0), []byte("subt"), Words(0, 0, 0), []byte{0}),
				Make("minf", Make("sthd", Words(0)), Make("dinf", Make("dref", Words(0, 1), Make("url ", Words(1)))), table))),
		Make("mvex", Make("trex", Words(0, trackID, 1, 0, 0, 0))))...)
}
