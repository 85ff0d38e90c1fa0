package signature

import (
	"crypto/x509"
	"encoding/asn1"
	"fmt"
	"slices"
	"time"
)

// The object identifiers of A/360 Annex A, and that of the extension which holds the bsids (RFC 5280 §4.2.1.8).
var (
	oidAuthor              = asn1.ObjectIdentifier{1, 3, 6, 1, 4, 1, 51552, 37, 1}
	oidDistributor         = asn1.ObjectIdentifier{1, 3, 6, 1, 4, 1, 51552, 37, 2}
	oidSignaling           = asn1.ObjectIdentifier{1, 3, 6, 1, 4, 1, 51552, 37, 3}
	oidBSIDs               = asn1.ObjectIdentifier{1, 3, 6, 1, 4, 1, 51552, 9, 1}
	oidDirectoryAttributes = asn1.ObjectIdentifier{2, 5, 29, 9}
)

// Purpose is what a signer's certificate must have been issued for. The zero value is the signaling of any station.
type Purpose struct {
	IsApp bool
	// BSIDs are the broadcast streams that the signaling speaks for.
	BSIDs []uint16
}

// CheckFor is Check that, in strict mode, also holds each signer to a purpose (A/360 §5.3.1).
func (k *Keyring) CheckFor(purpose Purpose, p *Proof, now time.Time) Status {
	status := k.Check(p, now)
	if !k.isStrict || status.State != Verified {
		return status
	}

	for _, signer := range p.signers {
		if reason := purpose.objection(signer); reason != "" && !k.isPinned(signer) {
			return Status{
				State:  Invalid,
				Reason: fmt.Sprintf("the certificate of %.80q %s", signer.Subject.CommonName, reason),
			}
		}
	}

	return status
}

// isPinned reports whether the household has given this very certificate as a root, and it states no usage. No issuer
// has then limited it (RFC 5280 §4.2.1.12).
func (k *Keyring) isPinned(c *x509.Certificate) bool {
	return len(c.ExtKeyUsage)+len(c.UnknownExtKeyUsage) == 0 && slices.ContainsFunc(k.Roots, c.Equal)
}

// SetStrict turns strict mode on or off.
func (k *Keyring) SetStrict(isStrict bool) {
	if k.isStrict != isStrict {
		k.isStrict = isStrict
		k.generation++
	}
}

// objection says why a certificate is not for the purpose, or returns "".
func (p Purpose) objection(c *x509.Certificate) string {
	has := func(usage asn1.ObjectIdentifier) bool { return slices.ContainsFunc(c.UnknownExtKeyUsage, usage.Equal) }
	switch {
	case p.IsApp && !has(oidAuthor) && !has(oidDistributor):
		return "is not for signing apps"
	case !p.IsApp && !has(oidSignaling):
		return "is not for signing signaling"
	}

	allowed := bsidsOf(c)
	for _, bsid := range p.BSIDs {
		if !slices.Contains(allowed, int(bsid)) {
			return fmt.Sprintf("is not for bsid %d", bsid)
		}
	}

	return ""
}

func bsidsOf(c *x509.Certificate) (bsids []int) {
	for _, extension := range c.Extensions {
		if !extension.Id.Equal(oidDirectoryAttributes) {
			continue
		}

		var attributes []struct {
			Type   asn1.ObjectIdentifier
			Values asn1.RawValue
		}

		_, _ = asn1.Unmarshal(extension.Value, &attributes) // an unreadable list allows no bsid
		for _, attribute := range attributes {
			if attribute.Type.Equal(oidBSIDs) {
				bsids = append(bsids, integersIn(attribute.Values)...)
			}
		}
	}

	return bsids
}

// integersIn reads a SET OF INTEGER, or a set of one such set: the attribute's definition allows both readings.
func integersIn(set asn1.RawValue) (integers []int) {
	for _, encoded := range [][]byte{set.FullBytes, set.Bytes} {
		if _, err := asn1.UnmarshalWithParams(encoded, &integers, "set"); err == nil {
			return integers
		}
	}

	return nil
}
