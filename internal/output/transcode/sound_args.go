package transcode

import (
	"fmt"
	"slices"
	"strings"

	"github.com/atsc3gw/atsc3gw/internal/media"
)

// What converted sound is.
const (
	AudioCodec = "mp4a.40.2"
	SampleRate = 48000
)

// Level is how loud converted sound is.
type Level string

// The levels.
const (
	// LevelPhone lifts the sound to about -19 LUFS, which a phone's speaker needs.
	LevelPhone Level = "phone"
	// LevelBroadcast keeps the decoder's own level.
	LevelBroadcast Level = "broadcast"
)

// SoundFormat describes a variant of sound.
type SoundFormat struct {
	Format, Codec string
	Channels      int
	Bitrate       uint32
	encoder       string
}

// SoundFormats holds each variant of sound.
var SoundFormats = map[string]SoundFormat{
	AAC:  {Format: "mp4a", Codec: AudioCodec, Channels: 2, Bitrate: 160_000, encoder: "aac -aac_coder fast"},
	EAC3: {Format: "ec-3", Codec: "ec-3", Channels: 6, Bitrate: 384_000, encoder: "eac3"},
	AC3:  {Format: "ac-3", Codec: "ac-3", Channels: 6, Bitrate: 448_000, encoder: "ac3"},
}

// bothEars gives the right channel the left one's sound while it has had none of its own for a second. The AC-4
// decoder has no parametric stereo, and leaves such a track's right channel empty.
const bothEars = `aeval='val(0)|st(0,if(gt(abs(val(1)),1e-5),48000,max(ld(0)-1,0)));if(ld(0),val(1),val(0))':c=same`

// soundFilters returns the filters for stereo from a format.
func soundFilters(format string, level Level) []string {
	// AC-4 is decoded at its reference level of -31 LUFS, and the others as they are sent, at -24 (ATSC A/85).
	gain := "5dB"

	filters := []string{"aformat=channel_layouts=stereo"}
	if format == "ac-4" {
		gain = "12dB"
		filters = append(filters, bothEars)
	}

	if level != LevelBroadcast {
		filters = append(filters, "volume="+gain, "alimiter=limit=0.9:level=0:latency=1")
	}

	return filters
}

// encoderArgs returns the arguments that filter and encode a variant of sound. A hole becomes silence.
func encoderArgs(variant string, stereoFilters []string) []string {
	format := SoundFormats[variant]
	filters := []string{fmt.Sprintf("aresample=%d:async=1:min_hard_comp=0.01", SampleRate)}
	if format.Channels == 2 {
		filters = append(filters, stereoFilters...)
	}

	encoding := fmt.Sprintf("-ac %d -c:a %s -b:a %d", format.Channels, format.encoder, format.Bitrate)

	return slices.Concat([]string{"-af", strings.Join(filters, ",")}, strings.Fields(encoding))
}

func soundArgs(source *media.Init, variant string, level Level) []string {
	return slices.Concat(commonArgs, inputArgs, encoderArgs(variant, soundFilters(source.Format, level)), outputArgs)
}

// silenceArgs returns the arguments that encode a moment of silence as a conversion would.
func silenceArgs(variant string, stereoFilters []string) []string {
	source := strings.Fields(fmt.Sprintf("-f lavfi -i anullsrc=r=%d -t 0.2", SampleRate))
	return slices.Concat(commonArgs, source, encoderArgs(variant, stereoFilters), outputArgs)
}
