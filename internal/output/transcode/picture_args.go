package transcode

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/nal"
)

// VideoCodec is what the converted picture is: H.264 High at level 3.2, which allows 720p at 60 Hz.
const VideoCodec = "avc1.640020"

const (
	softwareEncoder = "libx264"
	videoBitrate    = 4_000_000
	maxWidth        = 1280
	maxHeight       = 720
	videoTimescale  = 90_000
)

// pipeline is one way to convert the picture.
type pipeline struct {
	encoder, device string
	// decodes is true if the encoder's hardware also decodes and scales.
	decodes      bool
	fixedQuality bool
	// lacksToneMapping is true once ffmpeg has turned out not to have the filters for that.
	lacksToneMapping bool
}

// picture describes what a process is to make of a source.
type picture struct {
	width, height int
	// isFields is true if each of the source's pictures is one field.
	isFields bool
	isHDR    bool
	step     step
	// skipBefore, if set, is the time before which pictures are only decoded.
	skipBefore time.Duration
}

// isFieldCoded reports whether each picture is a field, which shows in a shape far wider than any screen.
func isFieldCoded(init *media.Init) bool { return init.Height > 0 && init.Width*10 >= init.Height*26 }

// Size returns the picture's size after conversion.
func Size(init *media.Init) (width, height int) {
	frameHeight := init.Height
	if isFieldCoded(init) {
		frameHeight *= 2
	}

	return fit(init.Width, frameHeight, maxHeight)
}

// fit returns a size of the same shape within a 16:9 frame of some height.
func fit(width, height, limit int) (fittedWidth, fittedHeight int) {
	scale := min(1, float64(limit)*maxWidth/maxHeight/float64(max(width, 1)), float64(limit)/float64(max(height, 1)))
	return max(2, int(float64(width)*scale+0.5)&^1), max(2, int(float64(height)*scale+0.5)&^1)
}

// Bitrate returns the most that a converted picture takes.
func Bitrate(init *media.Init) uint32 { return bitrateFor(Size(init)) }

func bitrateFor(width, height int) uint32 {
	return uint32(max(500_000, videoBitrate/maxWidth*width/maxHeight*height))
}

// describePicture says how to convert a source, of which a key frame is given.
func describePicture(source *media.Init, keyFrame []byte, s step) picture {
	width, height := Size(source)
	out := picture{isFields: isFieldCoded(source), step: s}
	out.width, out.height = fit(width, height, s.height)

	units := slices.AppendSeq(source.ParameterSets(), nal.Units(keyFrame, source.LengthSize))
	out.isHDR = nal.CodecOf(source.Format) == nal.HEVC && slices.ContainsFunc(units, func(unit []byte) bool {
		return nal.Transfer(unit) == nal.TransferPQ || nal.Transfer(unit) == nal.TransferHLG
	})

	return out
}

// api returns ffmpeg's name for the hardware that also decodes, or "".
func (p pipeline) api() string {
	_, suffix, _ := strings.Cut(p.encoder, "_")
	return map[string]string{"vaapi": "vaapi", "nvenc": "cuda", "qsv": "qsv"}[suffix]
}

// args returns ffmpeg's arguments.
func (p pipeline) args(out picture) []string {
	// Only VA-API maps tones by itself.
	p.decodes = p.decodes && (!out.isHDR || p.api() == "vaapi")

	return slices.Concat(commonArgs, p.deviceArgs(), p.decoderArgs(out), inputArgs, p.encoderArgs(out), outputArgs)
}

// testArgs returns the arguments that encode one picture as a conversion would.
func (p pipeline) testArgs() []string {
	source := strings.Fields("-f lavfi -i color=s=320x180 -frames:v 1")
	return slices.Concat(commonArgs, p.deviceArgs(), source, p.encoderArgs(picture{width: 320, height: 180}),
		outputArgs)
}

func (p pipeline) deviceArgs() []string {
	if p.api() == "vaapi" {
		return []string{"-vaapi_device", p.device}
	}

	return nil
}

func (p pipeline) decoderArgs(out picture) []string {
	if p.decodes {
		return []string{"-hwaccel", p.api(), "-hwaccel_output_format", p.api()}
	}

	return strings.Fields(out.step.shortcuts)
}

func (p pipeline) encoderArgs(out picture) []string {
	options := map[string]string{
		softwareEncoder: "-preset " + cmp.Or(out.step.preset, "superfast") +
			" -tune zerolatency -profile:v high -sc_threshold 0 -forced-idr 1",
		"h264_nvenc": "-forced-idr 1",
		"h264_qsv":   "-forced_idr 1",
	}[p.encoder]

	rate := fmt.Sprintf("-b:v %d -maxrate %[1]d -bufsize %[1]d", bitrateFor(out.width, out.height))
	if p.fixedQuality {
		rate = "-rc_mode CQP -qp 26"
	}

	timing := fmt.Sprintf("-bf 0 -g 600 -force_key_frames source -fps_mode passthrough "+
		"-enc_time_base 1:%d -video_track_timescale %[1]d", videoTimescale)

	return slices.Concat(
		[]string{"-vf", strings.Join(p.filters(out), ","), "-c:v", p.encoder},
		strings.Fields(options+" "+rate+" "+timing),
	)
}

func (p pipeline) filters(out picture) (filters []string) {
	if out.skipBefore > 0 {
		filters = append(filters, fmt.Sprintf("trim=start=%.4f", out.skipBefore.Seconds()))
	}

	if out.step.maxRate > 0 {
		keep := "select='key+isnan(prev_selected_t)+gte(t-prev_selected_t,%.4f)'"
		filters = append(filters, fmt.Sprintf(keep, 0.9/float64(out.step.maxRate)))
	}

	if p.decodes {
		filters = append(filters, p.hardwareFilters(out)...)
	} else {
		filters = append(filters, p.softwareFilters(out)...)
	}

	// Each field has been stretched to a frame, which ffmpeg would make up for in the pixels' shape.
	if out.isFields {
		filters = append(filters, "setsar=sar/2")
	}

	if out.isHDR {
		filters = append(filters, "setparams=color_primaries=bt709:color_trc=bt709:colorspace=bt709")
	}

	return filters
}

func (p pipeline) softwareFilters(out picture) (filters []string) {
	if !out.isFields {
		filters = append(filters, "yadif=deint=interlaced")
	}

	filters = append(filters, fmt.Sprintf("scale=%d:%d:flags=fast_bilinear", out.width, out.height))
	switch {
	case out.isHDR && p.lacksToneMapping:
		filters = append(filters, "scale=out_color_matrix=bt709")
	case out.isHDR:
		filters = append(filters, "zscale=t=linear:npl=100", "format=gbrpf32le", "zscale=p=bt709",
			"tonemap=hable:desat=0", "zscale=t=bt709:m=bt709:r=tv")
	}

	switch p.api() {
	case "":
		return append(filters, "format=yuv420p")
	case "vaapi":
		return append(filters, "format=nv12", "hwupload")
	}

	return append(filters, "format=nv12")
}

func (p pipeline) hardwareFilters(out picture) []string {
	size := fmt.Sprintf("w=%d:h=%d", out.width, out.height)
	switch {
	case p.api() == "cuda":
		return []string{"yadif_cuda=deint=interlaced", "scale_cuda=" + size + ":format=nv12"}
	case p.api() == "qsv":
		return []string{"vpp_qsv=" + size + ":format=nv12:deinterlace=advanced"}
	case out.isHDR:
		return []string{"scale_vaapi=" + size, "tonemap_vaapi=format=nv12:t=bt709:m=bt709:p=bt709"}
	}

	return []string{"deinterlace_vaapi=auto=1", "scale_vaapi=" + size + ":format=nv12"}
}
