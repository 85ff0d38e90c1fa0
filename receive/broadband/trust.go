package broadband

import (
	"errors"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media/signature"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/sls"
	"github.com/atsc3gw/atsc3gw/receive/internal/delivery"
)

func (m *manager) isStrict() bool { return m.Strict != nil && m.Strict() }

// checkSignature returns an error if strict mode refuses a bundle. The certificates are those on the air, and those in
// the signature itself.
func (f *serviceFetcher) checkSignature(bundle *sls.Bundle) error {
	if !f.isStrict() || len(bundle.Fragments) == 0 {
		return nil
	}

	keys := signature.Keyring{Roots: f.Roots}
	keys.SetStrict(true)
	purpose := signature.Purpose{BSIDs: []uint16{f.id.BSID}}
	for _, t := range f.Store.Tables(f.id.BSID) {
		if t.ID == lls.TableCDT {
			_, _ = keys.AddCDT(t.Group, t.XML) // reception has read it, and has judged its own signature
		}

		if t.ID == lls.TableSLT && t.Group == f.aired.Group {
			if slt, err := lls.ParseSLT(t.XML); err == nil {
				purpose.BSIDs = slt.BSIDs
			}
		}
	}

	status := keys.CheckFor(purpose, signature.NewProof(bundle.Signed.Content, bundle.Signed.Signature), f.aired.Now)
	if status.State != signature.Verified {
		return errors.New(status.Of("signaling from broadband is refused").Reason)
	}

	return nil
}

// dropUnchecked forgets the signaling that was fetched before strict mode was turned on.
func (f *serviceFetcher) dropUnchecked() {
	if f.isStrict() && f.hasUnchecked {
		f.hasUnchecked = false
		f.fetched = delivery.Fragments{}
		f.dueAt = time.Time{}
	}
}
