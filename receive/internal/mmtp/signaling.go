package mmtp

import (
	"bytes"
	"cmp"
	"fmt"
	"hash/maphash"
	"net/netip"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/wire/mime"
	"github.com/atsc3gw/atsc3gw/internal/wire/mmt"
	"github.com/atsc3gw/atsc3gw/internal/wire/mpd"
	"github.com/atsc3gw/atsc3gw/internal/wire/sls"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
	"github.com/atsc3gw/atsc3gw/receive/internal/route"
)

const maxProperties = 1024

var (
	hashSeed = maphash.MakeSeed()

	documentKinds = map[mmt.ContentType]sls.Kind{
		mmt.ContentUSBD: sls.KindUSBD,
		mmt.ContentMPD:  sls.KindMPD,
		mmt.ContentHELD: sls.KindHELD,
		mmt.ContentAEI:  sls.KindAEI,
		mmt.ContentDWD:  sls.KindDWD,
		mmt.ContentRSAT: sls.KindRSAT,
	}
)

// contentKey names a message for telling its repeats from changes.
type contentKey struct {
	kind mmt.ContentType
	flow *flow
}

type propertyKey struct {
	kind    mmt.ContentType
	assetID string
}

// addMessageUnit takes a signaling message, or a part of one.
func (s *Service) addMessageUnit(f *flow, p *mmt.Packet, u *mmt.Unit, d *udp.Datagram) {
	data := u.Data
	if u.Part != mmt.Whole {
		data = f.joinMessage(p.Sequence, u)
		if data == nil {
			return
		}
	}

	message, err := mmt.ParseMessage(data)
	if err != nil {
		f.fault(fault.BadSignaling, err)
	}

	signed := mime.Signed{Content: message.Signed, Signature: message.Signature}
	if message.Signed != nil {
		data = message.Signed
	}

	for i := range message.Tables {
		s.host.RecordSignature(fmt.Sprint("MP table ", message.Tables[i].ID), data, signed)
		s.addTable(&message.Tables[i], p.ID, d)
	}

	content := message.Content
	if content == nil || !s.isOwn(content, d) {
		return
	}

	s.host.RecordSignature(fmt.Sprint("message of content type ", content.Type), data, signed)
	if s.isRepeat(content, f) {
		return
	}

	if err := s.addContent(content, d.Time); err != nil {
		f.fault(fault.BadSignaling, err)
	}
}

// joinMessage stores a part of a message, and returns the message once all its parts are there.
func (f *flow) joinMessage(sequence uint32, u *mmt.Unit) []byte {
	held := len(f.messages.bytes)
	isFull := len(f.messages.list) == maxMetadataPieces || held > maxMetadataBytes
	isTimeToClear := u.Part == mmt.First && held > maxMetadataBytes/16
	if isFull || isTimeToClear || f.messages.conflicts(sequence, u) {
		f.messages = pieces{}
	}

	at, added := f.messages.add(sequence, 0, u)
	if !added {
		return nil
	}

	return f.messages.unitAround(at)
}

// isOwn reports whether content is for this service. A wrong service id does no harm where only one can be meant.
func (s *Service) isOwn(c *mmt.Content, d *udp.Datagram) bool {
	return c.ServiceID == s.serviceID || (d.Dst == s.home.Dst && !s.host.HasNeighbours())
}

// isRepeat reports whether a flow has sent the same content last time, and remembers it for the next.
func (s *Service) isRepeat(c *mmt.Content, f *flow) bool {
	key := contentKey{kind: c.Type, flow: f}
	sum := maphash.Bytes(hashSeed, c.Data) + uint64(c.Version)
	if s.contents[key] == sum {
		return true
	}

	if len(s.contents) >= maxProperties {
		clear(s.contents)
	}

	s.contents[key] = sum

	return false
}

func (s *Service) addContent(c *mmt.Content, now time.Time) (err error) {
	c.Data = bytes.Clone(c.Data)
	kind, isDocument := documentKinds[c.Type]
	switch {
	case isDocument:
		err = s.addDocument(kind, c, now)
	case c.Type == mmt.ContentStaggercast:
		var mains map[uint16]uint16
		mains, err = mmt.ParseStaggercast(c.Data)
		if err == nil {
			s.staggercast = mains
		}

	default:
		err = s.addProperties(c)
	}

	s.updatePeriod()
	return err
}

func (s *Service) addProperties(c *mmt.Content) error {
	all, err := mmt.ParseProperties(c)
	if len(s.properties) >= maxProperties {
		clear(s.properties)
		clear(s.contents)
	}

	listed := map[propertyKey]mpd.Description{}
	for _, p := range all {
		key := propertyKey{kind: c.Type, assetID: p.AssetID}
		listed[key] = listed[key].Merge(p.Description) // an asset may have several event streams
		s.properties[key] = listed[key]
	}

	return err
}

func (s *Service) addDocument(kind sls.Kind, c *mmt.Content, now time.Time) (err error) {
	fragment := sls.NewFragment(kind, uint32(c.Version), c.Data)
	fragment.Name = cmp.Or(c.URI, fragment.Name)
	if !s.host.AdmitSignaling(s.fragments.SizeWith(fragment)) {
		return nil
	}

	switch kind {
	case sls.KindUSBD:
		fragment.Type = mmt.USBDType
		err = s.applyUSBD(c.Data)
	case sls.KindAEI:
		err = s.applyAEI(c.Data, now)
	default:
		_, err = xmldoc.Parse(c.Data)
	}

	if err == nil {
		s.fragments.Add(fragment, now)
		s.host.Signaled()
	}

	return err
}

func (s *Service) applyUSBD(document []byte) error {
	usbd, err := mmt.ParseUSBD(document)
	if err != nil {
		return err
	}

	s.usbd = usbd
	if named := s.packages[usbd.Package]; named != nil && named != s.current {
		s.adopt(named)
	}

	var home udp.Session
	if usbd.RoutePort != 0 {
		home = udp.Session{
			Src: usbd.RouteSource,
			Dst: netip.AddrPortFrom(cmp.Or(usbd.RouteGroup, s.home.Dst.Addr()), usbd.RoutePort),
		}
	}

	if home != s.filesHome {
		if s.files != nil {
			s.files.Flush()
		}

		s.files = nil
		s.filesHome = home
		if home.Dst.IsValid() {
			s.files = route.New(s.host, home)
		}

		s.host.Rerouted()
	}

	return nil
}
