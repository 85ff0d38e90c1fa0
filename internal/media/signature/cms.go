package signature

import (
	"bytes"
	"crypto"
	"crypto/rsa"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"

	"github.com/github/smimesign/ietf-cms/protocol"
)

const (
	maxSignatureSize = 64 << 10
	maxSigners       = 4
	maxCertificates  = 32
	maxKeyBits       = 8192
)

var errNoCertificate = errors.New("its signer's certificate has not been received")

type message struct {
	signers      []protocol.SignerInfo
	certificates []*x509.Certificate
}

// parseCMS reads a detached signature, within the limits.
func parseCMS(data []byte) (m message, err error) {
	if len(data) > maxSignatureSize {
		return m, fmt.Errorf("it is over the limit of %d bytes", maxSignatureSize)
	}
	defer func() {
		if recover() != nil { // the library's BER reader indexes past the end of some input
			err = errors.New("it is not BER")
		}
	}()
	info, err := protocol.ParseContentInfo(data)
	if err != nil {
		return m, err
	}

	signed, err := info.SignedDataContent()
	if err != nil {
		return m, err
	}

	m.signers = signed.SignerInfos
	if len(m.signers) == 0 || len(m.signers) > maxSigners {
		return m, fmt.Errorf("it has %d signers", len(m.signers))
	}

	m.certificates, err = signed.X509Certificates()
	if err != nil {
		return m, err
	}

	return m, checkLimits(m.certificates)
}

// checkLimits bounds the work that verifying with some certificates can take.
func checkLimits(certificates []*x509.Certificate) error {
	hasLargeKey := func(c *x509.Certificate) bool {
		key, isRSA := c.PublicKey.(*rsa.PublicKey)
		return isRSA && key.N.BitLen() > maxKeyBits
	}

	if len(certificates) > maxCertificates || slices.ContainsFunc(certificates, hasLargeKey) {
		return fmt.Errorf("it is over the limit of %d certificates or keys of %d bits", maxCertificates, maxKeyBits)
	}

	return nil
}

func hasDigest(content []byte, hash crypto.Hash, stated []byte) bool {
	digest := hash.New()
	digest.Write(content)
	return bytes.Equal(stated, digest.Sum(nil))
}

// canonical returns MIME content with CRLF line ends, with which it is signed whichever it is sent with
// (RFC 8551 §3.1.1).
func canonical(content []byte) []byte {
	if !bytes.EqualFold(content[:min(len(content), 8)], []byte("Content-")) {
		return content
	}

	return bytes.ReplaceAll(bytes.ReplaceAll(content, []byte("\r\n"), []byte("\n")), []byte("\n"), []byte("\r\n"))
}

// checkSigner returns the certificate whose key has signed the content (RFC 5652 §5.6).
func checkSigner(signer protocol.SignerInfo, content []byte, known []*x509.Certificate) (*x509.Certificate, error) {
	hash, _ := signer.Hash()
	if hash != crypto.SHA256 && hash != crypto.SHA384 && hash != crypto.SHA512 {
		return nil, errors.New("its digest is not SHA-2")
	}

	if signer.SignedAttrs != nil {
		stated, err := signer.GetMessageDigestAttribute()
		if err != nil || (!hasDigest(content, hash, stated) && !hasDigest(canonical(content), hash, stated)) {
			return nil, errors.New("it is not what was signed")
		}

		content, err = signer.SignedAttrs.MarshaledForVerification()
		if err != nil {
			return nil, err
		}
	}

	err := errNoCertificate
	for _, c := range known {
		// The library does not match a subject key id, by which all real signers are named.
		byIssuer, _ := signer.FindCertificate([]*x509.Certificate{c})
		if byIssuer == nil && !bytes.Equal(signer.SID.Bytes, c.SubjectKeyId) {
			continue
		}

		if c.CheckSignature(signer.X509SignatureAlgorithm(), content, signer.Signature) == nil {
			return c, nil
		}

		err = fmt.Errorf("its signature was not made by %.80q", c.Subject.CommonName)
	}

	return nil, err
}
