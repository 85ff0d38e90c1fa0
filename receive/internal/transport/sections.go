package transport

import "github.com/atsc3gw/atsc3gw/internal/wire/mp2t"

// sectionReader puts together the sections of one PID. Their CRC shows if a packet was lost.
type sectionReader struct {
	// pending holds the start of a section. It is nil between sections.
	pending []byte
}

func (r *sectionReader) push(p *mp2t.Packet, deliver func(pid uint16, section []byte)) {
	payload := p.Payload
	if !p.Starts {
		if r.pending != nil {
			r.add(p.PID, payload, deliver)
		}

		return
	}

	if len(payload) == 0 || int(payload[0]) >= len(payload) {
		r.pending = nil
		return
	}

	start := 1 + int(payload[0])
	if r.pending != nil {
		r.add(p.PID, payload[1:start], deliver)
	}

	r.pending = nil
	r.add(p.PID, payload[start:], deliver)
}

func (r *sectionReader) add(pid uint16, data []byte, deliver func(uint16, []byte)) {
	const stuffing = 0xff

	r.pending = append(r.pending, data...)
	for len(r.pending) > 0 && r.pending[0] != stuffing {
		size := mp2t.SectionSize(r.pending)
		if size == 0 || size > len(r.pending) {
			return
		}

		deliver(pid, r.pending[:size])
		r.pending = r.pending[size:]
	}

	r.pending = nil
}
