package sls

import (
	"cmp"
	"encoding/hex"
	"regexp"
	"strconv"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

const maxProtected = 64

// RepairFlow describes the FEC packets of a channel (§A.4.3).
type RepairFlow struct {
	OTI       []byte
	MaxDelay  time.Duration
	Checksums []uint32
	// Protected lists the objects of a super-object in order. Without it, the flow
	// protects its own channel.
	Protected []Protected
}

// Protected maps a repair TOI to the source object X×TOI + Y of a channel.
type Protected struct {
	TSI, X, Y uint32
	Port      uint16 // of another session, or 0
}

var portInDescription = regexp.MustCompile(`dPort\W+(\d+)`)

func parseRepairFlow(e xmldoc.Element) *RepairFlow {
	if !e.Exists() {
		return nil
	}

	parameters := e.First("FECParameters")
	flow := &RepairFlow{MaxDelay: time.Duration(xmldoc.Uint[uint32](parameters, "maximumDelay")) * time.Millisecond}
	// Then packets must bring it.
	flow.OTI, _ = hex.DecodeString(cmp.Or(parameters.Get("fecOTI"), parameters.First("FECOTI").Content()))
	for _, text := range parameters.List("checksumList") {
		sum, _ := strconv.ParseUint(text, 16, 32)
		flow.Checksums = append(flow.Checksums, uint32(sum))
	}

	for _, object := range append(parameters.All("ProtectedObject"), e.All("ProtectedObject")...) {
		p := Protected{TSI: xmldoc.Uint[uint32](object, "tsi"), X: 1}
		m := portInDescription.FindStringSubmatch(object.Get("sessionDescription"))
		if m != nil {
			p.Port, _ = xmldoc.ParseUint[uint16](m[1])
		}

		mappings := object.All("SourceTOI")
		if len(mappings) == 0 {
			flow.Protected = append(flow.Protected, p)
		}

		for _, mapping := range mappings {
			p.X, _ = xmldoc.ParseUint[uint32](cmp.Or(mapping.Get("x"), "1"))
			p.Y = xmldoc.Uint[uint32](mapping, "y")
			flow.Protected = append(flow.Protected, p)
		}
	}

	if len(flow.Protected) > maxProtected {
		return nil
	}

	return flow
}

// APD says how long after a file's end it may be repaired over broadband (§7.1.7).
type APD struct{ Offset, Window time.Duration }

// ParseAPD reads an Associated Procedure Description.
func ParseAPD(data []byte) (*APD, error) {
	root, err := xmldoc.ParseAs(data, "AssociatedProcedureDescription")
	if err != nil {
		return nil, err
	}

	seconds := func(name string) time.Duration {
		return time.Duration(xmldoc.Uint[uint32](root.First("PostFileRepair"), name)) * time.Second
	}
	return &APD{Offset: seconds("offsetTime"), Window: seconds("randomTimePeriod")}, nil
}
