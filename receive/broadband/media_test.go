package broadband

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/cache"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/mpd"
	"github.com/atsc3gw/atsc3gw/internal/wire/sls"
)

func TestWhichAssetARepresentationStandsInFor(t *testing.T) {
	const manifest = `<MPD type="dynamic"><BaseURL>https://example.com/</BaseURL><Period>
		<AdaptationSet contentType="audio" lang="en"><SegmentTemplate media="$Number$" duration="2"/>
			<Representation id="low" bandwidth="1"/><Representation id="high" bandwidth="2"/>
			</AdaptationSet></Period></MPD>`

	for _, c := range []struct{ name, info, track string }{
		{"by language", "", "32"},
		{"as paired", `<BroadbandComponentInfo repId="high" simulcastAssetId="urn:uuid:B"/>`, "33"},
		{"as its set is paired", `<BroadbandComponentInfo repId="low" simulcastAssetId="b"/>`, "33"},
		{"for none", `<BroadbandComponentInfo repId="video" simulcastAssetId="a"/>`, "high"},
	} {
		t.Run(c.name, func(t *testing.T) {
			usbd := `<BundleDescriptionMMT><UserServiceDescription><BroadbandComponent>` + c.info +
				`</BroadbandComponent></UserServiceDescription></BundleDescriptionMMT>`
			english := mpd.Description{Language: "en"}
			f := serviceFetcher{aired: cache.Aired{
				Service: &media.Service{
					Entry: lls.Service{Signaling: lls.Signaling{Protocol: lls.ProtocolMMTP}},
					Fragments: []sls.Fragment{
						sls.NewFragment(sls.KindUSBD, 0, []byte(usbd)),
						sls.NewFragment(sls.KindMPD, 0, []byte(manifest)),
					},
				},
				Tracks: []*media.Track{
					{ID: "32", Asset: "a", Kind: media.Audio, Description: english},
					{ID: "33", Asset: "b", Kind: media.Audio, Description: english},
				},
			}}

			f.chooseRepresentations()
			require.Len(t, f.media.choices, 1)
			track, substitute := f.trackOf(&f.media.choices[0])
			require.Equal(t, c.track, track)
			require.Equal(t, c.track != "high", substitute)
		})
	}
}
