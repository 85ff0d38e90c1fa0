package nal

// The transfer characteristics of high dynamic range (H.273 Table 3).
const (
	TransferPQ  = 16
	TransferHLG = 18
)

// Transfer returns the transfer_characteristics of an HEVC SPS, or 0 if a unit is none or does not state them
// (H.265 §E.2.1).
func Transfer(unit []byte) int {
	const (
		typeSPS     = 33
		extendedSAR = 255
	)

	if len(unit) < 2 || HEVC.Type(unit) != typeSPS {
		return 0
	}

	s := newGolombReader(unit, 2)
	new(References).readHEVCSequence(s)

	s.Bits(2)      // two tools
	if !s.Flag() { // vui_parameters_present_flag
		return 0
	}

	if hasAspect := s.Flag(); hasAspect && s.Bits(8) == extendedSAR {
		s.Bits(32)
	}

	if s.Flag() { // overscan_info_present_flag
		s.Flag()
	}

	if !s.Flag() { // video_signal_type_present_flag
		return 0
	}

	s.Bits(4)
	if !s.Flag() { // colour_description_present_flag
		return 0
	}

	s.Bits(8)
	transfer := int(s.Bits(8))
	if s.Err() != nil {
		return 0
	}

	return transfer
}
