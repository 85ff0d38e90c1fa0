package signature

import (
	"bytes"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"errors"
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

// ParseRoots reads a file of certificates, in PEM or DER.
func ParseRoots(data []byte) ([]*x509.Certificate, error) {
	der := certificatesInPEM(bytes.ReplaceAll(data, []byte("\r"), []byte("\n")))
	if der == nil {
		der = data
	}

	roots, err := x509.ParseCertificates(der)
	if err != nil || len(roots) == 0 {
		return nil, errors.New("it holds no readable certificate in PEM or DER")
	}

	return roots, nil
}

// certificatesInPEM returns the DER of all certificate blocks, joined.
func certificatesInPEM(text []byte) (der []byte) {
	for {
		block, rest := pem.Decode(text)
		if block == nil {
			return der
		}

		if block.Type == "CERTIFICATE" {
			der = append(der, block.Bytes...)
		}

		text = rest
	}
}
