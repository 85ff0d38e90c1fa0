// Package aac reads the configuration of AAC, and writes its headers and its silence (ISO/IEC 14496-3).
package aac

import (
	"fmt"

	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
)

// FrameSamples is the length of a frame, at the core's sample rate.
const FrameSamples = 1024

// The audio object types (Table 1.17).
const (
	typeLowComplexity = 2
	typeSBR           = 5
	typePS            = 29
)

// sampleRates is indexed by samplingFrequencyIndex (Table 1.18).
var sampleRates = []int{96000, 88200, 64000, 48000, 44100, 32000, 24000, 22050, 16000, 12000, 11025, 8000, 7350}

// The syntactic elements (Table 4.85).
const (
	elementSingle = 0
	elementPair   = 1
	elementLFE    = 3
	elementEnd    = 7
)

// layouts gives the elements of a frame for each channelConfiguration (Table 1.19).
var layouts = map[int][]uint64{
	1: {elementSingle},
	2: {elementPair},
	3: {elementSingle, elementPair},
	4: {elementSingle, elementPair, elementSingle},
	5: {elementSingle, elementPair, elementPair},
	6: {elementSingle, elementPair, elementPair, elementLFE},
	7: {elementSingle, elementPair, elementPair, elementPair, elementLFE},
}

// Config is the start of an AudioSpecificConfig (§1.6.2.1). For HE-AAC it describes the core.
type Config struct {
	ObjectType int
	SampleRate int
	// Layout is the channelConfiguration.
	Layout int
}

// ParseConfig reads an AudioSpecificConfig.
func ParseConfig(data []byte) (Config, error) {
	r := bits.NewReader(data)
	objectType := int(r.Bits(5))
	rateIndex := int(r.Bits(4))
	layout := int(r.Bits(4))
	if r.Err() != nil {
		return Config{}, fmt.Errorf("AudioSpecificConfig is cut short: %w", r.Err())
	}

	if rateIndex >= len(sampleRates) {
		return Config{}, fmt.Errorf("AAC sampling frequency index %d is not supported", rateIndex)
	}

	return Config{ObjectType: objectType, SampleRate: sampleRates[rateIndex], Layout: layout}, nil
}

// SilentFrame returns a raw_data_block without any spectral data (§4.4.2.1). It returns nil unless the
// core is AAC-LC in a standard layout.
func (c Config) SilentFrame() []byte {
	hasLCCore := c.ObjectType == typeLowComplexity || c.ObjectType == typeSBR || c.ObjectType == typePS
	if !hasLCCore || layouts[c.Layout] == nil {
		return nil
	}

	w := new(bits.Writer)
	size := uint(0)
	write := func(width uint, value uint64) {
		w.Bits(width, value)
		size += width
	}

	// An individual_channel_stream is a global gain, an ics_info with no bands, and three absent tools.
	const streamBits = 8 + 11 + 3

	instances := map[uint64]uint64{}
	for _, element := range layouts[c.Layout] {
		write(3, element)
		write(4, instances[element])
		instances[element]++

		write(streamBits, 0)
		if element == elementPair {
			write(1+streamBits, 0) // common_window is 0 too, so its place among the zeros does not matter
		}
	}

	write(3, elementEnd)
	write(-size&7, 0)

	return w.Bytes()
}
