package timeline

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/atsc3gw/atsc3gw/internal/media"
)

// Rendition is what a viewer chooses. It outlives the station's ids, Periods and restarts.
type Rendition struct {
	Kind media.Kind
	// Language, Role and Codec hold only small letters and digits. The first two are empty for video.
	Language, Role, Codec string
	// Index counts from 1 among the tracks of a Period that are alike in all else.
	Index int
}

const maxWordSize = 16

// RenditionOf describes a track as the first of its like.
func RenditionOf(t *media.Track) Rendition {
	r := Rendition{Kind: t.Kind, Codec: CodecFamily(t.Init.Format), Index: 1}
	if t.Kind != media.Video {
		r.Language = cmp.Or(word(media.BaseLanguage(t.Language)), "und")
		r.Role = word(t.Role())
	}

	return r
}

// CodecFamily names the sample entries between which a decoder can go on.
func CodecFamily(format string) string {
	switch format {
	case "avc1", "avc3":
		return "h264"
	case "hev1", "hvc1":
		return "hevc"
	case "mp4a":
		return "aac"
	}

	return cmp.Or(word(format), "other")
}

// word keeps the letters and digits of some text from the air.
func word(text string) string {
	kept := strings.Map(func(r rune) rune {
		if (r >= 'a' && r <= 'z') || (r >= '0' && r <= '9') {
			return r
		}

		return -1
	}, strings.ToLower(text))

	return kept[:min(len(kept), maxWordSize)]
}

// HasRole reports whether the rendition has a role, as media.Track.Role gives it.
func (r Rendition) HasRole(role string) bool { return r.Role == word(role) }

// String returns a name such as "video_hevc_1" or "audio_en_main_aac_1".
func (r Rendition) String() string {
	words := []string{string(r.Kind), r.Language, r.Role, r.Codec, strconv.Itoa(r.Index)}
	if r.Kind == media.Video {
		words = slices.Delete(words, 1, 3)
	}

	return strings.Join(words, "_")
}

// ParseRendition is the inverse of Rendition.String.
func ParseRendition(name string) (Rendition, bool) {
	words := strings.Split(name, "_")
	if words[0] == string(media.Video) {
		words = slices.Insert(words, 1, "", "")
	}

	if len(words) != 5 {
		return Rendition{}, false
	}

	r := Rendition{Kind: media.KindOf(words[0]), Language: word(words[1]), Role: word(words[2]), Codec: word(words[3])}
	r.Index, _ = strconv.Atoi(words[4])

	return r, r.Index > 0 && r.String() == name
}

// Likeness says how well another rendition can stand in for this one: the higher the better, and 0 for not at
// all. The codec counts most, since a player may not be able to change it.
func (r Rendition) Likeness(other Rendition) int {
	if r.Kind != other.Kind {
		return 0
	}

	likeness := 1
	for _, isAlike := range []bool{
		r.Codec == other.Codec,
		other.Role != media.RoleStaggercast,
		r.Language == other.Language,
		r.Role == other.Role,
		other.Role == media.RoleMain,
		r.Index == other.Index,
	} {
		likeness *= 2
		if isAlike {
			likeness++
		}
	}

	return likeness
}

// nameRendition returns a run's rendition. Tracks that are alike are counted in the station's order.
func (p *period) nameRendition(r *run) Rendition {
	rendition := RenditionOf(r.like.Track)
	isTaken := func(other *run) bool { return other != r && other.rendition == rendition }
	for slices.ContainsFunc(p.runs, isTaken) {
		rendition.Index++
	}

	return rendition
}
