// Package signature verifies the CMS signatures on signaling and apps (ATSC A/360 §5.2).
package signature

import (
	"bytes"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
)

// State is how far something can be trusted.
type State string

// The states.
const (
	Verified    State = "verified"
	UnknownRoot State = "unknown-root"
	Unsigned    State = "unsigned"
	Invalid     State = "invalid"
)

// recheckTime is how long a verdict stands. Certificates expire.
const recheckTime = time.Minute

// Status is a state and the reason for it.
type Status struct {
	State  State  `json:"state"`
	Reason string `json:"reason,omitempty"`
}

// Worse returns the status that deserves less trust. The zero Status is the best.
func (s Status) Worse(other Status) Status {
	order := []State{Verified, UnknownRoot, Unsigned, Invalid}
	if slices.Index(order, other.State) > slices.Index(order, s.State) {
		return other
	}

	return s
}

// Of returns the status with its subject in front of the reason.
func (s Status) Of(subject string) Status {
	s.Reason = subject + ": " + s.Reason
	return s
}

// Proof is some content and its detached signature. A nil Proof is unsigned.
type Proof struct {
	content, cms []byte

	status     Status
	signers    []*x509.Certificate
	checked    time.Time
	generation int
}

// NewProof returns nil if there is no signature. It keeps both slices.
func NewProof(content, cms []byte) *Proof {
	if len(cms) == 0 {
		return nil
	}

	return &Proof{content: content, cms: cms}
}

// Renew returns the proof to keep of something that has been sent again. Stations may
// send an unsigned copy beside the signed one (A/331 §5.9).
func (p *Proof) Renew(content, cms []byte) *Proof {
	if len(cms) == 0 || (p != nil && bytes.Equal(p.cms, cms) && bytes.Equal(p.content, content)) {
		return p
	}

	return NewProof(bytes.Clone(content), bytes.Clone(cms))
}

// Keyring holds the user's roots and the certificates that one signal has sent.
type Keyring struct {
	Roots []*x509.Certificate

	groups     map[uint8][]*x509.Certificate
	generation int
	isStrict   bool
}

// Generation returns a number that changes whenever new certificates may change a verdict.
func (k *Keyring) Generation() int { return k.generation }

// Check judges a proof at a time.
func (k *Keyring) Check(p *Proof, now time.Time) Status {
	if p == nil {
		return Status{State: Unsigned, Reason: "it is not signed"}
	}

	if p.generation != k.generation || now.Sub(p.checked).Abs() > recheckTime {
		p.status = k.verify(p, now)
		p.generation = k.generation
		p.checked = now
	}

	return p.status
}

func (k *Keyring) verify(p *Proof, now time.Time) Status {
	p.signers = nil
	message, err := parseCMS(p.cms)
	if err != nil {
		return Status{State: Invalid, Reason: "its signature cannot be read: " + err.Error()}
	}

	known := message.certificates
	for _, group := range k.groups {
		known = append(known, group...)
	}

	known = append(known, k.Roots...)
	var status Status
	for _, signer := range message.signers {
		certificate, err := checkSigner(signer, p.content, known)
		switch {
		case errors.Is(err, errNoCertificate):
			status = status.Worse(Status{State: UnknownRoot, Reason: err.Error()})
		case err != nil:
			return Status{State: Invalid, Reason: err.Error()}
		default:
			p.signers = append(p.signers, certificate)
			status = status.Worse(k.checkChain(certificate, known, now))
		}
	}

	return status
}

func (k *Keyring) checkChain(signer *x509.Certificate, known []*x509.Certificate, now time.Time) Status {
	_, err := signer.Verify(x509.VerifyOptions{
		Roots:         pool(k.Roots),
		Intermediates: pool(known),
		CurrentTime:   now,
		KeyUsages:     []x509.ExtKeyUsage{x509.ExtKeyUsageAny},
	})

	if _, unknown := errors.AsType[x509.UnknownAuthorityError](err); unknown {
		return Status{
			State:  UnknownRoot,
			Reason: fmt.Sprintf("signed by %.80q, whose chain leads to none of your roots", signer.Subject.CommonName),
		}
	}

	if err != nil {
		return Status{State: Invalid, Reason: strings.TrimPrefix(err.Error(), "x509: ")}
	}

	return Status{State: Verified, Reason: fmt.Sprintf("signed by %.80q", signer.Subject.CommonName)}
}

// pool returns a pool of some certificates. It is never nil, which would mean the system's roots for the
// web.
func pool(certificates []*x509.Certificate) *x509.CertPool {
	all := x509.NewCertPool()
	for _, c := range certificates {
		all.AddCert(c)
	}

	return all
}
