package transcode

import (
	"slices"
	"time"
)

// step is a quality of the picture. Each costs less than the one before.
type step struct {
	height int
	// maxRate is the most frames in a second, or 0 for all.
	maxRate int
	preset  string
	// shortcuts are options of the decoder, which does most of the work.
	shortcuts string
}

var steps = []step{
	{height: 720},
	{height: 720, maxRate: 30, shortcuts: "-skip_loop_filter noref"},
	{height: 540, maxRate: 30, preset: "ultrafast", shortcuts: "-skip_loop_filter all -skip_frame noref"},
	{height: 360, maxRate: 15, preset: "ultrafast", shortcuts: "-skip_loop_filter all -skip_frame noref"},
}

const (
	// A conversion that takes more than maxLoad of the time that it plays, maxSlowSegments in a row, steps down.
	maxLoad         = 0.9
	maxSlowSegments = 2
	// restTime is how long after the last conversion the best way is tried again.
	restTime = 10 * time.Minute
)

// pace is what has been learnt of what this machine can do. The pool's lock guards it.
type pace struct {
	step int
	// failedPipelines is how many of the pipelines have been given up.
	failedPipelines  int
	lacksToneMapping bool
	slowSegments     int
	used             time.Time
}

func (p *pace) rest(now time.Time) {
	if now.Sub(p.used) > restTime {
		*p = pace{}
	}
}

// choose returns the pipeline and the quality to convert with now.
func (p *Pool) choose(f *FFmpeg) (pipeline, step) {
	p.mu.Lock()
	defer p.mu.Unlock()

	chosen := pipeline{encoder: softwareEncoder}
	if len(f.pipelines) > 0 {
		chosen = f.pipelines[min(p.pace.failedPipelines, len(f.pipelines)-1)]
	}

	chosen.lacksToneMapping = p.pace.lacksToneMapping
	p.pace.used = p.clock.Now()

	return chosen, steps[p.pace.step]
}

// noteFailure gives up the hardware of a pipeline that has failed, or else the tone mapping that it was to do.
func (p *Pool) noteFailure(f *FFmpeg, failed pipeline, isHDR bool) {
	p.mu.Lock()
	defer p.mu.Unlock()

	failed.lacksToneMapping = false
	next := slices.Index(f.pipelines, failed) + 1
	if next < len(f.pipelines) {
		p.pace.failedPipelines = max(p.pace.failedPipelines, next)
	} else if isHDR {
		p.pace.lacksToneMapping = true
	}
}

// noteLoad takes the share of its own length that a segment took to convert at a step. It reports whether
// conversions are now to go on at a lower one.
func (p *Pool) noteLoad(at step, load float64) bool {
	p.mu.Lock()
	defer p.mu.Unlock()

	p.pace.used = p.clock.Now()
	p.pace.slowSegments++
	if load <= maxLoad {
		p.pace.slowSegments = 0
	}

	if at == steps[p.pace.step] && p.pace.slowSegments >= maxSlowSegments && p.pace.step+1 < len(steps) {
		p.pace.step++
		p.pace.slowSegments = 0
	}

	return at != steps[p.pace.step]
}
