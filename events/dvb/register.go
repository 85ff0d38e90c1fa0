package dvb

import (
	"cmp"
	"crypto/rand"
	"encoding/binary"
	"fmt"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/wire/notif"
	"github.com/atsc3gw/atsc3gw/internal/wire/ntp"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

const (
	maxRegistrations = 256
	maxAddressSize   = 1024
	registrationTime = 24 * time.Hour
)

// Error is a refusal with its HTTP status (Table 13).
type Error struct {
	Status int
	Reason string
}

func (e Error) Error() string { return e.Reason }

func refuse(status int, format string, values ...any) (Response, error) {
	return Response{}, Error{Status: status, Reason: fmt.Sprintf(format, values...)}
}

// Response is an answer of the interaction-network server (§6.2.3). It has no Body if there is nothing to tell.
type Response struct {
	Type string
	Body []byte
}

const typeRegistration = "application/vnd.dvb.notif-ia-registration-response+xml"

type registration struct {
	device, kind, service string
	expires               time.Time
}

var (
	deliveryModes = []string{"Poll", "Push Message List", "Push Messages", "Mixed"}
	addressTypes  = []string{"URI", "username", "MSISDN", "IMSI", "IMPI", "MIN"}
	phoneURI      = regexp.MustCompile(`(?i)^(sms|tel):`)
)

// Register answers a request to register or deregister (§6.2.3.2). The URLs are where to poll, and where pushes come.
func (c *Center) Register(request []byte, accessURL, pushURL string) (Response, error) {
	root, err := xmldoc.Parse(request)
	if err != nil || (!root.Is("RegistrationRequest") && !root.Is("DeregistrationRequest")) {
		return refuse(http.StatusBadRequest, "the request is no RegistrationRequest or DeregistrationRequest")
	}

	c.mu.Lock()
	defer c.mu.Unlock()

	now := c.config.Clock.Now()
	maps.DeleteFunc(c.registrations, func(_ uint32, r registration) bool { return !r.expires.After(now) })
	if root.Is("DeregistrationRequest") {
		return c.deregister(xmldoc.Uint[uint32](root, "RegistrationID"))
	}

	address := root.First("DeviceAddress")
	mode := slices.Index(deliveryModes, root.Get("DeliveryMode"))
	addressType := slices.Index(addressTypes, address.Get("Type"))
	r := registration{
		device:  address.Content(),
		kind:    root.Get(string(notif.Type)),
		service: root.Get("ESGService"),
		expires: now.Add(registrationTime),
	}

	_, typeFits := xmldoc.ParseUint[uint16](cmp.Or(r.kind, "0"))
	isComplete := mode >= 0 && addressType >= 0 && r.device != ""
	wantsPush := mode > 0
	isPhone := addressType > 1 || phoneURI.MatchString(r.device)

	switch {
	case !isComplete || !typeFits || len(r.device+r.service) > maxAddressSize:
		return refuse(http.StatusBadRequest,
			"the request needs a DeliveryMode, a DeviceAddress with its Type, and a NotificationType of 16 bits if any")
	case wantsPush && isPhone:
		return refuse(http.StatusNotAcceptable,
			"there is no OMA Push over SMS: poll, or register a URI and listen on %s", pushURL)
	}

	id := c.registrationID(r)
	_, renewed := c.registrations[id]
	if !renewed && len(c.registrations) == maxRegistrations {
		return refuse(http.StatusNotAcceptable,
			"%d devices are registered, which is the limit; polling needs no registration", maxRegistrations)
	}

	c.registrations[id] = r
	answer := xmldoc.New("RegistrationResponse", notif.Namespace).
		Set("RegistrationID", id).
		Set("ExpiryTime", ntp.Seconds(r.expires)).
		Set("AccessURL", accessURL)

	if wantsPush {
		answer.Set("PushURL", pushURL)
	}

	return Response{Type: typeRegistration, Body: answer.Document()}, nil
}

// registrationID returns the id that a device already has for the same notifications, or else a new one
// that cannot be guessed.
func (c *Center) registrationID(r registration) uint32 {
	for id, old := range c.registrations {
		old.expires = r.expires
		if old == r {
			return id
		}
	}

	for {
		var random [4]byte
		_, _ = rand.Read(random[:]) // it never fails
		id := binary.BigEndian.Uint32(random[:]) | 1
		if c.registrations[id] == (registration{}) {
			return id
		}
	}
}

func (c *Center) deregister(id uint32) (Response, error) {
	if _, registered := c.registrations[id]; !registered {
		return refuse(http.StatusBadRequest, "registration %d is not known, or has expired", id)
	}

	delete(c.registrations, id)
	return Response{
		Type: typeRegistration,
		Body: xmldoc.New("DeregistrationResponse", notif.Namespace).Set("RegistrationID", id).Document(),
	}, nil
}
