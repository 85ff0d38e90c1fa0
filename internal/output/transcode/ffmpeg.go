// Package transcode has ffmpeg convert tracks that phones cannot decode, into their service's window.
//
// Sound costs little, so it is converted once, forwards, as it arrives. The picture costs much, so it is
// converted only where somebody is watching. Converted sound is cut at the edges of the source's segments, with silence
// for any that are missing.
package transcode

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
)

// The variants that conversion gives.
const (
	H264 = "h264"
	AAC  = "aac"
	EAC3 = "ec3"
	AC3  = "ac3"
)

// probeTime is how long one run of a probe may take.
const probeTime = 15 * time.Second

// decoders names ffmpeg's decoder for each format that is worth converting.
var decoders = map[string]string{
	"hev1": "hevc",
	"hvc1": "hevc",
	"vvc1": "vvc",
	"vvi1": "vvc",
	"mp4v": "mpeg2video",
	"ac-4": "ac4",
	"ac-3": "ac3",
	"ec-3": "eac3",
	"mhm1": "libmpeghdec",
	"mha1": "libmpeghdec",
}

var pictureDecoders = []string{"hevc", "vvc", "mpeg2video"}

var listedName = regexp.MustCompile(`(?m)^ [.A-Z]{2,6} +(\w+)`)

// FFmpeg is an installed ffmpeg. The zero value stands for none.
type FFmpeg struct {
	Path string `json:"path,omitempty"`
	// Formats are the sample entry formats that it converts.
	Formats []string `json:"formats,omitempty"`
	Encoder string   `json:"encoder,omitempty"`
	Problem string   `json:"problem,omitempty"`

	// pipelines holds the ways to convert the picture, the most frugal first.
	pipelines []pipeline
	// hasFailed is true if another probe may find more.
	hasFailed bool
}

// Probe asks ffmpeg for its codecs, and tries each with the arguments that conversions use. With no path, Probe looks
// for jellyfin-ffmpeg, which decodes AC-4, and then for any ffmpeg. With no encoder, Probe tries the encoders whose
// device is present.
func Probe(ctx context.Context, path, encoder, device string) FFmpeg {
	f := find(path)
	if f.Path == "" {
		return f
	}

	var decodes, encodes []string
	f.run(ctx, "does not run", func(out []byte) { decodes = namesIn(out) }, "-hide_banner", "-decoders")
	if !f.hasFailed {
		f.run(ctx, "does not run", func(out []byte) { encodes = namesIn(out) }, "-hide_banner", "-encoders")
	}

	if slices.ContainsFunc(pictureDecoders, func(name string) bool { return slices.Contains(decodes, name) }) {
		f.findPipelines(ctx, encodes, encoder, device)
	}

	convertsSound := slices.Contains(encodes, "aac") &&
		f.run(ctx, "cannot convert sound", nil, silenceArgs(AAC, soundFilters("ac-4", LevelPhone))...)

	for format, decoder := range decoders {
		canEncode := convertsSound
		if slices.Contains(pictureDecoders, decoder) {
			canEncode = f.Encoder != ""
		}

		if canEncode && slices.Contains(decodes, decoder) {
			f.Formats = append(f.Formats, format)
		}
	}

	slices.Sort(f.Formats)

	return f
}

func find(path string) FFmpeg {
	candidates := []string{path}
	if path == "" {
		candidates = []string{"/usr/lib/jellyfin-ffmpeg/ffmpeg", "ffmpeg"}
	}

	for _, candidate := range candidates {
		if found, err := exec.LookPath(candidate); err == nil {
			return FFmpeg{Path: found}
		}
	}

	return FFmpeg{Problem: fmt.Sprintf("%s was not found", candidates[len(candidates)-1]), hasFailed: true}
}

func namesIn(listing []byte) (names []string) {
	for _, match := range listedName.FindAllSubmatch(listing, -1) {
		names = append(names, string(match[1]))
	}

	return names
}

// run runs ffmpeg for the probe, and reports whether that worked. If not, that is the problem.
func (f *FFmpeg) run(ctx context.Context, failure string, use func(output []byte), args ...string) bool {
	output, err := f.output(ctx, args)
	if err != nil {
		f.Problem = fmt.Sprintf("%s %s: %v", f.Path, failure, err)
		f.hasFailed = true

		return false
	}

	if use != nil {
		use(output)
	}

	return true
}

// output runs ffmpeg without any input, and returns what it writes.
func (f *FFmpeg) output(ctx context.Context, args []string) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, probeTime)
	defer cancel()

	cmd, stderr := f.command(ctx, args)
	output, err := cmd.Output()
	if ctx.Err() != nil {
		return nil, fmt.Errorf("it gave no answer in %v", probeTime)
	}

	return output, stderr.explain(err)
}

// findPipelines tries the encoders with one picture each, because ffmpeg also lists those whose hardware is absent.
func (f *FFmpeg) findPipelines(ctx context.Context, listed []string, asked, device string) {
	encoders := []string{asked}
	if asked == "" {
		encoders = slices.DeleteFunc(encodersWithDevices(device), func(e string) bool {
			return !slices.Contains(listed, e)
		})
	}

	var failure error
	for _, encoder := range encoders {
		f.pipelines, failure = f.tryEncoder(ctx, encoder, device)
		if failure == nil {
			break
		}
	}

	if failure != nil && asked != "" {
		f.Problem = fmt.Sprintf("the encoder %s does not work, so the processor is used: %v", asked, failure)
		f.hasFailed = true
	}

	software := pipeline{encoder: softwareEncoder}
	if slices.Contains(listed, softwareEncoder) && !slices.Contains(f.pipelines, software) &&
		f.run(ctx, "cannot convert the picture", nil, software.testArgs()...) {
		f.pipelines = append(f.pipelines, software)
	}

	if len(f.pipelines) > 0 {
		f.Encoder = f.pipelines[0].encoder
	}
}

// encodersWithDevices returns the hardware encoders that this machine may have.
func encodersWithDevices(renderDevice string) (encoders []string) {
	for _, candidate := range [][2]string{
		{"h264_nvenc", "/dev/nvidiactl"},
		{"h264_vaapi", renderDevice},
		{"h264_qsv", renderDevice},
		{"h264_v4l2m2m", "/dev/video11"},
	} {
		if _, err := os.Stat(candidate[1]); err == nil {
			encoders = append(encoders, candidate[0])
		}
	}

	return encoders
}

// tryEncoder returns the pipelines of an encoder that works. Whether its device also decodes shows only with a
// real picture, so one that does comes first, and is given up if it fails.
func (f *FFmpeg) tryEncoder(ctx context.Context, encoder, device string) ([]pipeline, error) {
	p := pipeline{encoder: encoder, device: device}
	if encoder == softwareEncoder {
		p.device = ""
	}

	_, err := f.output(ctx, p.testArgs())
	if err != nil && p.api() == "vaapi" {
		// Some of Intel's drivers have no rate control.
		p.fixedQuality = true
		_, err = f.output(ctx, p.testArgs())
	}

	if err != nil {
		return nil, err
	}

	if p.api() == "" {
		return []pipeline{p}, nil
	}

	decoding := p
	decoding.decodes = true

	return []pipeline{decoding, p}, nil
}

// Converts reports whether a track can and should be converted.
func (f *FFmpeg) Converts(init *media.Init) bool {
	return !init.Encrypted && slices.Contains(f.Formats, init.Format)
}

// Timestamps pass through ffmpeg unchanged, which is what keeps a converted track in step with the others.
// No argument holds anything from the air but numbers.
var (
	commonArgs = strings.Fields("-v error -nostdin")
	inputArgs  = strings.Fields("-protocol_whitelist pipe -probesize 32 -analyzeduration 1 -copyts -f mp4 -i pipe:0")
	outputArgs = strings.Fields("-avoid_negative_ts disabled -use_editlist 0 -flush_packets 1 -map_metadata -1 " +
		"-movflags empty_moov+delay_moov+default_base_moof+frag_every_frame+frag_discont+skip_trailer -f mp4 pipe:1")
)
