package broadband

import (
	"crypto/x509"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/cache"
	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/wire/mime"
	"github.com/atsc3gw/atsc3gw/internal/wire/sls"
)

func TestStrictModeChecksFetchedSignaling(t *testing.T) {
	now := time.Unix(1e9, 0)
	signer := testkit.NewSigner(t, now)
	unsigned := mime.MarshalPackage([]mime.File{{Location: "m.xml", Data: []byte("<MPD></MPD>")}})
	signed := signer.SignPackage(t, unsigned)
	check := func(isStrict bool, bsid uint16, body string) error {
		f := serviceFetcher{
			id:    media.ServiceID{BSID: bsid},
			aired: cache.Aired{Now: now},
			manager: &manager{Config: Config{
				Store:  cache.NewStore(clock.NewManual(now), time.Minute, 1<<20),
				Strict: func() bool { return isStrict },
				Roots:  []*x509.Certificate{signer.Root},
			}},
		}

		bundle, err := sls.ParseBundle([]byte(body))
		require.NoError(t, err)
		return f.checkSignature(&bundle)
	}

	require.NoError(t, check(true, 7, signed))
	require.NoError(t, check(false, 7, string(unsigned)))
	require.ErrorContains(t, check(true, 7, string(unsigned)), "not signed")
	require.ErrorContains(t, check(true, 8, signed), "not for bsid 8")
	require.ErrorContains(t, check(true, 7, strings.Replace(signed, "<MPD>", "<MPD >", 1)), "not what was signed")
}
