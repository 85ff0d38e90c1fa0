package mmtp

import (
	"fmt"
	"slices"
	"strings"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/mmt"
	"github.com/atsc3gw/atsc3gw/internal/wire/mpd"
)

// kindOf reads an asset type. An asset of another type is received, but not waited for.
func kindOf(assetType string) (media.Kind, bool) {
	switch assetType {
	case "hev1", "hvc1", "avc1", "avc3", "vvc1", "vvi1", "encv":
		return media.Video, true
	case "mp4a", "ac-4", "ac-3", "ec-3", "mhm1", "mhm2", "mha1", "enca":
		return media.Audio, true
	}

	return media.Text, assetType == "stpp"
}

// rank orders assets of one kind as players should prefer them.
func (s *Service) rank(a *asset) int {
	if _, staggered := s.staggercast[a.PacketID]; staggered {
		return 2
	}

	if kind, _ := kindOf(a.Type); kind == media.Video && !a.Default {
		return 1
	}

	return 0
}

// newTrack joins all that signaling says of an asset. Its own descriptors come before the USBD.
func (s *Service) newTrack(f *flow, init *media.Init) *media.Track {
	a := f.asset
	var d mpd.Description
	for _, kind := range []mmt.ContentType{
		mmt.ContentVideo, mmt.ContentAudio, mmt.ContentCaptions, mmt.ContentSecurity, mmt.ContentInbandEvents,
	} {
		d = d.Merge(s.properties[propertyKey{kind: kind, assetID: a.ID}])
	}

	d = d.Merge(mpd.Description{InbandEvents: a.eventStreams})
	for _, component := range s.usbd.Components {
		if strings.EqualFold(component.ID, a.ID) {
			d = d.Merge(component.Description())
		}
	}

	track := media.NewTrack(a.trackID, init, d)
	track.Flow = f.stats.Name
	track.Asset = a.ID
	if track.Kind != media.Text {
		for _, r := range s.usbd.Ratings {
			track.Ratings = append(track.Ratings, r.Descriptor())
		}
	}

	alternate := []mpd.Descriptor{{Scheme: mpd.RoleScheme, Value: "alternate"}}
	if main, staggered := s.staggercast[a.PacketID]; staggered {
		track.Roles = alternate
		track.Essential = []mpd.Descriptor{{Scheme: mpd.Staggercast, Value: fmt.Sprint(main)}}
	} else if s.rank(a) > 0 && slices.ContainsFunc(s.assets, s.isDefaultVideo) {
		track.Roles = alternate
	}

	return track
}

func (s *Service) isDefaultVideo(a *asset) bool {
	kind, _ := kindOf(a.Type)
	return kind == media.Video && a.Default
}
