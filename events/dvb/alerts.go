package dvb

import (
	"bytes"
	"hash/crc32"

	"github.com/atsc3gw/atsc3gw/internal/wire/aeat"
	"github.com/atsc3gw/atsc3gw/internal/wire/mime"
	"github.com/atsc3gw/atsc3gw/internal/wire/notif"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

// SetAlerts offers the ATSC alerts that are in force as emergency notifications. It is
// to be called often, because it also lets time pass.
func (c *Center) SetAlerts(alerts []aeat.Message) {
	c.mu.Lock()
	defer c.mu.Unlock()

	now := c.config.Clock.Now()
	inForce := map[messageKey]bool{}
	for i := range alerts {
		a := &alerts[i]
		// An id follows from the alert, so that it outlives a restart, and gives way to the air's own.
		k := messageKey{kind: Emergency, id: uint16(crc32.ChecksumIEEE([]byte(a.Issuer+" "+a.ID))) | 0x8000}
		for inForce[k] || (c.objects[k] != nil && !c.objects[k].fromAlert) {
			k.id = (k.id + 1) | 0x8000
		}

		parts := []mime.File{
			{
				Location: "alert.txt",
				Type:     "text/plain; charset=utf-8",
				Data:     []byte(xmldoc.Choose(a.Headlines, nil) + "\n" + xmldoc.Choose(a.Texts, nil)),
			},
			{Location: "aeat.xml", Type: "application/xml", Data: aeat.Marshal(*a)},
		}

		var version uint8
		inForce[k] = true
		if c.objects[k] != nil {
			old := c.objects[k]
			if old.announced != absent && old.removed.IsZero() && bytes.Equal(old.Parts[1].Data, parts[1].Data) {
				continue
			}

			version = uint8(old.Fields[notif.Version]) + 1
		}

		c.objects[k] = &object{
			Message: notif.Message{
				Parts: parts,
				Description: notif.Description{
					Fields: notif.Fields{
						notif.Type:    Emergency,
						notif.ID:      uint32(k.id),
						notif.Version: uint32(version),
					},
					Payload: parts[0].Location,
					Media:   []string{parts[1].Location},
				},
			},
			clock:     c.config.Clock.Now,
			loaded:    now,
			launch:    now,
			active:    defaultLife,
			life:      defaultLife,
			seen:      now,
			changed:   now,
			fromAlert: true,
		}
	}

	for k, o := range c.objects {
		if o.fromAlert && !inForce[k] && o.removed.IsZero() {
			o.removed = now
			o.changed = now
		}
	}

	c.announceChanges()
}
