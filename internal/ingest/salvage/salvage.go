// Package salvage keeps what can still be decoded of a damaged segment, whichever
// protocol delivered it.
package salvage

import (
	"math"
	"slices"

	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/nal"
)

// Track follows one track, because damage can reach into the next segment. The
// zero value is ready to use.
type Track struct {
	started bool
	next    uint64 // the decode time that continues what came before
	// broken says that a picture is missing which others may refer to.
	broken bool
	// resumed says that the latest sync sample came after such a loss.
	resumed bool
	// topLayer is the highest temporal layer that can still be decoded.
	topLayer int
	// unseen counts the pictures since the last kept one of which not even the header came. The next picture
	// must show that nothing needs them.
	unseen int
	// dropped is true if the last picture was left out. Encoders list even disposable pictures as
	// references.
	dropped    bool
	references nal.References
	configured *bmff.Init
}

// maxUnseen bounds the pictures in a row that may be lost unseen. It is too few for picture numbers to
// come round again.
const maxUnseen = 12

// Keep returns the decodable samples of a segment at their true times, and whether
// that is less than all. A damaged sample's Data is as much of its start as arrived.
func (t *Track) Keep(init *bmff.Init, segment bmff.Segment) (kept bmff.Segment, cut bool) {
	video := init.Handler == "vide"
	if !t.started {
		t.started = true
		t.next = segment[0].DecodeTime
		t.topLayer = math.MaxInt
	}

	if video && t.configured != init {
		t.configured = init
		for _, unit := range init.ParameterSets() {
			t.references.Configure(nal.CodecOf(init.Format), unit)
		}
	}

	for i := range segment {
		f := &segment[i]
		if len(f.Samples) > 0 && distance(f.DecodeTime, t.next) > uint64(f.Samples[0].Duration/2) {
			t.broken = true
		}

		t.next = f.DecodeTime + f.Duration()
		runs := f.Select(func(s *bmff.Sample) bool {
			whole := len(s.Data) == int(s.Size)
			keep := (whole && !video) || (video && t.isDecodable(init, s, whole) && t.hasReferences(init, s))
			t.dropped = !keep
			if keep && t.resumed && s.IsSync() && nal.CodecOf(init.Format) == nal.HEVC {
				if spliced := nal.Splice(s.Data, init.LengthSize); spliced != nil {
					s.Data = spliced
					cut = true
				}
			}

			cut = cut || !keep
			return keep
		})

		kept = append(kept, runs...)
	}

	if cut && video {
		holdPictures(kept, t.next)
	}

	return kept, cut
}

func distance(a, b uint64) uint64 { return max(a, b) - min(a, b) }

// isDecodable reports whether a picture can be decoded after what has been lost before it.
func (t *Track) isDecodable(init *bmff.Init, s *bmff.Sample, whole bool) bool {
	isUndisturbed := !t.resumed && !t.broken && !t.dropped && t.topLayer == math.MaxInt
	if whole && isUndisturbed && !s.IsSync() {
		return true
	}

	picture, known := nal.CodecOf(init.Format).Picture(s.Data, init.LengthSize)
	if picture.Key {
		s.Flags = bmff.FlagsSync // stations flag only the first of a segment
	}

	switch {
	case whole && s.IsSync():
		t.resumed = t.broken || t.topLayer != math.MaxInt
		t.broken = false
		t.topLayer = math.MaxInt

		return true

	case t.resumed && picture.Skipped, t.broken:
		return false
	case whole:
		return picture.Layer <= t.topLayer
	}

	t.noteLoss(init, s, picture, known)

	return false
}

// noteLoss records what a damaged picture takes with it: nothing, some temporal layers, or all up to
// the next sync sample. known says whether its slice header arrived.
func (t *Track) noteLoss(init *bmff.Init, s *bmff.Sample, picture nal.Picture, known bool) {
	switch {
	case s.IsDisposable():
	case known && picture.Disposable && picture.Layer >= init.TemporalLayers-1:
	case known && picture.Disposable:
		t.topLayer = min(t.topLayer, picture.Layer)
	case known && picture.Layer > 0:
		t.topLayer = min(t.topLayer, picture.Layer-1)
	case !known && !s.IsSync() && !init.Encrypted && t.unseen < maxUnseen:
		t.unseen++
	default:
		t.broken = true
	}
}

// hasReferences checks a picture's slice header against the pictures that were kept.
func (t *Track) hasReferences(init *bmff.Init, s *bmff.Sample) bool {
	intact := t.references.Add(nal.CodecOf(init.Format), s.Data, init.LengthSize)
	canTell := t.references.IsConfigured() && !init.Encrypted
	followsLoss := t.unseen > 0 || (t.dropped && canTell)
	if followsLoss && !intact {
		t.resumed = true
		t.broken = !s.IsSync()
	}

	t.unseen = 0

	return !t.broken
}

// holdPictures lengthens the sample before each hole. The picture then freezes
// while the sound goes on, where a hole would make players stop and seek.
func holdPictures(runs bmff.Segment, end uint64) {
	for _, f := range slices.Backward(runs) {
		last := &f.Samples[len(f.Samples)-1]
		if reached := f.DecodeTime + f.Duration(); end > reached {
			last.Duration += uint32(min(end-reached, math.MaxUint32-uint64(last.Duration)))
		}

		end = f.DecodeTime
	}
}
