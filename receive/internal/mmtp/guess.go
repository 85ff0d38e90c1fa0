package mmtp

import (
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/aac"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/mmt"
)

// guessFragment describes the sound of an MPU whose moof has not come, as when it was to follow the samples.
// That needs no moof, because each MFU is a frame and all frames last equally long.
func (f *flow) guessFragment(m *mpu) {
	movie := f.movieOf(m)
	list := m.mfus.bySample()
	if len(m.fragments) > 0 || len(list) == 0 || (m.joinedLate && m.movie == nil) || movie == nil {
		return
	}

	last := list[len(list)-1]
	duration := f.frameDuration(movie.Init)
	if duration == 0 || last.fragment > 1 || last.fragment != list[0].fragment || last.sample >= bmff.MaxSamples {
		return
	}

	fragment := bmff.Fragment{Sequence: last.fragment}
	for number := min(list[0].sample, 1); number <= last.sample; number++ {
		count := 0
		for count < len(list) && list[count].sample == number {
			count++
		}

		// A frame that is not all there gets a size that nothing fits, and so is left out.
		size := maxMPUBytes
		if count > 0 && list[0].part.Starts() && list[count-1].part.Ends() && isUnbroken(list[:count]) {
			size = len(mmt.StripHint(m.mfus.join(list[:count])))
		}

		fragment.Samples = append(fragment.Samples, bmff.Sample{
			Duration: duration,
			Size:     uint32(size),
			Flags:    bmff.FlagsSync,
		})

		list = list[count:]
	}

	m.addFragment(fragment)
	m.isGuessed = true
}

// isUnbroken reports whether some pieces are the parts of one unit, with no part missing in between.
func isUnbroken(list []piece) bool {
	for i := 1; i < len(list); i++ {
		if !list[i].follows(list[i-1]) {
			return false
		}
	}

	return true
}

// frameDuration returns how many ticks each frame of a track of clear sound lasts, or 0 if that is not known.
func (f *flow) frameDuration(init *media.Init) uint32 {
	config, err := aac.ParseConfig(init.Config)
	switch {
	case media.KindOf(init.Handler) != media.Audio || init.Encrypted:
		return 0
	case f.sampleDuration == 0 && init.Format == "mp4a" && err == nil:
		return uint32(uint64(init.Timescale) * aac.FrameSamples / uint64(config.SampleRate))
	}

	return f.sampleDuration
}
