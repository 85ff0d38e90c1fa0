package transcode

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"maps"
	"os/exec"
	"strings"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
)

const (
	maxBoxSize = 32 << 20
	// primingMargin keeps an encoder's priming from falling before time zero.
	primingMargin = 2 * time.Second
	// reorderMargin is more than any picture is shown before its decode time.
	reorderMargin = 500 * time.Millisecond
	// tolerance is for the rounding between timescales.
	tolerance = 2 * time.Millisecond
)

// process is one run of ffmpeg. It is fed the source's segments, and its output is cut
// again at their starts, so that both are listed under the same times.
type process struct {
	pool   *Pool
	job    *job
	cancel func()
	// origin is the source time that ffmpeg sees as zero. Its muxer mishandles times since 1970.
	origin time.Duration

	// next is the time of the segment being collected, and fed the segments from it on.
	next uint64
	fed  []fedSegment

	output  *media.Init
	pending bmff.Fragment
}

type fedSegment struct {
	listed uint64
	start  time.Duration
}

// stderrTail keeps the end of what ffmpeg writes to stderr, for the error message.
type stderrTail struct{ text []byte }

func (w *stderrTail) Write(p []byte) (int, error) {
	w.text = append(w.text[max(0, len(w.text)-300):], p[max(0, len(p)-300):]...)
	return len(p), nil
}

// launch starts ffmpeg, with one goroutine that feeds it and one that reads it.
func (p *Pool) launch(j *job, at uint64) (*process, error) {
	ctx, cancel := context.WithCancel(context.Background())
	stderr := new(stderrTail)
	cmd := exec.CommandContext(ctx, p.FFmpeg().Path, p.FFmpeg().args(j.source)...)
	cmd.Stderr = stderr
	cmd.WaitDelay = time.Second
	stdin, inErr := cmd.StdinPipe()
	stdout, outErr := cmd.StdoutPipe()
	if err := errors.Join(inErr, outErr, cmd.Start()); err != nil {
		cancel()
		return nil, err
	}

	origin := media.Duration(int64(at), j.source.Timescale).Truncate(time.Second) - primingMargin
	proc := &process{pool: p, job: j, cancel: cancel, origin: origin, next: at}
	p.pipes.Go(func() {
		defer stdin.Close()
		proc.feed(ctx, stdin, at)
	})

	p.pipes.Go(func() {
		defer cancel()
		err := proc.collect(bufio.NewReader(stdout))
		if err != nil {
			cancel()
		}

		err = errors.Join(err, cmd.Wait())
		if err != nil {
			err = fmt.Errorf("ffmpeg: %w: %s", err, strings.TrimSpace(string(stderr.text)))
		}

		proc.exited(err)
	})

	return proc, nil
}

// feed writes the source's init segment to ffmpeg, and then its segments from a time on.
func (proc *process) feed(ctx context.Context, stdin io.Writer, at uint64) {
	source := proc.job.source
	segment, err := proc.job.run.Segment(ctx, at, false)
	if err != nil {
		return
	}

	header := source.Clean(source.Data)
	for proc.waitUntilWanted(ctx, at, segment) {
		if _, err := stdin.Write(append(header, proc.rebase(segment)...)); err != nil {
			return
		}

		next, err := proc.job.run.After(ctx, at)
		if err != nil {
			return
		}

		header = nil
		at = next.Time
		segment = next.Segment
	}
}

// rebase rewrites a segment so that its times count from the process's origin.
func (proc *process) rebase(segment *media.Segment) []byte {
	source := proc.job.source
	shift := uint64(media.Ticks(proc.origin, source.Timescale) + source.EditOffset)

	fragments, _ := source.ParseSegment(segment.Data, segment.Time) // reception has checked it
	for i := range fragments {
		fragments[i].DecodeTime -= shift
		fragments[i].Leading = nil
		if media.KindOf(source.Handler) == media.Video {
			decodeEarlier(&fragments[i], media.Ticks(reorderMargin, source.Timescale))
		}
	}

	return fragments.Marshal(source.TrackID)
}

// decodeEarlier moves decode times and leaves presentation times alone, so that no composition offset is
// negative. ffmpeg would otherwise show every picture late by the most negative one.
func decodeEarlier(f *bmff.Fragment, ticks int64) {
	f.DecodeTime -= uint64(ticks)
	for i := range f.Samples {
		f.Samples[i].CompositionOffset += int32(ticks)
	}
}

// waitUntilWanted holds a segment back until a viewer is near it. It reports false if ctx ends first.
func (proc *process) waitUntilWanted(ctx context.Context, at uint64, segment *media.Segment) bool {
	for ctx.Err() == nil {
		wanted, changed := proc.claimIfWanted(at, segment)
		if wanted {
			return true
		}

		select {
		case <-changed:
		case <-ctx.Done():
		}
	}

	return false
}

// claimIfWanted notes where a wanted segment starts, so that the output can be cut there.
func (proc *process) claimIfWanted(at uint64, segment *media.Segment) (wanted bool, changed <-chan struct{}) {
	// ffmpeg gives up the end of one segment only when it has seen some of those that follow.
	const minFed = 3

	proc.pool.mu.Lock()
	defer proc.pool.mu.Unlock()

	j := proc.job
	isNear := at <= j.wanted+j.ticks(lookAhead)
	isAwaited := len(proc.fed) < minFed && j.waiting > 0
	if !isNear && !isAwaited {
		return false, proc.pool.changed
	}

	start := media.Duration(int64(segment.Time), j.source.Timescale)
	proc.fed = append(proc.fed, fedSegment{listed: at, start: start})

	return true, nil
}

// collect reads ffmpeg's output box by box, until it ends.
func (proc *process) collect(stdout *bufio.Reader) error {
	var boxes []byte
	for {
		head, err := stdout.Peek(8)
		if len(head) == 0 && errors.Is(err, io.EOF) {
			return nil
		}

		if err != nil {
			return err
		}

		size := binary.BigEndian.Uint32(head)
		kind := string(head[4:])
		if size < 8 || uint64(size)+uint64(len(boxes)) > maxBoxSize {
			return fmt.Errorf("it wrote a box of %d bytes", size)
		}

		boxes = append(boxes, make([]byte, size)...)
		if _, err := io.ReadFull(stdout, boxes[len(boxes)-int(size):]); err != nil {
			return err
		}

		if kind == "moov" || kind == "mdat" {
			if err := proc.addBoxes(boxes); err != nil {
				return err
			}

			boxes = nil
		}
	}
}

// addBoxes takes ffmpeg's init segment, and after that each of its movie fragments.
func (proc *process) addBoxes(boxes []byte) (err error) {
	p := proc.pool
	j := proc.job
	p.mu.Lock()
	defer p.mu.Unlock()

	if proc.output == nil {
		proc.output, err = media.ParseInit(boxes)
		if err == nil && j.init == nil {
			j.init = proc.output.Clean(boxes)
			p.notify()
		}

		return err
	}

	fragments, err := proc.output.ParseSegment(boxes, 0)
	for _, f := range fragments {
		at := f.DecodeTime + uint64(media.Ticks(proc.origin, proc.output.Timescale))
		for _, sample := range f.Samples {
			proc.add(sample, int64(at))
			at += uint64(sample.Duration)
		}
	}

	return err
}

// add puts a converted sample into the segment that is being collected, and first finishes any that it lies beyond.
func (proc *process) add(sample bmff.Sample, at int64) {
	pending := &proc.pending
	if n := len(pending.Samples); n > 0 { // a fragment of one frame has to guess its duration
		last := &pending.Samples[n-1]
		gap := at - int64(pending.DecodeTime+pending.Duration())
		last.Duration = uint32(max(1, int64(last.Duration)+gap))
	}

	start := media.Duration(at, proc.output.Timescale) + tolerance
	for proc.startsNextSegment(start, sample.IsSync()) {
		proc.finishSegment()
	}

	if len(pending.Samples) == 0 {
		pending.DecodeTime = uint64(at)
	}

	if at >= 0 {
		pending.Samples = append(pending.Samples, sample)
	}
}

// startsNextSegment cuts at the first sync sample in the next segment, or at any sample in the one after that.
func (proc *process) startsNextSegment(start time.Duration, isSync bool) bool {
	reaches := func(n int) bool { return len(proc.fed) > n && start >= proc.fed[n].start }
	return reaches(1) && (isSync || reaches(2))
}

// finishSegment publishes the samples that have been collected. If an earlier process has made the same
// segment, that one stays, because published bytes never change.
func (proc *process) finishSegment() {
	j := proc.job
	at := proc.fed[0].listed
	if j.segments[at] == nil {
		j.segments[at] = nil
		proc.pending.Sequence++
		if len(proc.pending.Samples) > 0 {
			j.segments[at] = bmff.Segment{proc.pending}.Marshal(proc.output.TrackID)
		}
	}

	maps.DeleteFunc(j.segments, func(other uint64, _ []byte) bool {
		return max(other, at)-min(other, at) > j.ticks(retention)
	})
	proc.pending.Samples = nil
	proc.fed = proc.fed[1:]
	proc.next = at + 1
	proc.pool.notify()
}

// exited publishes what is left after a clean end, and records any other.
func (proc *process) exited(err error) {
	p := proc.pool
	j := proc.job
	p.mu.Lock()
	defer p.mu.Unlock()

	if j.process != proc {
		return // it was stopped
	}

	for err == nil && len(proc.fed) > 0 {
		proc.finishSegment()
	}

	if err != nil {
		p.log.Warn("a conversion has crashed; it starts again when it is asked for", "error", err)
	}

	j.process = nil
	j.failure = err
	p.notify()
}
