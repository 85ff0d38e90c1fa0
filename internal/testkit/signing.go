package testkit

import (
	"cmp"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/base64"
	"fmt"
	"net"
	"testing"
	"time"

	"github.com/github/smimesign/ietf-cms/protocol"
	"github.com/stretchr/testify/require"
)

// Signer is a root, and an ECDSA certificate under it that is also good for 198.51.100.7.
type Signer struct {
	Root, Certificate *x509.Certificate
	Key               *ecdsa.PrivateKey
}

// NewSigner returns one that is valid for a day either side of a time.
// It may sign apps, and the signaling of the bsids 7 and 3000.
func NewSigner(tb testing.TB, at time.Time) *Signer {
	tb.Helper()
	return NewSignerFor(tb, at, []int{7, 3000}, AuthorUsage, SignalingUsage)
}

// The last numbers of A/360's extended key usages.
const (
	AuthorUsage    = 1
	SignalingUsage = 3
)

// NewSignerFor returns one for some bsids and usages.
func NewSignerFor(tb testing.TB, at time.Time, allowed []int, purposes ...int) *Signer {
	tb.Helper()
	var usages []asn1.ObjectIdentifier
	for _, purpose := range purposes {
		usages = append(usages, asn1.ObjectIdentifier{1, 3, 6, 1, 4, 1, 51552, 37, purpose})
	}

	type attribute struct {
		Type   asn1.ObjectIdentifier
		Values []int `asn1:"set"`
	}

	bsids, err := asn1.Marshal(
		[]attribute{{Type: asn1.ObjectIdentifier{1, 3, 6, 1, 4, 1, 51552, 9, 1}, Values: allowed}},
	)
	require.NoError(tb, err)
	s := new(Signer)
	for _, name := range []string{"Test root", "Test station"} {
		key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
		require.NoError(tb, err)
		template := &x509.Certificate{
			Subject:               pkix.Name{CommonName: name},
			NotBefore:             at.Add(-24 * time.Hour),
			NotAfter:              at.Add(24 * time.Hour),
			IsCA:                  s.Root == nil,
			BasicConstraintsValid: true,
			UnknownExtKeyUsage:    usages,
			ExtKeyUsage:           []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth},
			ExtraExtensions:       []pkix.Extension{{Id: asn1.ObjectIdentifier{2, 5, 29, 9}, Value: bsids}},
			IPAddresses:           []net.IP{{198, 51, 100, 7}},
		}

		der, err := x509.CreateCertificate(rand.Reader, template, cmp.Or(s.Root, template), key.Public(),
			cmp.Or(s.Key, key))
		require.NoError(tb, err)
		s.Certificate, err = x509.ParseCertificate(der)
		require.NoError(tb, err)
		s.Root = cmp.Or(s.Root, s.Certificate)
		s.Key = key
	}

	return s
}

// Sign returns a detached CMS signature that holds the signer's certificate.
func (s *Signer) Sign(tb testing.TB, content []byte) []byte {
	tb.Helper()
	info, err := protocol.NewDataEncapsulatedContentInfo(content)
	require.NoError(tb, err)
	signed, err := protocol.NewSignedData(info)
	require.NoError(tb, err)
	require.NoError(tb, signed.AddSignerInfo([]*x509.Certificate{s.Certificate}, s.Key))
	signed.EncapContentInfo.EContent = asn1.RawValue{}
	der, err := signed.ContentInfoDER()
	require.NoError(tb, err)
	return der
}

// SignPackage wraps a MIME entity in multipart/signed.
func (s *Signer) SignPackage(tb testing.TB, entity []byte) string {
	tb.Helper()
	return fmt.Sprintf(
		"Content-Type: multipart/signed; boundary=s%d\r\n\r\n--s%[1]d\r\n%s\r\n--s%[1]d\r\nContent-Type: "+
			"application/pkcs7-signature\r\n"+
			"Content-Transfer-Encoding: base64\r\n\r\n%[3]s\r\n--s%[1]d--\r\n",
		len(entity),
		entity,

		base64.StdEncoding.EncodeToString(s.Sign(tb, entity)),
	)
}
