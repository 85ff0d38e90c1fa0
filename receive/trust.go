package receive

import (
	"errors"
	"hash/maphash"
	"maps"
	"slices"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/media/signature"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/mime"
	"github.com/atsc3gw/atsc3gw/receive/internal/delivery"
)

const maxSignedParts = 256

// Policy is what the user allows.
type Policy struct {
	Broadband bool
	// Strict refuses all that is not verified.
	Strict bool
}

// signedPart is a piece of a service's signaling: a hash of its content, and its signature if it has
// one.
type signedPart struct {
	sum   uint64
	proof *signature.Proof
}

var hashSeed = maphash.MakeSeed()

func (s *service) RecordSignature(name string, content []byte, signed mime.Signed) {
	if s.signedParts == nil || len(s.signedParts) >= maxSignedParts {
		s.signedParts = map[string]signedPart{}
	}

	v := s.signedParts[name]
	sum := maphash.Bytes(hashSeed, content)
	if v.sum != sum {
		v = signedPart{sum: sum}
	}

	v.proof = v.proof.Renew(signed.Content, signed.Signature)
	s.signedParts[name] = v
}

func (s *service) Check(signatures []mime.Signed) (status signature.Status) {
	if len(signatures) == 0 {
		return s.receiver.Keys.Check(nil, s.receiver.now)
	}

	for _, signed := range signatures {
		status = status.Worse(s.receiver.Keys.Check(signature.NewProof(signed.Content, signed.Signature),
			s.receiver.now))
	}

	return status
}

func (s *service) TrustState() delivery.TrustState {
	return delivery.TrustState{Keys: s.receiver.Keys.Generation(), Refused: s.refused()}
}

// signature returns the worst of the SLT, the CDT if there is one, and the service's own signaling.
func (s *service) signature() signature.Status {
	r := s.receiver
	status := r.Keys.Check(s.slt.proof, r.now).Of("SLT")
	if cdt := r.tables[tableKey{group: s.group, id: lls.TableCDT}]; cdt != nil {
		status = status.Worse(r.Keys.Check(cdt.proof, r.now).Of("CDT"))
	}

	for _, name := range slices.Sorted(maps.Keys(s.signedParts)) {
		status = status.Worse(r.Keys.Check(s.signedParts[name].proof, r.now).Of(name))
	}

	return status
}

// refused reports whether strict mode keeps the service out.
func (s *service) refused() bool {
	return s.receiver.policy.Strict && s.signature().State != signature.Verified
}

// acceptsTable reports whether a table's signature allows it to be used. The SLT always gets in, so that
// its services can say why they are refused.
func (r *Receiver) acceptsTable(id lls.TableID, proof *signature.Proof) bool {
	if id == lls.TableSLT || id == lls.TableCDT {
		return true
	}

	status := r.Keys.Check(proof, r.now)
	refused := r.policy.Strict && status.State != signature.Verified
	if refused || status.State == signature.Invalid {
		r.faults.Add("", fault.NotVerified, errors.New(status.Of(id.String()).Reason))
	}

	return !refused
}
