package signature_test

import (
	"crypto/x509"
	"encoding/base64"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/media/signature"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/testkit/seeds"
)

func FuzzCheck(f *testing.F) {
	now := time.Unix(1e9, 0)
	signer := testkit.NewSigner(f, now)
	root := base64.StdEncoding.EncodeToString(signer.Root.Raw)
	target := func(t *testing.T, data []byte) {
		_, _ = signature.ParseRoots(data)

		k := signature.Keyring{Roots: []*x509.Certificate{signer.Root}}
		_, _ = k.AddCDT(0, data)
		status := k.Check(signature.NewProof([]byte("other"), data), now)
		require.NotEqual(t, signature.Verified, status.State)
	}

	seeds.Fuzz(f, target,
		[][]byte{signer.Sign(f, []byte("signed"))},
		seeds.Texts(
			`<CertificationData><ToBeSignedData><Certificates>`+root+
				`</Certificates></ToBeSignedData></CertificationData>`,
		),
	)
}
