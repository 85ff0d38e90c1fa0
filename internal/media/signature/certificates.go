package signature

import (
	"bytes"
	"crypto/x509"
	"encoding/asn1"
	"encoding/base64"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

// toBeSigned matches a CDT's ToBeSignedData as it was sent, because the signature is over those bytes.
var toBeSigned = regexp.MustCompile(`(?s)<(?:[\w.-]+:)?ToBeSignedData[\s>].*</(?:[\w.-]+:)?ToBeSignedData\s*>`)

// AddCDT takes the certificates of an LLS group's CertificationData, and returns the
// table's own proof. They count only by their chain, so they can be taken on sight.
func (k *Keyring) AddCDT(group uint8, document []byte) (*Proof, error) {
	root, err := xmldoc.ParseAs(document, "CertificationData")
	if err != nil {
		return nil, err
	}

	var certificates []*x509.Certificate
	for _, text := range root.First("ToBeSignedData").Contents("Certificates") {
		parsed, err := x509.ParseCertificates(decode(text))
		if err != nil {
			return nil, err
		}

		certificates = append(certificates, parsed...)
	}

	if err := checkLimits(certificates); err != nil {
		return nil, err
	}

	if k.groups == nil {
		k.groups = map[uint8][]*x509.Certificate{}
	}

	if !slices.EqualFunc(k.groups[group], certificates, (*x509.Certificate).Equal) {
		k.groups[group] = certificates
		k.generation++
	}

	return NewProof(bytes.Clone(toBeSigned.Find(document)), decode(root.First("CMSSignedData").Content())), nil
}

// decode reads base64 with spaces in it. Bad input gives bytes that the caller's parser then refuses.
func decode(text string) []byte {
	data, _ := base64.StdEncoding.DecodeString(strings.Join(strings.Fields(text), ""))
	return data
}

var (
	// certificateBlock takes more than encoding/pem does: a block need not begin its line, nor keep its line breaks.
	certificateBlock = regexp.MustCompile(`-----BEGIN (?:TRUSTED |X509 )?CERTIFICATE-----([^-]*)`)

	errNoRoots = errors.New("it holds no readable certificate in PEM or DER")
)

// ParseRoots reads a file of certificates, in PEM or DER. A certificate that cannot be read is an error.
func ParseRoots(data []byte) (roots []*x509.Certificate, err error) {
	blocks := certificateBlock.FindAllSubmatch(data, -1)
	if blocks == nil {
		roots, err = x509.ParseCertificates(data)
		if err != nil || len(roots) == 0 {
			return nil, errNoRoots
		}
	}

	for n, block := range blocks {
		// OpenSSL's trust settings may follow the certificate.
		var first asn1.RawValue
		_, _ = asn1.Unmarshal(decode(string(block[1])), &first) // then there is nothing to parse
		root, err := x509.ParseCertificate(first.FullBytes)
		if err != nil {
			return nil, fmt.Errorf("its certificate number %d is damaged or cut short", n+1)
		}

		roots = append(roots, root)
	}

	return roots, nil
}
