package bmff

import (
	"slices"

	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
)

// Select returns a fragment for each run of samples that keep accepts, at its own time.
func (f *Fragment) Select(keep func(*Sample) bool) (runs []Fragment) {
	first := 0
	at := f.DecodeTime
	start := f.DecodeTime
	for i := 0; i <= len(f.Samples); i++ {
		kept := i < len(f.Samples) && keep(&f.Samples[i])
		if !kept && i > first {
			run := f.Slice(first, i, start)
			if len(runs) == 0 {
				run.Leading = f.Leading
			}

			runs = append(runs, run)
		}

		if i < len(f.Samples) {
			at += uint64(f.Samples[i].Duration)
		}

		if !kept {
			first = i + 1
			start = at
		}
	}

	return runs
}

// Slice returns a fragment of some of the samples, the first of which is decoded at start.
func (f *Fragment) Slice(from, to int, start uint64) Fragment {
	run := *f
	run.DecodeTime = start
	run.Samples = f.Samples[from:to:to]
	if len(run.Samples) < len(f.Samples) {
		run.Groups = sliceGroups(f.Groups, from, to)
	}

	if from > 0 {
		run.Leading = nil
	}

	return run
}

// sliceGroups keeps sample groups, which encrypted samples need, in step with a
// run. Other boxes that count samples are only hints, and are dropped.
func sliceGroups(boxes [][]byte, from, to int) (sliced [][]byte) {
	for _, box := range boxes {
		if body := Find(box, "sbgp"); body != nil {
			sliced = append(sliced, sliceAssignments(body, from, to))
		} else if Find(box, "sgpd") != nil {
			sliced = append(sliced, box)
		}
	}

	return sliced
}

func sliceAssignments(sbgp []byte, from, to int) []byte {
	r := bits.NewReader(sbgp)
	version := r.U32() >> 24
	r.Skip(4 + 4*int(min(version, 1)))
	head := sbgp[:len(sbgp)-r.Len()]
	r.Skip(4)
	var entries []uint32
	at := int64(0)
	for r.Len() >= 8 {
		count := int64(r.U32())
		group := r.U32()
		if shared := min(at+count, int64(to)) - max(at, int64(from)); shared > 0 {
			entries = append(entries, uint32(shared), group)
		}

		at += count
	}

	return Make("sbgp", head, Words(slices.Insert(entries, 0, uint32(len(entries)/2))...))
}
