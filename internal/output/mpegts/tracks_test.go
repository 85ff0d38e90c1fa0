package mpegts

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/testkit/broadcast"
)

func offeredStream(t *testing.T, r *broadcast.Reception, id media.ServiceID, languages ...string) (stream []byte) {
	t.Helper()
	remuxer := newRemuxer(r, id, &stream)
	remuxer.Renditions = r.Renditions()
	remuxer.Renditions.Languages = languages
	remuxer.IsOriginal = false
	remuxer.Run(t.Context())

	return stream
}

func TestThePreferredSoundComesFirst(t *testing.T) {
	r := broadcast.New(t, nil, time.Minute)
	r.Play(3 * time.Second)
	r.End()

	for preferred, want := range map[string]string{"es": "(?s)spa.*eng", "fr": "(?s)eng.*spa"} {
		pmt := demux(t, offeredStream(t, r, broadcast.Pattern, preferred)).units[0x1000][0]
		require.Regexp(t, want, string(pmt))
	}
}

func TestFFmpegReadsTheCaptionsFromThePicture(t *testing.T) {
	r := broadcast.New(t, nil, time.Minute)
	r.Play(5 * time.Second)
	r.End()

	text := testkit.EmbeddedCaptions(t, offeredStream(t, r, broadcast.Pattern))
	require.Contains(t, text, "Pattern, 08:00:01 UTC")
	require.Contains(t, text, "Pattern, 08:00:03 UTC")
}

func TestTablesGoOnThroughAnOutage(t *testing.T) {
	r := broadcast.New(t, nil, time.Minute)
	r.Play(3 * time.Second)

	synctest.Test(t, func(t *testing.T) {
		var stream []byte
		ctx, cancel := context.WithTimeout(t.Context(), 20*time.Second)
		defer cancel()

		newRemuxer(r, broadcast.Pattern, &stream).Run(ctx)
		require.Greater(t, len(demux(t, stream).units[0]), 40)
	})
}
