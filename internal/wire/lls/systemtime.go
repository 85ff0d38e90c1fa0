package lls

import (
	"fmt"
	"strconv"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

// SystemTime relates the station's clock to UTC and to local time (§6.4).
type SystemTime struct {
	UTCOffset      int           // TAI minus UTC, in seconds
	LocalOffset    time.Duration // of the station's time zone
	DaylightSaving bool
}

// ParseSystemTime reads a SystemTime fragment.
func ParseSystemTime(data []byte) (SystemTime, error) {
	root, err := xmldoc.ParseAs(data, "SystemTime")
	if err != nil {
		return SystemTime{}, err
	}

	offset, err := strconv.Atoi(root.Get("currentUtcOffset"))
	if err != nil {
		return SystemTime{}, fmt.Errorf("SystemTime: currentUtcOffset %.20q is not a number",
			root.Get("currentUtcOffset"))
	}

	local, _ := root.Duration("utcLocalOffset")
	return SystemTime{UTCOffset: offset, LocalOffset: local, DaylightSaving: root.Bool("dsStatus")}, nil
}

// Marshal writes the fragment's XML.
func (t SystemTime) Marshal() []byte {
	return xmldoc.New("SystemTime", namespace("SYSTIME")).Set("currentUtcOffset", t.UTCOffset).
		Set("utcLocalOffset", t.LocalOffset).SetIf("dsStatus", t.DaylightSaving).Document()
}
