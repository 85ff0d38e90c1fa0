package route

import (
	"bytes"
	"fmt"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/wire/mpd"
	"github.com/atsc3gw/atsc3gw/internal/wire/sls"
)

// addBundle reads an object of the SLS channel (A/331 §7.1.6).
func (s *Service) addBundle(data []byte, now time.Time) {
	bundle, err := sls.ParseBundle(data, s.fragments.Current...)
	if err != nil {
		s.host.Fault(fault.BadSignaling, err)
	}

	if slices.ContainsFunc(bundle.Fragments, s.isNeighbours) {
		return
	}

	size := s.fragments.SizeWith(sls.Fragment{})
	for _, fragment := range bundle.Fragments {
		replaced, _ := s.fragments.Get(fragment.Kind)
		size += len(fragment.Data) - len(replaced.Data)
	}

	if !s.host.AdmitSignaling(size) {
		return
	}

	for _, fragment := range bundle.Fragments {
		s.host.RecordSignature(fragment.Kind.TableName(), fragment.Data, bundle.Signed)
	}

	for _, fragment := range bundle.Fragments {
		s.addFragment(fragment, now)
	}

	s.segmenter.retry()
}

// isNeighbours reports whether a fragment shows its bundle to be another
// service's. A USBD's id alone does not: stations get it wrong.
func (s *Service) isNeighbours(fragment sls.Fragment) bool {
	if fragment.Kind != sls.KindUSBD {
		return false
	}

	if held, _ := s.fragments.Get(sls.KindUSBD); s.usbd != nil && bytes.Equal(held.Data, fragment.Data) {
		return s.host.IsNeighbour(s.usbd.ServiceID)
	}

	usbd, err := sls.ParseUSBD(fragment.Data)

	return err == nil && s.host.IsNeighbour(usbd.ServiceID)
}

// addFragment stores and applies a fragment. If it is unreadable, the previous version stays in force.
func (s *Service) addFragment(fragment sls.Fragment, now time.Time) {
	before := s.fragments
	changed, inForce := s.fragments.Add(fragment, now)
	if !changed {
		return
	}

	if inForce {
		if err := s.apply(fragment, now); err != nil {
			s.fragments = before
			s.host.Fault(fault.BadSignaling, fmt.Errorf("%s: %w", fragment.Kind, err))
			return
		}
	}

	s.host.Signaled()
}

func (s *Service) apply(fragment sls.Fragment, now time.Time) error {
	switch fragment.Kind {
	case sls.KindUSBD:
		usbd, err := sls.ParseUSBD(fragment.Data)
		if err != nil {
			return err
		}
		s.usbd = usbd

	case sls.KindSTSID:
		stsid, err := sls.ParseSTSID(fragment.Data)
		if err != nil {
			return err
		}
		s.applySTSID(stsid)

	case sls.KindAPD:
		apd, err := sls.ParseAPD(fragment.Data)
		if err != nil {
			return err
		}
		s.apd = apd

	case sls.KindMPD:
		manifest, err := mpd.Parse(fragment.Data)
		if err != nil {
			return err
		}
		s.segmenter.setMPD(manifest, fragment.Data, now)

	case sls.KindHELD:
		s.forgetFiles() // it may clear an app's cache
	default:
	}

	return nil
}
