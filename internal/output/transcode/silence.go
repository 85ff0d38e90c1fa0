package transcode

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"sync"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
)

// silence is the init segment that all conversions to a variant of sound share, and a silent frame for it.
type silence struct {
	init  *media.Init
	frame bmff.Sample
}

// silences holds each variant's silence once it has been needed.
type silences struct {
	mu    sync.Mutex
	known map[string]*silence
}

// silence returns a variant's silence. With start, it has ffmpeg encode that if it is not known yet.
func (p *Pool) silence(variant string, start bool) (*silence, error) {
	p.silences.mu.Lock()
	defer p.silences.mu.Unlock()

	if known := p.silences.known[variant]; known != nil {
		return known, nil
	}

	if !start {
		return nil, ErrNotStarted
	}

	encoded, err := p.encodeSilence(variant)
	if err != nil {
		return nil, errors.Join(ErrUnavailable, err)
	}

	if p.silences.known == nil {
		p.silences.known = map[string]*silence{}
	}

	p.silences.known[variant] = encoded

	return encoded, nil
}

func (p *Pool) encodeSilence(variant string) (*silence, error) {
	file, err := p.FFmpeg().output(p.ctx, silenceArgs(variant, nil))
	if err != nil {
		return nil, err
	}

	var init *media.Init
	var samples []timedSample
	err = readOutput(bufio.NewReader(bytes.NewReader(file)), func(o output) {
		init = cmp.Or(init, o.init)
		samples = append(samples, o.samples...)
	})

	if err != nil || len(samples) < 3 {
		return nil, cmp.Or(err, errors.New("ffmpeg has encoded no silence"))
	}

	// The first frame holds the encoder's name, and the last is short.
	return &silence{init: init, frame: samples[len(samples)/2].Sample}, nil
}

func (p *Pool) soundInit(variant string, start bool) ([]byte, error) {
	s, err := p.silence(variant, start)
	if err != nil {
		return nil, err
	}

	return s.init.Data, nil
}

// Silence returns a segment of a variant that is silent for some of a source track's time.
func (p *Pool) Silence(variant string, source *media.Init, at, duration uint64) ([]byte, error) {
	s, err := p.silence(variant, true)
	if err != nil {
		return nil, err
	}

	from := inSamples(int64(at), source.Timescale)
	to := inSamples(int64(at+duration), source.Timescale)
	frames := s.between(from, max(to, from+int64(s.frame.Duration)))

	return fragmentsOf(frames, 0).Marshal(s.init.TrackID), nil
}

// between returns as many frames as best fill a stretch of time.
func (s *silence) between(from, to int64) (frames []timedSample) {
	length := int64(s.frame.Duration)
	for at := from; at+length/2 <= to; at += length {
		frames = append(frames, timedSample{Sample: s.frame, at: at})
	}

	return frames
}
