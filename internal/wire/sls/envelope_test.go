package sls

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

func TestCorpusEnvelopes(t *testing.T) {
	for name, want := range map[string][]Fragment{
		"schemas/META-Example-20170313.xml": {{
			Name:       "http://usd.ex.com/fragments/sdp-1.sdp",
			Type:       "application/sdp",
			Version:    1,
			NextURL:    "http://mynexturl.com",
			ValidFrom:  time.Date(2012, 3, 1, 18, 53, 10, 0, time.UTC),
			ValidUntil: time.Date(2012, 3, 7, 18, 53, 10, 0, time.UTC),
		}},
		"sls/app-only-2026/roxi-envelope.xml": {
			{Name: "usbd.rusd", Type: "application/route-usd+xml", Version: 1},
			{Name: "held.held", Type: "application/atsc-held+xml", Version: 4},
		},
	} {
		for _, data := range [][]byte{testkit.Corpus(t, name), marshalEnvelope(want)} {
			root, err := xmldoc.Parse(data)
			require.NoError(t, err)
			require.Equal(t, want, envelopeItems(root), name)
		}
	}
}

func TestAFragmentThatIsKnownIsNotReadAgain(t *testing.T) {
	// Only one that goes unread can pass, since it is no XML.
	known := NewFragment(KindMPD, 1, []byte("<MPD"))
	_, data := Bundle{Fragments: []Fragment{NewFragment(KindMPD, 2, known.Data)}}.Marshal(0)
	_, err := ParseBundle(data)
	require.Error(t, err)

	bundle, err := ParseBundle(data, known)
	require.NoError(t, err)
	require.Equal(t, KindMPD, bundle.Fragments[0].Kind)
	require.EqualValues(t, 2, bundle.Fragments[0].Version, "its envelope is read")
}
