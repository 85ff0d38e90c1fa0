package transcode

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os/exec"
	"strings"
	"sync"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
)

const (
	maxBoxSize = 32 << 20
	// maxQueuedInput is how many pieces may wait for a process. Each job keeps well below that.
	maxQueuedInput = 1024
)

// process is one run of ffmpeg, from fragmented MP4 to fragmented MP4.
type process struct {
	input chan []byte
	// output is closed when the process has ended, and err then says how.
	output chan output
	err    error

	cancel  func()
	pipes   sync.WaitGroup
	isEnded bool
}

// output is ffmpeg's init segment, or else the samples of one of its movie fragments.
type output struct {
	init    *media.Init
	samples []timedSample
}

// timedSample is a sample with its decode time.
type timedSample struct {
	bmff.Sample
	at int64
}

func (s *timedSample) end() int64 { return s.at + int64(s.Duration) }

// stderrTail keeps the end of what ffmpeg writes to stderr, for the error message.
type stderrTail struct{ text []byte }

func (w *stderrTail) Write(p []byte) (int, error) {
	const kept = 300

	w.text = append(w.text[max(0, len(w.text)-kept):], p[max(0, len(p)-kept):]...)

	return len(p), nil
}

// explain adds ffmpeg's own words to an error, if there is one.
func (w *stderrTail) explain(err error) error {
	if err == nil {
		return nil
	}

	return fmt.Errorf("%w: %s", err, strings.TrimSpace(string(w.text)))
}

func (f *FFmpeg) command(ctx context.Context, args []string) (*exec.Cmd, *stderrTail) {
	stderr := new(stderrTail)
	cmd := exec.CommandContext(ctx, f.Path, args...)
	cmd.Stderr = stderr
	cmd.WaitDelay = time.Second

	return cmd, stderr
}

// start starts ffmpeg, with one goroutine that feeds its input and one that reads its output. The caller must stop the
// process.
func (f *FFmpeg) start(ctx context.Context, args []string) (*process, error) {
	ctx, cancel := context.WithCancel(ctx)
	cmd, stderr := f.command(ctx, args)
	stdin, inErr := cmd.StdinPipe()
	stdout, outErr := cmd.StdoutPipe()
	if err := errors.Join(inErr, outErr, cmd.Start()); err != nil {
		cancel()
		return nil, err
	}

	// A wrapper's children may outlive it and keep the pipes open.
	context.AfterFunc(ctx, func() { _ = errors.Join(stdin.Close(), stdout.Close()) })

	p := &process{input: make(chan []byte, maxQueuedInput), output: make(chan output, 64), cancel: cancel}
	p.pipes.Go(func() {
		defer stdin.Close()
		p.feed(ctx, stdin)
	})

	p.pipes.Go(func() {
		defer close(p.output)
		defer cancel()

		err := readOutput(bufio.NewReader(stdout), func(o output) {
			select {
			case p.output <- o:
			case <-ctx.Done():
			}
		})
		if err != nil {
			cancel()
		}

		p.err = stderr.explain(errors.Join(err, cmd.Wait()))
	})

	return p, nil
}

func (p *process) feed(ctx context.Context, stdin io.Writer) {
	for {
		select {
		case data, open := <-p.input:
			if !open {
				return
			}

			if _, err := stdin.Write(data); err != nil {
				return
			}

		case <-ctx.Done():
			return
		}
	}
}

// send queues some input. It ends a process that has not even read all that went before.
func (p *process) send(data []byte) {
	if p.isEnded {
		return
	}

	select {
	case p.input <- data:
	default:
		p.cancel()
	}
}

// end says that no more input will come, so that ffmpeg gives up all that it holds.
func (p *process) end() {
	if !p.isEnded {
		p.isEnded = true
		close(p.input)
	}
}

// stop ends the process at once, and waits for that.
func (p *process) stop() {
	p.cancel()
	p.pipes.Wait()
}

// readOutput reads ffmpeg's output box by box, until it ends.
func readOutput(stdout *bufio.Reader, emit func(output)) error {
	var init *media.Init
	for {
		boxes, err := readThroughMedia(stdout)
		if boxes == nil || err != nil {
			return err
		}

		if init == nil {
			init, err = cleanInit(boxes)
			if err != nil {
				return err
			}

			emit(output{init: init})

			continue
		}

		fragments, err := init.ParseSegment(boxes, 0)
		if err != nil {
			return err
		}

		emit(output{samples: timed(fragments)})
	}
}

// readThroughMedia returns the boxes up to the next moov or mdat, or nil at the end.
func readThroughMedia(stdout *bufio.Reader) (boxes []byte, err error) {
	for {
		head, err := stdout.Peek(8)
		if len(head) == 0 && errors.Is(err, io.EOF) {
			return nil, nil
		}

		if err != nil {
			return nil, err
		}

		size := binary.BigEndian.Uint32(head)
		kind := string(head[4:])
		if size < 8 || uint64(size)+uint64(len(boxes)) > maxBoxSize {
			return nil, fmt.Errorf("it wrote a box of %d bytes", size)
		}

		boxes = append(boxes, make([]byte, size)...)
		if _, err := io.ReadFull(stdout, boxes[len(boxes)-int(size):]); err != nil {
			return nil, err
		}

		if kind == "moov" || kind == "mdat" {
			return boxes, nil
		}
	}
}

func cleanInit(boxes []byte) (*media.Init, error) {
	init, err := media.ParseInit(boxes)
	if err != nil {
		return nil, err
	}

	return media.ParseInit(init.Clean(boxes))
}

func timed(fragments bmff.Segment) (samples []timedSample) {
	for _, f := range fragments {
		at := int64(f.DecodeTime)
		for _, sample := range f.Samples {
			samples = append(samples, timedSample{Sample: sample, at: at})
			at += int64(sample.Duration)
		}
	}

	return samples
}

// fragmentsOf is the inverse of timed. It begins a fragment wherever a sample does not touch the one before.
func fragmentsOf(samples []timedSample, shift int64) (fragments bmff.Segment) {
	for i, s := range samples {
		if i == 0 || s.at != samples[i-1].end() {
			fragments = append(fragments, bmff.Fragment{
				Sequence:   uint32(len(fragments) + 1),
				DecodeTime: uint64(max(0, s.at+shift)),
			})
		}

		last := &fragments[len(fragments)-1]
		last.Samples = append(last.Samples, s.Sample)
	}

	return fragments
}

// inSamples converts a source's ticks to samples of converted sound.
func inSamples(ticks int64, timescale uint32) int64 {
	return media.Ticks(media.Duration(ticks, timescale), SampleRate)
}
