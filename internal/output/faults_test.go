// Package output has no code. Its tests follow a faulty signal from the air to what players are given.
package output_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"strconv"
	"time"

	"pgregory.net/rapid"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/testkit/broadcast"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
)

// The samples of the signal hold the time at which they were filmed, which no fault changes.
const (
	timescale = 1000
	frame     = 40 * time.Millisecond
)

// scene is a stretch of the signal with one clock.
type scene struct {
	show     station.Show
	from, to time.Duration // when it was filmed
	// clock is added to that to give its timestamps.
	clock time.Duration
	// isStep is true if only the clock changes with it, which each track then does at its own next segment.
	isStep bool
	// overrun is how far the sound runs on beyond its end.
	overrun time.Duration
	// initDelay is how long the init segments of each track are lost for.
	initDelay [trackCount]time.Duration
}

// The tracks of every show, in this order.
const (
	picture = iota
	english
	spanish
	captions
	trackCount
)

// faultyStation draws a signal with any mix of what real stations and real reception do.
type faultyStation struct {
	*rapid.T
	script  *station.Script
	lengths [trackCount]time.Duration
	scenes  []scene
	// outage and dropout are stretches in which nothing arrives, and nothing of one track.
	outage, dropout [2]time.Duration
	droppedTrack    int
	// Only one track is misstamped, since two that agree on a wrong time cannot be told from a true jump.
	misstampedTrack int
}

func newFaultyStation(t *rapid.T, protocol lls.Protocol) *faultyStation {
	s := &faultyStation{T: t, script: station.NewScript(protocol)}
	s.lengths[picture] = pick(t, "picture's length", time.Second, 2*time.Second)
	s.lengths[english] = pick(t, "sound's length", s.lengths[picture], time.Second, 3*time.Second)
	s.lengths[spanish] = s.lengths[picture]
	s.lengths[captions] = pick(t, "captions' length", s.lengths[picture], 10*time.Second)

	s.drawScenes()
	s.outage = s.drawStretch("outage")
	s.dropout = s.drawStretch("dropout")
	s.droppedTrack = pick(t, "dropped track", picture, english, spanish)

	s.misstampedTrack = pick(t, "misstamped track", picture, english, spanish)

	for n := range trackCount {
		s.sendTrack(n)
	}

	return s
}

func pick[T any](t *rapid.T, label string, values ...T) T {
	return rapid.SampledFrom(values).Draw(t, label)
}

func (s *faultyStation) faultyUntil() time.Duration { return s.scenes[len(s.scenes)-1].from }

func (s *faultyStation) end() time.Duration { return s.scenes[len(s.scenes)-1].to }

func (s *faultyStation) drawStretch(label string) [2]time.Duration {
	from := time.Duration(rapid.IntRange(calmStart, int(s.faultyUntil().Seconds())).Draw(s.T, label)) * time.Second
	return [2]time.Duration{
		from,
		from + pick(s.T, label+"'s length", 0, 0, 3*time.Second, 6*time.Second, 14*time.Second),
	}
}

// The signal is sound for so many seconds at its start and at its end.
const (
	calmStart = 12
	calmEnd   = 40
)

func (s *faultyStation) drawScenes() {
	current := scene{show: newShow("0", "0", 0), to: calmStart * time.Second, clock: 1000 * time.Second}
	count := rapid.IntRange(1, 4).Draw(s.T, "scenes")
	for i := 1; i <= count; i++ {
		next := scene{show: current.show, from: current.to, clock: current.clock}
		next.to = next.from + pick(s.T, "scene's length", 2*time.Second, 6*time.Second, 12*time.Second)
		if i == count {
			next.to = next.from + calmEnd*time.Second
		}

		name := strconv.Itoa(i)
		switch pick(s.T, "change", "none", "step", "ad", "ad with new ids", "restart") {
		case "step":
			next.clock += pick(s.T, "step", -100*time.Second, -3*time.Second, 3*time.Second, 500*time.Second)
			next.clock = max(next.clock, -next.from)
			next.isStep = true

		case "ad":
			next.show.PeriodID = name
			next.clock = -next.from
			current.overrun = pick(s.T, "overrun", 0, 400*time.Millisecond)

		case "ad with new ids":
			next.show = newShow(name, name, i)
			next.clock = -next.from
			next.initDelay[pick(s.T, "late init", picture, english)] = pick(s.T, "its delay", 0, 4*time.Second)

		case "restart":
			next.show = newShow(current.show.PeriodID, name, i)
			next.clock = 7000*time.Second*time.Duration(i) - next.from
		}

		s.scenes = append(s.scenes, current)
		current = next
	}

	s.scenes = append(s.scenes, current)
}

// newShow returns a show whose init segments differ from those of other versions.
func newShow(periodID, idSuffix string, version int) station.Show {
	show := station.Show{PeriodID: periodID}
	for n, language := range [trackCount]string{"", "en", "es", "en"} {
		source := bmff.CaptionInit(timescale)
		if n != captions {
			clip, _ := station.Clip([]string{"pattern", "rising", "rising"}[n])
			source = bytes.Clone(clip.Data)
			binary.BigEndian.PutUint32(bmff.Find(source, "moov", "trak", "mdia", "mdhd")[12:], timescale)
		}

		bmff.Find(source, "moov", "mvhd")[7] = byte(version) // its creation time
		init, err := media.ParseInit(source)
		if err != nil {
			panic(err)
		}

		show.Tracks = append(show.Tracks, station.ShowTrack{
			ID:       fmt.Sprint("track", n, "-", idSuffix),
			Language: language,
			Init:     init,
		})
	}

	return show
}

// cut is one segment of a track.
type cut struct {
	scene    *scene
	from, to time.Duration
	overrun  time.Duration
}

// cutTrack divides a track into segments. They all begin anew with a scene, unless that is only a step.
func (s *faultyStation) cutTrack(n int) (cuts []cut) {
	for at := time.Duration(0); at < s.end(); {
		i := slices.IndexFunc(s.scenes, func(sc scene) bool { return at < sc.to })
		c := cut{scene: &s.scenes[i], from: at, to: min(at+s.lengths[n], s.end())}
		for j := i + 1; j < len(s.scenes); j++ {
			if !s.scenes[j].isStep && s.scenes[j].from <= c.to {
				c.to = s.scenes[j].from
				if n == english {
					c.overrun = s.scenes[j-1].overrun
				}
			}
		}

		cuts = append(cuts, c)
		at = c.to
	}

	return cuts
}

func (s *faultyStation) sendTrack(n int) {
	cuts := s.cutTrack(n)
	wasFaulty := false
	for i, c := range cuts {
		// The tracks arrive in any order, and a little unevenly.
		at := c.to - time.Duration(rapid.IntRange(50, 150).Draw(s.T, "early"))*time.Millisecond
		fault := "none"
		if c.from >= calmStart*time.Second && c.to < s.faultyUntil()+6*time.Second {
			fault = pick(s.T, "fault", "none", "none", "none", "none", "none", "lost", "twice", "misstamped")
		}

		// Nothing can tell a wrong stamp from a right one at the edge of a scene or of a loss.
		isAlone := !wasFaulty && i > 1 && i+1 < len(cuts) && cuts[i-2].scene == cuts[i+1].scene
		isHeard := i > 0 && !s.isLost(n, cuts[i-1].to-time.Second/10) && c.from > c.scene.from+c.scene.initDelay[n]
		wasFaulty = fault != "none"

		switch {
		case fault == "lost":
			s.Logf("track %d is lost at %v", n, c.from)
		case fault == "misstamped" && isAlone && isHeard && n == s.misstampedTrack:
			by := pick(s.T, "wrong by", -s.lengths[n], -400*time.Millisecond, 400*time.Millisecond, s.lengths[n],
				time.Hour)
			s.Logf("track %d is misstamped at %v", n, c.from)
			s.send(n, i, c, at, by, 0)

		case fault == "twice":
			s.Logf("track %d is sent twice at %v", n, c.from)
			s.send(n, i, c, at, 0, 0)
			s.send(n, i, c, at+20*time.Millisecond, 0, 1)

		default:
			s.send(n, i, c, at, 0, 0)
		}
	}
}

func (s *faultyStation) isLost(n int, at time.Duration) bool {
	within := func(stretch [2]time.Duration) bool { return at > stretch[0] && at < stretch[1] }
	return within(s.outage) || (n == s.droppedTrack && within(s.dropout))
}

// send sends a segment with its signaling. take makes its bytes differ, as a spare encoder's do.
func (s *faultyStation) send(n, number int, c cut, at, wrongBy time.Duration, take byte) {
	if s.isLost(n, at) {
		return
	}

	fragment := bmff.Fragment{Sequence: 1, DecodeTime: uint64((c.from + c.scene.clock + wrongBy).Milliseconds())}
	step := frame
	if n == captions {
		step = c.to - c.from
	}

	for filmed := c.from; filmed < c.to+c.overrun; filmed += step {
		data := fmt.Appendf(nil, "\x00\x00\x00\x11\x65filmed %08d%c", filmed.Milliseconds(), '0'+take)
		fragment.Samples = append(fragment.Samples, bmff.Sample{
			Duration: uint32(step.Milliseconds()),
			Size:     uint32(len(data)),
			Flags:    bmff.FlagsSync,
			Data:     data,
		})
	}

	when := broadcast.Start.Add(at)
	if c.from == c.scene.from || n != captions {
		s.script.Signal(when, c.scene.show)
	}

	if at >= c.scene.from+c.scene.initDelay[n] {
		s.script.Init(when, c.scene.show, n)
	}

	s.script.Segment(when, c.scene.show, n, uint32(number+1), fragment)
}

// filmedAt returns when a sample was filmed, and false for one that the gateway has made up.
func filmedAt(sample bmff.Sample, kind media.Kind) (time.Duration, bool) {
	_, digits, found := bytes.Cut(sample.Data, []byte("filmed "))
	isStill := sample.Duration > uint32(frame.Milliseconds()) && kind == media.Video
	if !found || isStill {
		return 0, false
	}

	milliseconds, err := strconv.Atoi(string(digits[:8]))

	return time.Duration(milliseconds) * time.Millisecond, err == nil
}
