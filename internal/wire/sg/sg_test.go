package sg_test

import (
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/wire/sg"
)

func TestUnitSkipsWhatATSCDoesNotUse(t *testing.T) {
	data := []byte("\x00\x00\x00\x09\x00\x00\x00\x00\x03" +
		"\x00\x00\x00\x01\x00\x00\x00\x07\x00\x00\x00\x00" + "\x00\x00\x00\x02\x00\x00\x00\x00\x00\x00\x00\x03" +
		"\x00\x00\x00\x03\x00\x00\x00\x00\x00\x00\x00\x06" +
		"\x01\x01a" + "\x00\x04b" + "\x00\x02c" + "extension")

	entries, err := sg.ParseUnit(data)
	require.NoError(t, err)
	require.Equal(t, []sg.Entry{{3, 0, sg.TypeContent, []byte("c")}}, entries)
	_, err = sg.ParseUnit(data[:20])
	require.Error(t, err)
}

func TestContentDetails(t *testing.T) {
	f, err := sg.ParseFragment([]byte(
		`<Content id="c"><Name text="A" xml:lang="en"/><Name lang="es">B</Name><Genre href="x/:173"/>
		<OtherRatings ratingScheme="urn:r"><RatingInformationString>12</RatingInformationString></OtherRatings>
		<PrivateExt><Components><CCComponent language="en">Normal</CCComponent></Components><ContentIcon
		width="2">i.png</ContentIcon><ContentIcon/>
		<Preview><PreviewContent MIMEType="video/mp4">p.mp4</PreviewContent></Preview>
		<Capabilities>0509 050B &</Capabilities></PrivateExt></Content>`,
	))

	require.NoError(t, err)
	got, err := json.Marshal(f.Details)
	require.NoError(t, err)
	require.JSONEq(t, `{"names":[{"language":"en","text":"A"},{"language":"es","text":"B"}],"genres":["Wrestling"],
		"ratings":[{"scheme":"urn:r","description":"12"}],"components":[{"kind":"captions","role":"Normal",
		"language":"en"}],
		"icons":[{"url":"i.png","width":2}],"previews":[{"usage":"promo","contents":[{"url":"p.mp4",
		"type":"video/mp4"}]}],
		"capabilities":"0509 050B &"}`, string(got))
}
