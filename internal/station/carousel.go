package station

import (
	"github.com/atsc3gw/atsc3gw/internal/wire/fdt"
	"github.com/atsc3gw/atsc3gw/internal/wire/sls"
)

const carouselSeconds = 2

// carousel is an LCT channel that repeats some files.
type carousel struct {
	tsi   uint32
	table fdt.Instance
	round [][]byte
}

func (c *carousel) add(file fdt.File, codepoint uint8, data []byte) {
	file.TOI = uint32(len(c.table.Files) + 1)
	c.table.Files = append(c.table.Files, file)
	c.round = append(c.round, objectPackets(c.tsi, file.TOI, codepoint, data)...)
}

func (c *carousel) channel() sls.Channel {
	return sls.Channel{TSI: c.tsi, Source: &sls.SourceFlow{EFDT: &c.table}}
}

func (c *carousel) packets(second int64) [][]byte {
	if second%carouselSeconds != 0 {
		return nil
	}

	return c.round
}
