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
		proof := signature.NewProof(signed.Content, signed.Signature)
		status = status.Worse(s.receiver.Keys.CheckFor(signature.Purpose{IsApp: true}, proof, s.receiver.now))
	}

	return status
}

func (s *service) TrustState() delivery.TrustState {
	return delivery.TrustState{Keys: s.receiver.Keys.Generation(), Refused: s.refused()}
}

// signature returns the worst of the SLT, the CDT if there is one, and the service's own signaling.
func (s *service) signature() signature.Status {
	r := s.receiver
	purpose := signature.Purpose{BSIDs: s.slt.slt.BSIDs}
	status := r.Keys.CheckFor(purpose, s.slt.proof, r.now).Of("SLT")
	if cdt := r.tables[tableKey{group: s.group, id: lls.TableCDT}]; cdt != nil {
		status = status.Worse(r.Keys.CheckFor(signature.Purpose{}, cdt.proof, r.now).Of("CDT"))
	}

	for _, name := range slices.Sorted(maps.Keys(s.signedParts)) {
		status = status.Worse(r.Keys.CheckFor(purpose, s.signedParts[name].proof, r.now).Of(name))
	}

	return status
}

// refused reports whether strict mode keeps the service out.
func (s *service) refused() bool {
	return s.receiver.policy.Strict && s.signature().State != signature.Verified
}

// acceptsTable reports whether a table's signature allows it to be used. The SLT always gets in, so that
// its services can say why they are refused.
func (r *Receiver) acceptsTable(group uint8, id lls.TableID, proof *signature.Proof) bool {
	if id == lls.TableSLT || id == lls.TableCDT {
		return true
	}

	// A table names no station. It speaks for that of its group, if there is just one.
	var purpose signature.Purpose
	stations := 0
	for key, held := range r.tables {
		if key.group == group && held.slt != nil {
			purpose.BSIDs = held.slt.BSIDs
			stations++
		}
	}

	if stations > 1 {
		purpose.BSIDs = nil
	}

	status := r.Keys.CheckFor(purpose, proof, r.now)
	refused := r.policy.Strict && status.State != signature.Verified
	if refused || status.State == signature.Invalid {
		r.faults.Add("", fault.NotVerified, errors.New(status.Of(id.String()).Reason))
	}

	return !refused
}
