package transcode

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
)

// fakeFFmpeg writes a script that answers as an ffmpeg with some codecs would. It has no hardware to encode with.
func fakeFFmpeg(t *testing.T, decoders, encoders string) string {
	t.Helper()
	script := fmt.Sprintf(`#!/bin/sh
case "$*" in
*-decoders) printf ' V....D %%s\n' %s ;;
*-encoders) printf ' V....D %%s\n' %s ;;
*h264_vaapi*) echo "no such device" >&2; exit 1 ;;
esac
`, decoders, encoders)

	path := filepath.Join(t.TempDir(), "ffmpeg")
	require.NoError(t, os.WriteFile(path, []byte(script), 0o700))

	return path
}

func TestProbe(t *testing.T) {
	for name, c := range map[string]struct {
		decoders, encoders, asked string
		want                      FFmpeg
	}{
		"all that is needed": {
			"hevc ac4",
			"aac libx264",
			"",
			FFmpeg{Formats: []string{"ac-4", "hev1", "hvc1"}, Encoder: "libx264"},
		},
		"no AC-4": {
			"hevc eac3",
			"aac libx264",
			"",
			FFmpeg{Formats: []string{"ec-3", "hev1", "hvc1"}, Encoder: "libx264"},
		},
		"no H.264 encoder": {"hevc ac4", "aac", "", FFmpeg{Formats: []string{"ac-4"}}},
		"absent hardware": {"hevc", "libx264 h264_vaapi", "h264_vaapi", FFmpeg{
			Formats: []string{"hev1", "hvc1"},
			Encoder: "libx264",
			Problem: "the encoder h264_vaapi does not work, so the processor is used: exit status 1: no such device",
		}},
	} {
		c.want.Path = fakeFFmpeg(t, c.decoders, c.encoders)
		got := Probe(t.Context(), c.want.Path, c.asked, "")
		require.Equal(t, c.want.Problem != "", got.hasFailed, name)

		got.pipelines = nil
		got.hasFailed = false
		require.Equal(t, c.want, got, name)
	}

	require.Equal(t, "/missing was not found", Probe(t.Context(), "/missing", "", "").Problem)
}

func source(width, height int) *media.Init {
	entry := bmff.SampleEntry{Format: "hev1", Width: width, Height: height}
	return &media.Init{Init: &bmff.Init{Handler: "vide", SampleEntry: entry}}
}

func TestSize(t *testing.T) {
	for _, c := range []struct{ from, to [2]int }{
		{[2]int{1920, 1080}, [2]int{1280, 720}},
		{[2]int{1440, 1080}, [2]int{960, 720}},
		{[2]int{1920, 540}, [2]int{1280, 720}},
		{[2]int{641, 361}, [2]int{640, 360}},
		{[2]int{0, 0}, [2]int{2, 2}},
	} {
		width, height := Size(source(c.from[0], c.from[1]))
		got := [2]int{width, height}
		require.Equal(t, c.to, got)
	}
}

func TestEachEncoderGetsItsOwnArguments(t *testing.T) {
	for p, want := range map[pipeline]string{
		{encoder: "libx264"}:                        "yadif.*scale=1280:720.*yuv420p -c:v libx264",
		{encoder: "h264_vaapi", device: "/dev/x"}:   "-vaapi_device /dev/x .*format=nv12,hwupload -c:v h264_vaapi -b:v",
		{encoder: "h264_vaapi", fixedQuality: true}: "-c:v h264_vaapi -rc_mode CQP",
		{encoder: "h264_vaapi", decodes: true}:      "-hwaccel vaapi .*scale_vaapi=w=1280:h=720",
		{encoder: "h264_nvenc", decodes: true}:      "-hwaccel cuda .*scale_cuda.* -c:v h264_nvenc -forced-idr 1",
		{encoder: "h264_qsv", decodes: true}:        "-hwaccel qsv .*vpp_qsv.* -c:v h264_qsv -forced_idr 1",
		{encoder: "h264_v4l2m2m"}:                   "format=yuv420p -c:v h264_v4l2m2m -b:v 3999600",
	} {
		require.Regexp(t, want, strings.Join(p.args(picture{width: 1280, height: 720}), " "))
	}
}

func TestEncryptedTracksAreNotConverted(t *testing.T) {
	f := FFmpeg{Formats: []string{"hev1"}}
	init := source(2, 2)
	require.True(t, f.Converts(init))

	init.Encrypted = true
	require.False(t, f.Converts(init))
}
