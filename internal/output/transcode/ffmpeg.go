// Package transcode has ffmpeg convert tracks that phones cannot decode to AAC and H.264.
package transcode

import (
	"context"
	"fmt"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
)

// What conversion gives.
const (
	AudioCodec = "mp4a.40.2"
	VideoCodec = "avc1.640020" // High, level 3.2: 720p at 60 Hz
	SampleRate = 48000
	Channels   = 2

	audioBitrate = 160_000
	videoBitrate = 4_000_000
	maxWidth     = 1280
	maxHeight    = 720
	probeTime    = 20 * time.Second
)

// decoders names ffmpeg's decoder for each format that is worth converting.
var decoders = map[string]string{
	"hev1": "hevc",
	"hvc1": "hevc",
	"vvc1": "vvc",
	"vvi1": "vvc",
	"ac-4": "ac4",
	"ac-3": "ac3",
	"ec-3": "eac3",
	"mhm1": "libmpeghdec",
	"mha1": "libmpeghdec",
}

var listedCodec = regexp.MustCompile(`(?m)^ [VA][.A-Z]{5} (\w+)`)

// FFmpeg is an installed ffmpeg. The zero value stands for none.
type FFmpeg struct {
	Path string `json:"path,omitempty"`
	// Formats are the sample entry formats that it converts.
	Formats []string `json:"formats,omitempty"`
	Encoder string   `json:"encoder,omitempty"`
	Problem string   `json:"problem,omitempty"`

	device string
}

// Probe asks ffmpeg what it can do. With no path it looks for jellyfin-ffmpeg, which
// decodes AC-4, and then for any. The encoder and its device may be "".
func Probe(ctx context.Context, path, encoder, device string) FFmpeg {
	candidates := []string{path}
	if path == "" {
		candidates = []string{"/usr/lib/jellyfin-ffmpeg/ffmpeg", "ffmpeg"}
	}

	f := FFmpeg{device: device, Problem: fmt.Sprintf("%s was not found", candidates[len(candidates)-1])}
	for _, candidate := range slices.Backward(candidates) {
		if found, err := exec.LookPath(candidate); err == nil {
			f.Path = found
			f.Problem = ""
		}
	}

	if f.Path == "" {
		return f
	}

	ctx, cancel := context.WithTimeout(ctx, probeTime)
	defer cancel()
	decodes := f.list(ctx, "-decoders")
	encodes := f.list(ctx, "-encoders")
	if encoder != "" {
		f.Encoder = encoder
		if err := f.tryEncoder(ctx); err != nil {
			f.Encoder = ""
			f.Problem = fmt.Sprintf("the encoder %s does not work, so the processor is used: %v", encoder, err)
		}
	}

	if f.Encoder == "" && slices.Contains(encodes, "libx264") {
		f.Encoder = "libx264"
	}

	for format, decoder := range decoders {
		canEncode := slices.Contains(encodes, "aac")
		if isVideo := decoder == "hevc" || decoder == "vvc"; isVideo {
			canEncode = f.Encoder != ""
		}

		if canEncode && slices.Contains(decodes, decoder) {
			f.Formats = append(f.Formats, format)
		}
	}

	slices.Sort(f.Formats)
	return f
}

func (f *FFmpeg) list(ctx context.Context, flag string) (names []string) {
	output, err := exec.CommandContext(ctx, f.Path, "-hide_banner", flag).Output()
	if err != nil {
		f.Problem = fmt.Sprintf("%s does not run: %v", f.Path, err)
	}

	for _, match := range listedCodec.FindAllStringSubmatch(string(output), -1) {
		names = append(names, match[1])
	}

	return names
}

// tryEncoder checks the encoder by encoding one picture, because ffmpeg also lists encoders whose
// hardware is absent.
func (f *FFmpeg) tryEncoder(ctx context.Context) error {
	args := slices.Concat(strings.Fields("-v error -nostdin -f lavfi -i color -frames:v 1"), f.videoArgs(640, 360),
		[]string{"-f", "null", "-"})
	output, err := exec.CommandContext(ctx, f.Path, args...).CombinedOutput()
	if err != nil {
		first, _, _ := strings.Cut(string(output), "\n")
		return fmt.Errorf("%w: %s", err, first)
	}

	return nil
}

// Converts reports whether a track can and should be converted.
func (f *FFmpeg) Converts(init *media.Init) bool {
	return !init.Encrypted && slices.Contains(f.Formats, init.Format)
}

// Size returns the picture's size after conversion.
func Size(init *media.Init) (width, height int) {
	scale := min(1, maxWidth/float64(max(init.Width, 1)), maxHeight/float64(max(init.Height, 1)))
	return max(2, int(float64(init.Width)*scale+0.5)&^1), max(2, int(float64(init.Height)*scale+0.5)&^1)
}

// Bitrate returns the most that a converted track takes.
func Bitrate(init *media.Init) uint32 {
	if media.KindOf(init.Handler) == media.Audio {
		return audioBitrate
	}

	width, height := Size(init)
	return uint32(max(500_000, videoBitrate/maxWidth*width/maxHeight*height))
}

// args returns ffmpeg's arguments for a track. They hold nothing from the air but numbers.
// Timestamps pass through unchanged, which is what keeps a converted track in step with the others.
func (f *FFmpeg) args(init *media.Init) []string {
	input := strings.Fields("-v error -nostdin -protocol_whitelist pipe -probesize 32 -analyzeduration 1 " +
		"-copyts -f mp4 -i pipe:0")
	output := strings.Fields("-avoid_negative_ts disabled -use_editlist 0 -flush_packets 1 -map_metadata -1 " +
		"-movflags empty_moov+delay_moov+default_base_moof+frag_every_frame+frag_discont+skip_trailer -f mp4 pipe:1")

	if media.KindOf(init.Handler) == media.Audio {
		// AAC refuses the layouts that AC-4 can have, and a hole must become silence.
		audio := fmt.Sprintf("-af aresample=%d:async=1:min_hard_comp=0.01 -ac %d -c:a aac -aac_coder fast -b:a %d",
			SampleRate, Channels, audioBitrate)

		return slices.Concat(input, strings.Fields(audio), output)
	}

	rate := fmt.Sprintf("-b:v %d -maxrate %[1]d -bufsize %[1]d", Bitrate(init))
	timing := "-bf 0 -g 600 -force_key_frames source -vsync passthrough " +
		"-enc_time_base 1:90000 -video_track_timescale 90000"

	return slices.Concat(input, f.videoArgs(Size(init)), strings.Fields(rate), strings.Fields(timing), output)
}

func (f *FFmpeg) videoArgs(width, height int) []string {
	scale := fmt.Sprintf("scale=%d:%d:flags=fast_bilinear,format=", width, height)
	switch {
	case f.Encoder == "libx264":
		return strings.Fields(
			"-vf " + scale +
				"yuv420p -c:v libx264 -preset superfast -tune zerolatency -profile:v high -sc_threshold 0 " +
				"-forced-idr 1",
		)

	case strings.HasSuffix(f.Encoder, "_vaapi"):
		return []string{"-vaapi_device", f.device, "-vf", scale + "nv12,hwupload", "-c:v", f.Encoder}
	case strings.HasSuffix(f.Encoder, "_nvenc"):
		return []string{"-vf", scale + "nv12", "-c:v", f.Encoder, "-forced-idr", "1"}
	case strings.HasSuffix(f.Encoder, "_qsv"):
		return []string{"-vf", scale + "nv12", "-c:v", f.Encoder, "-forced_idr", "1"}
	}

	return []string{"-vf", scale + "yuv420p", "-c:v", f.Encoder}
}
