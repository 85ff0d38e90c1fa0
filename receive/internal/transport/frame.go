package transport

import (
	"github.com/atsc3gw/atsc3gw/internal/wire/aac"
	"github.com/atsc3gw/atsc3gw/internal/wire/ac3"
	"github.com/atsc3gw/atsc3gw/internal/wire/ac4"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/mp2t"
)

// frame is a frame of sound as a sample.
type frame struct {
	// size is what it takes in the stream.
	size int
	// data is nil if the frame is not all there, or cannot be read.
	data  []byte
	ticks int
	// isAddition is true for a frame that belongs to the preceding sample.
	isAddition bool
	// init, if set, builds the init segment for it.
	init func() []byte
}

// readFrame reads the frame at the start of some data. Its size is 0 if there is none.
func readFrame(codec mp2t.Codec, data []byte, startsPacket bool) frame {
	switch codec {
	case mp2t.AAC:
		return readAAC(data)
	case mp2t.AC4:
		return readAC4(data, startsPacket)
	default:
		return readAC3(data)
	}
}

func within(data []byte, from, to int) []byte {
	if to > len(data) {
		return nil
	}

	return data[from:to]
}

func readAAC(data []byte) frame {
	h, err := aac.ParseADTS(data)
	if err != nil {
		return frame{}
	}

	return frame{
		size:  h.Size,
		data:  within(data, h.HeaderSize, h.Size),
		ticks: aac.FrameSamples,
		init: func() []byte {
			config := bmff.ESDS(bmff.ObjectAAC, h.Marshal())
			return bmff.SoundInit("mp4a", uint32(h.SampleRate), h.SampleRate, h.Channels(), config)
		},
	}
}

func readAC3(data []byte) frame {
	h, err := ac3.Parse(data)
	if err != nil {
		return frame{}
	}

	f := frame{size: h.Size, data: within(data, 0, h.Size), ticks: h.Samples, isAddition: h.IsAddition}
	if h.IsAddition {
		return f
	}

	f.init = func() []byte {
		format, box := "ac-3", "dac3"
		if h.IsEnhanced() {
			format, box = "ec-3", "dec3"
		}

		return bmff.SoundInit(format, uint32(h.SampleRate), h.SampleRate, h.Channels(), bmff.Make(box, h.Config()))
	}

	return f
}

// readAC4 reads a sync frame. It is not known whether every tuner writes those, so a PES packet that starts without
// a sync word is taken for one raw frame.
func readAC4(data []byte, startsPacket bool) frame {
	from, to, size := ac4.ParseSyncFrame(data)
	isRaw := size == 0 && startsPacket
	if isRaw {
		to = len(data)
		size = len(data)
	}

	raw := within(data, from, to)
	contents, err := ac4.Parse(raw)
	if err != nil && isRaw {
		return frame{}
	}

	if err != nil {
		return frame{size: size}
	}

	ticks, timescale := contents.Duration()

	return frame{
		size:  size,
		data:  raw,
		ticks: ticks,
		init: func() []byte {
			p := contents.Presentation()
			config := bmff.Make("dac4", p.Config())

			return bmff.SoundInit("ac-4", uint32(timescale), contents.SampleRate(), p.Channels(), config)
		},
	}
}
