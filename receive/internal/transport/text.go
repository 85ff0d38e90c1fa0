package transport

import (
	"bytes"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/mp2t"
	"github.com/atsc3gw/atsc3gw/internal/wire/ttml"
)

// A document is taken to last as long as the preceding document, within these bounds. Waiting for the next document
// would make the captions late.
const (
	usualDocumentTicks = 2 * mp2t.Timescale
	minDocumentTicks   = mp2t.Timescale / 4
	maxDocumentTicks   = 4 * mp2t.Timescale
)

// textPacker makes a segment of each TTML document.
type textPacker struct {
	*stream
	track   *media.Track
	aligner ttml.Aligner
	lastPTS int64
}

func (t *textPacker) add(pes *mp2t.PES) {
	start := bytes.IndexByte(pes.Data, '<')
	end := bytes.LastIndexByte(pes.Data, '>')
	if start < 0 || end < start || t.programme.latest == 0 {
		return
	}

	at := t.programme.latest
	if pes.IsTimed {
		at = pes.PTS
	}

	ticks := at - t.lastPTS
	if ticks < minDocumentTicks || ticks > maxDocumentTicks {
		ticks = usualDocumentTicks
	}

	t.lastPTS = at
	if t.track == nil {
		t.track = t.newTrack(t.trackID(), bmff.CaptionInit(mp2t.Timescale))
	}

	fragment := documentFragment(pes.Data[start:end+1], at, ticks)
	t.aligner.AlignFragments(bmff.Segment{fragment}, mp2t.Timescale, mp2t.TimeWrap)
	t.programme.publish(t.track, fragment)
}

func (*textPacker) interrupt() {}

func documentFragment(document []byte, at, ticks int64) bmff.Fragment {
	sample := bmff.Sample{Duration: uint32(ticks), Size: uint32(len(document)), Flags: bmff.FlagsSync, Data: document}
	return bmff.Fragment{DecodeTime: uint64(at), Samples: []bmff.Sample{sample}}
}
