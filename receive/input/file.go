package input

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/wire/pcap"
)

// minLoop keeps a looped capture of a few packets from spinning.
const minLoop = 50 * time.Millisecond

// openFile checks a path, and returns the function that plays it.
func (in *Input) openFile(path string) (func(context.Context, Receiver) error, error) {
	info, err := os.Stat(path)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, pathErr.Err
	}

	if err != nil {
		return nil, err
	}

	if info.IsDir() {
		return nil, errors.New("this is a folder, not a capture")
	}

	// A pipe can be opened and read only once.
	regular := info.Mode().IsRegular()
	in.isFile = regular
	if regular {
		err = withFile(path, func(f io.Reader) error { _, err := in.openCapture(f); return err })
	}

	return func(ctx context.Context, r Receiver) error {
		player := in.newCapturePlayer(r)
		for {
			started := in.options.Clock.Now()
			err := withFile(path, func(f io.Reader) error { return player.playToEnd(ctx, f) })
			if err != nil || !in.options.Loop || !regular {
				return err
			}

			r.Interrupt()
			if err := clock.Sleep(ctx, in.options.Clock, minLoop-in.options.Clock.Now().Sub(started)); err != nil {
				return err
			}
		}
	}, err
}

func withFile(path string, read func(io.Reader) error) error {
	f, err := os.OpenFile(path, openFlags, 0)
	if err != nil {
		return err
	}

	return errors.Join(read(f), f.Close())
}

func (in *Input) playOnce(src io.Reader) func(context.Context, Receiver) error {
	return func(ctx context.Context, r Receiver) error {
		if in.options.Loop {
			in.warn(errors.New("this input can be read only once, so it is not looped"))
		}

		return in.newCapturePlayer(r).playToEnd(ctx, src)
	}
}

// playToEnd plays a capture. If it is damaged, what comes before the damage counts, with a warning.
func (p *capturePlayer) playToEnd(ctx context.Context, src io.Reader) error {
	err := p.play(ctx, src)
	if errors.Is(err, pcap.ErrTruncated) || errors.Is(err, pcap.ErrCorrupt) {
		p.input.warn(err)
	} else if err != nil {
		return err
	}

	if diagnosis := p.diagnose(); diagnosis != nil {
		return errors.Join(diagnosis, err)
	}

	return nil
}
