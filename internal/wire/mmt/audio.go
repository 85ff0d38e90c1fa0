package mmt

import (
	"fmt"

	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
	"github.com/atsc3gw/atsc3gw/internal/wire/mpd"
)

// readAudio reads one asset of Table 7.23, and describes its default presentation.
func readAudio(r *bits.Reader, d *mpd.Description) {
	codec := string(r.Bytes(4))
	presentations := int(r.U8())
	multiStream := r.Flag()
	emergencyTimes := r.Flag()
	r.Bits(6)
	for i := range presentations {
		presentation := readPresentation(r, codec)
		if i == 0 {
			*d = presentation
		}

		if multiStream {
			r.Prefixed(8)
		}
	}

	if multiStream {
		isMain := r.Flag()
		r.Bits(15)
		if isMain {
			r.Skip(int(r.U8() & 0x7f))
		} else {
			d.Roles = roles("supplementary")
		}
	}

	if emergencyTimes {
		start := r.Flag()
		end := r.Flag()
		r.Bits(6)
		skipIf(r, start, 6)
		skipIf(r, end, 6)
	}
}

func readPresentation(r *bits.Reader, codec string) (d mpd.Description) {
	r.Bits(9)
	profile := r.Flag()
	longProfile := r.Flag()
	longChannels := r.Flag()
	rendering := r.Flag()
	language := r.Flag()
	role := r.Flag()
	label := r.Flag()
	if profile {
		d.Codecs = readAudioProfile(r, codec, longProfile)
		if longChannels {
			d.Channels = []mpd.Descriptor{
				{
					Scheme: "tag:dolby.com,2015:dash:audio_channel_configuration:2015",
					Value:  fmt.Sprintf("%06X", r.Bits(24)),
				},
			}
		} else {
			d.Channels = []mpd.Descriptor{
				{Scheme: "urn:mpeg:mpegB:cicp:ChannelConfiguration", Value: fmt.Sprint(r.U8() >> 2)},
			}
		}
	}

	skipIf(r, rendering, 1)
	furtherLanguages := 0
	if language {
		furtherLanguages = int(r.U8())
		d.Language = string(r.Prefixed(8))
		for range furtherLanguages {
			r.Prefixed(8)
		}
	}

	if role {
		for _, service := range []string{
			"description",
			"enhanced-audio-intelligibility",
			"emergency",
			"",
			"",
			"",
			"",
			"",
		} {
			if r.Flag() {
				d.Accessibility = append(d.Accessibility, roles(service)...)
			}
		}

		r.Skip(furtherLanguages)
		d.Roles = roles(pick(r.Bits(8), "main", "alternate", "supplementary", "commentary", "dub"))
	}

	if label {
		d.Labels = []string{string(r.Prefixed(8))}
	}

	return d
}

func readAudioProfile(r *bits.Reader, codec string, long bool) string {
	if long && codec == "ac-4" {
		text := fmt.Sprintf("ac-4.%02x.%02x.%02x", r.Bits(7), r.Bits(8), r.Bits(3))
		r.Bits(6)
		return text
	}

	text := fmt.Sprintf("%s.0x%02X", codec, r.U8())
	skipIf(r, long, 2)
	return text
}
