package signature

import (
	"bytes"
	"crypto/x509"
	"encoding/pem"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/mime"
)

func roots(t *testing.T, name string) []*x509.Certificate {
	t.Helper()
	parsed, err := ParseRoots(testkit.Corpus(t, name))
	require.NoError(t, err)
	return parsed
}

// requireExact checks a proof, and that it fails with any one byte changed.
func requireExact(t *testing.T, k *Keyring, p *Proof, at time.Time, want State) {
	t.Helper()
	status := k.Check(p, at)
	require.Equal(t, want, status.State, status.Reason)
	for i := 0; i < len(p.content); i += 7 {
		changed := bytes.Clone(p.content)
		changed[i] ^= 1
		require.Equal(t, Status{State: Invalid, Reason: "it is not what was signed"},
			k.Check(NewProof(changed, p.cms), at))
	}

	changed := bytes.Clone(p.cms)
	changed[len(changed)-1] ^= 1
	require.Equal(t, Invalid, k.Check(NewProof(p.content, changed), at).State)
}

func TestRealCDTs(t *testing.T) {
	for _, name := range []string{"cdt-enensys-2020.xml", "cdt-phoenix-2019.crlf.xml"} {
		var k Keyring
		proof, err := k.AddCDT(0, testkit.Corpus(t, "lls/"+name))
		require.NoError(t, err)
		valid := slices.MaxFunc(k.groups[0], func(a, b *x509.Certificate) int {
			return a.NotBefore.Compare(b.NotBefore)
		}).NotBefore
		requireExact(t, &k, proof, valid, UnknownRoot)
		k.Roots = slices.DeleteFunc(slices.Clone(k.groups[0]), func(c *x509.Certificate) bool { return !c.IsCA })
		if strings.Contains(name, "enensys") {
			// This table leaves out the certificate between its root and its signer.
			k.Roots = roots(t, "lls/cdt-enensys-2020-root.crt")
			require.Equal(t, UnknownRoot, k.Check(proof, valid.Add(2*recheckTime)).State)
			k.Roots = k.groups[0][:1]
		}

		requireExact(t, &k, proof, valid.Add(time.Hour), Verified)
		require.Contains(t, k.Check(proof, valid.AddDate(30, 0, 0)).Reason, "expired")
	}
}

func TestRealSignaling(t *testing.T) {
	k := Keyring{Roots: roots(t, "sls/signed-2020/enensys-lab-signer.crt")}
	unpacked, err := mime.ParsePackage(testkit.Corpus(t, "sls/signed-2020/enensys-lab.sls"), "")
	require.NoError(t, err)
	proof := NewProof(unpacked.Signatures[0].Content, unpacked.Signatures[0].Signature)
	requireExact(t, &k, proof, k.Roots[0].NotBefore, Verified)
	require.Equal(t, Status{State: UnknownRoot, Reason: errNoCertificate.Error()},
		new(Keyring).Check(proof, time.Time{}))

	const headers = 24 + 16 + 14 + 20 + 8
	packet, err := lls.Parse(testkit.Corpus(t, "captures/lls-signed.pcap")[headers:])
	require.NoError(t, err)
	requireExact(t, &k, NewProof(packet.Signed, packet.Signature), k.Roots[0].NotBefore, Verified)
}

func TestECDSA(t *testing.T) {
	now := time.Unix(1e9, 0)
	signer := testkit.NewSigner(t, now)
	content := []byte("content")
	requireExact(
		t,
		&Keyring{Roots: []*x509.Certificate{signer.Root}},
		NewProof(content, signer.Sign(t, content)),
		now,
		Verified,
	)

	requireExact(
		t,
		&Keyring{Roots: []*x509.Certificate{testkit.NewSigner(t, now).Root}},
		NewProof(content, signer.Sign(t, content)),
		now,
		UnknownRoot,
	)
}

func TestNoRootIsSkipped(t *testing.T) {
	der := testkit.NewSigner(t, time.Now()).Root.Raw
	block := func(kind string, data []byte) string {
		return string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: data}))
	}

	plain := block("CERTIFICATE", der)
	text := plain + "\ufeff" + plain + "  " + strings.ReplaceAll(plain, "\n", "\r\n  ") +
		block("TRUSTED CERTIFICATE", append(bytes.Clone(der), 0x30, 0))
	parsed, err := ParseRoots([]byte(text))
	require.NoError(t, err)
	require.Len(t, parsed, 4)

	_, err = ParseRoots([]byte(plain + plain[:200]))
	require.ErrorContains(t, err, "number 2 is damaged")
}

func TestARealCertificatesPurpose(t *testing.T) {
	signer := roots(t, "sls/signed-2020/enensys-lab-signer.crt")[0]
	require.Len(t, bsidsOf(signer), 11)
	require.Empty(t, Purpose{BSIDs: []uint16{uint16(bsidsOf(signer)[0])}}.objection(signer))
	require.Equal(t, "is not for bsid 9", Purpose{BSIDs: []uint16{9}}.objection(signer))
	require.Equal(t, "is not for signing apps", Purpose{IsApp: true}.objection(signer))
}

func TestOnlyARootWithoutUsagesMaySignAnything(t *testing.T) {
	plain := &x509.Certificate{Raw: []byte("plain")}
	limited := testkit.NewSignerFor(t, time.Unix(1.8e9, 0), nil, testkit.AuthorUsage).Certificate
	keys := Keyring{Roots: []*x509.Certificate{plain, limited}}

	require.True(t, keys.isPinned(plain))
	require.False(t, keys.isPinned(limited))
	require.False(t, keys.isPinned(&x509.Certificate{Raw: []byte("issued by a root")}))
}
