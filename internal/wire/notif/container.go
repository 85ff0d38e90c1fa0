package notif

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/atsc3gw/atsc3gw/internal/wire/mime"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

const maxParts = 1024

// Message is a description and the parts that came with it.
type Message struct {
	Description
	Parts []mime.File
}

// Content is what one transport object or RTP payload holds.
type Content struct {
	Messages []Message
	Inits    []mime.File
	// Loose parts belong to no message here. Others may name them.
	Loose []mime.File
}

// Outer is what the transport says of its content.
type Outer struct {
	// Common is the description that applies to every message.
	Common Description
	// Listed holds descriptions that each apply to the message with the same id.
	Listed []Description
}

func rootOf(part mime.File, name string) (xmldoc.Element, bool) {
	if !bytes.Contains(part.Data[:min(len(part.Data), 1024)], []byte(name)) {
		return xmldoc.Element{}, false
	}

	root, err := xmldoc.ParseAs(part.Data, name)
	return root, err == nil
}

// Open reads a generic part, an initialization container, a container, an aggregate or a bare
// payload (§6.1.3). A message that is wrong is left out, and reported beside the others.
func Open(object mime.File, outer Outer) (c Content, err error) {
	parts := []mime.File{object}
	base := mime.BaseType(object.Type)
	if base == TypeContainer || strings.HasPrefix(base, "multipart/") {
		unpacked, err := mime.ParsePackage(object.Data, "multipart/related")
		parts = unpacked.Files
		if err != nil || len(parts) > maxParts {
			return c, cmp.Or(err, fmt.Errorf("a container has more than %d parts", maxParts))
		}
	} else if base == TypeGeneric || base == TypeInit {
		if _, err := xmldoc.Parse(object.Data); err != nil {
			return c, err
		}
	}

	var own []mime.File
	for _, part := range parts {
		if index, isIndex := rootOf(part, "MultipartIndex"); isIndex {
			return openAggregate(index, parts, outer)
		}

		if _, isInit := rootOf(part, "NotificationInitContainer"); isInit {
			c.Inits = append(c.Inits, part)
		} else if len(part.Data) > 0 {
			own = append(own, part)
		}
	}

	if len(c.Inits) > 0 && len(own) == 0 {
		return c, nil
	}

	return c, c.add(Description{}, own, outer)
}

// openAggregate sorts the parts of an aggregate into messages, as its index says.
func openAggregate(index xmldoc.Element, parts []mime.File, outer Outer) (c Content, err error) {
	type group struct {
		Description
		parts []mime.File
		err   error
	}

	var groups []*group
	entries := append(index.All("MessagePart"), index.All("InitContainer")...)
	for _, entry := range entries[:min(len(entries), maxParts)] {
		at := slices.IndexFunc(parts, func(p mime.File) bool {
			return p.ID != "" && p.IsNamed(entry.Get("Content-ID"))
		})
		if at < 0 {
			at = int(xmldoc.Uint[uint16](entry, "Content-Position"))
		}

		if at == 0 || at >= len(parts) {
			err = fmt.Errorf("the aggregate lacks its part %.80q", entry.Get("Content-ID"))
			continue
		}

		part := parts[at]
		d := DescriptionOf(entry)
		part.Type = cmp.Or(part.Type, entry.Get("Content-Type"))
		if entry.Is("InitContainer") {
			c.Inits = append(c.Inits, part)
			continue
		}

		_, numbered := d.Fields[ID]
		i := slices.IndexFunc(groups, func(g *group) bool {
			return numbered && g.Fields[ID] == d.Fields[ID] && g.Fields[Type] == d.Fields[Type]
		})
		if i < 0 {
			i = len(groups)
			groups = append(groups, new(group))
		}

		g := groups[i]
		merged, mergeErr := g.Merge(d)
		g.parts = append(g.parts, part)
		g.err = cmp.Or(g.err, mergeErr)
		if mergeErr == nil {
			g.Description = merged
		}
	}

	for _, g := range groups {
		if g.err == nil {
			g.err = c.add(g.Description, g.parts, outer)
		}

		err = cmp.Or(err, g.err)
	}

	return c, err
}

// add makes a message of some parts. If nothing gives them a message id, they are kept as loose parts.
func (c *Content) add(d Description, parts []mime.File, outer Outer) (err error) {
	var m Message
	m.Description, err = d.Merge(outer.Common)
	if err != nil {
		return err
	}

	for _, part := range parts {
		if generic, isGeneric := rootOf(part, "NotificationDescription"); !isGeneric {
			m.Parts = append(m.Parts, part)
		} else {
			m.Description, err = m.Merge(DescriptionOf(generic))
			if err != nil {
				return err
			}
		}
	}

	if _, numbered := m.Fields[ID]; !numbered {
		c.Loose = append(c.Loose, m.Parts...)
		return nil
	}

	for _, listed := range outer.Listed {
		kind, typed := m.Fields[Type]
		if listed.Fields[ID] == m.Fields[ID] && (!typed || listed.Fields[Type] == kind) {
			m.Description, err = m.Merge(listed)
			if err != nil {
				return err
			}
		}
	}

	_, typed := m.Fields[Type]
	if !typed || max(m.Fields[ID], m.Fields[Type]) > math.MaxUint16 || m.Fields[Version] > math.MaxUint8 {
		return fmt.Errorf("message %d has no type, or a number that is out of range", m.Fields[ID])
	}

	c.Messages = append(c.Messages, m)
	return nil
}

// Pack returns the parts of a container of one message, or of an aggregate of several.
func Pack(messages ...Message) []mime.File {
	index := xmldoc.New("MultipartIndex", Namespace)
	files := []mime.File{{Type: TypeIndex, ID: "index"}}
	for _, m := range messages {
		for _, part := range append([]mime.File{{Type: TypeGeneric, Data: m.Marshal()}}, m.Parts...) {
			// An id that a reference may use is kept, unless it would then stand for two parts.
			if part.ID == "" || slices.ContainsFunc(files, func(f mime.File) bool { return f.ID == part.ID }) {
				part.ID = fmt.Sprint("part", len(files), "@atsc3gw")
			}

			m.set(index.Add("MessagePart"), ID, Version, Type).
				Set("Content-ID", part.ID).
				Set("Content-Position", len(files)).
				SetIf("Content-Type", part.Type)

			files = append(files, part)
		}
	}

	files[0].Data = index.Document()
	if len(messages) == 1 {
		return files[1:]
	}

	return files
}
