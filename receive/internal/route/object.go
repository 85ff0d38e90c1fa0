package route

import (
	"cmp"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/ingest/assembly"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/signature"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/fdt"
	"github.com/atsc3gw/atsc3gw/internal/wire/gz"
	"github.com/atsc3gw/atsc3gw/internal/wire/lct"
	"github.com/atsc3gw/atsc3gw/internal/wire/mime"
	"github.com/atsc3gw/atsc3gw/internal/wire/sls"
)

var (
	errNoLocation = errors.New("entity has no Content-Location")
	errDigest     = errors.New("it does not fit its Content-MD5")
)

// fitsDigest reports whether a file fits its Content-MD5, as sent or as inflated, because senders
// differ.
func fitsDigest(data []byte, stated string) bool {
	if stated == "" || fdt.HasDigest(data, stated) {
		return true
	}

	inflated, err := gz.Inflate(data, assembly.MaxObjectSize)
	return err == nil && fdt.HasDigest(inflated, stated)
}

// unnamedObject is a whole object, until the EFDT has named it.
type unnamedObject struct {
	channel   *channel
	toi       uint32
	codepoint uint8
	data      []byte
	arrived   time.Time
}

func (u unnamedObject) size() int        { return len(u.data) }
func (u unnamedObject) since() time.Time { return u.arrived }
func (u unnamedObject) reason() error {
	return fmt.Errorf("%s: no EFDT names toi %d", u.channel.stats.Name, u.toi)
}

// deliver takes a whole object: an EFDT, signaling, or a file or segment.
func (c *channel) deliver(s *objectState) {
	toi := s.toi
	o := s.object
	now := s.object.Last
	if c.flow == nil && !c.signaling {
		return // a repair has outlasted its source flow
	}

	if c.isStreaming() && bmff.IsInit(o.Data) {
		c.track.initTOI = toi
	}

	c.stats.Objects++
	// TOI 0 is the EFDT's (A/331 §A.3.3.2.4), but some senders number media from 0.
	if toi == 0 && !isMedia(o.Data) {
		if instance, err := fdt.Parse(o.Data); err == nil {
			c.setEFDT(instance)
			return
		}
	}

	if c.signaling {
		c.service.addBundle(o.Data, now)
	} else if u := (unnamedObject{channel: c, toi: toi, codepoint: o.Tag, data: o.Data, arrived: now}); !c.open(u) {
		c.unnamed.add(u)
	}
}

func (c *channel) setEFDT(instance *fdt.Instance) {
	for _, file := range instance.Files {
		before := c.table.files[file.TOI]
		switch {
		case file.IsOtherVersion(&before) && !c.isStreaming():
			c.objects.Discard(file.TOI)
		case !reflect.DeepEqual(file, before):
			c.objects.Forget(file.TOI) // the same bytes under another name are no repeat
		}
	}

	c.table.update(instance)
	c.unnamed.retry(c.open)
	c.objects.Describe(c.table.size, c.complete)
}

// open takes an object out of its delivery format, or returns false if it has
// to wait for its name.
func (c *channel) open(u unnamedObject) bool {
	described := c.table.describe(u.toi, c.representation())
	file := media.File{
		Name:        described.Location,
		Type:        described.Type,
		TSI:         c.tsi,
		Data:        u.data,
		Arrived:     u.arrived,
		AppContexts: described.AppContexts,
		FilterCodes: described.FilterCodes,
	}

	var err error
	format := c.format(u, described)
	switch {
	case !fitsDigest(u.data, described.MD5):
		err = errDigest
	case format == sls.FormatEntity:
		err = c.openEntity(file)
	case file.Name == "" && c.needsName(u, format):
		return false

	case format == sls.FormatFile:
		err = c.openFile(file, described.Encoding)
	default:
		err = c.openPackage(file)
	}

	if errors.Is(err, errDigest) {
		c.objects.Forget(u.toi) // so that the carousel's next round counts
	}

	if err != nil {
		c.fault(fault.BadObject, fmt.Errorf("toi %d: %w", u.toi, err))
	}

	return true
}

// needsName reports whether an object is of no use without the EFDT. A Representation's media is known
// by its channel, and the parts of a package have their own names.
func (c *channel) needsName(u unnamedObject, format sls.Format) bool {
	isKnownMedia := c.representation() != "" && isMedia(u.data)
	return !isKnownMedia && (format == sls.FormatFile || c.flow.EFDT == nil)
}

// format returns an object's delivery format: by the flow's Payload elements, then by Table A.3.6, then
// by its looks.
func (c *channel) format(u unnamedObject, described fdt.File) sls.Format {
	if isMedia(u.data) {
		return sls.FormatFile
	}

	format, declared := c.flow.Formats[u.codepoint]
	if !declared || format < sls.FormatFile || format > sls.FormatSignedPackage {
		switch u.codepoint {
		case lct.CodepointEntity, lct.CodepointEntitySegment:
			format = sls.FormatEntity
		case lct.CodepointPackage, lct.CodepointSignedPackage:
			format = sls.FormatPackage
		case lct.CodepointFile:
			format = sls.FormatFile
		default:
			format = sniffFormat(u.data, described)
		}
	}

	if format == sls.FormatFile && strings.HasPrefix(mime.BaseType(described.Type), "multipart/") {
		return sls.FormatPackage
	}

	return format
}

func sniffFormat(data []byte, described fdt.File) sls.Format {
	entity, err := mime.Parse(data)
	switch {
	case err != nil:
	case entity.IsMultipart():
		return sls.FormatPackage
	case described.Location == "" && entity.Header.Location() != "":
		return sls.FormatEntity
	}

	return sls.FormatFile
}

func (c *channel) openFile(file media.File, encoding string) (err error) {
	if strings.Contains(strings.ToLower(encoding), "gzip") || c.isStreaming() {
		file.Data, err = gz.Inflate(file.Data, assembly.MaxObjectSize)
		if err != nil {
			return err
		}
	}

	if !c.service.segmenter.add(c, &file) {
		c.service.files.add(&file)
	}

	return nil
}

// fileVersion keeps the ranges of two versions of a file apart.
type fileVersion struct{ name, tag, modified string }

// openEntity reads an object in Entity Mode (§A.3.3.3).
func (c *channel) openEntity(file media.File) error {
	entity, err := mime.Parse(file.Data)
	if err != nil {
		return err
	}

	file.Name = cmp.Or(entity.Header.Location(), file.Name)
	if file.Name == "" {
		return errNoLocation
	}

	file.Type = cmp.Or(entity.Header["content-type"], file.Type)
	file.Data, err = entity.Payload()
	if err != nil {
		return err
	}

	if !fitsDigest(file.Data, entity.Header["content-md5"]) {
		return errDigest
	}

	part, err := entity.Header.Range()
	if err != nil {
		return err
	}

	if part != nil {
		piece := assembly.Piece{
			Offset:   part.Offset,
			Data:     file.Data,
			Length:   part.Total,
			Patience: c.patience(&lct.Packet{}),
		}

		version := fileVersion{name: file.Name, tag: entity.Header["etag"], modified: entity.Header["last-modified"]}
		whole, err := c.ranges.Add(version, &piece, file.Arrived)
		if whole == nil {
			return err
		}

		file.Data = whole.Data
	}

	if entity.IsMultipart() {
		return c.openPackage(file)
	}

	return c.openFile(file, entity.Header["content-encoding"])
}

// openPackage reads an object in Package Mode, signed or not (§A.3.3.4, §A.3.3.5).
func (c *channel) openPackage(outer media.File) error {
	data, err := gz.Inflate(outer.Data, assembly.MaxObjectSize)
	if err != nil {
		return err
	}

	unpacked, err := mime.ParsePackage(data, outer.Type)
	outer.Signature = c.service.host.Check(unpacked.Signatures)
	if outer.Signature.State == signature.Invalid {
		c.fault(fault.NotVerified, fmt.Errorf("package %q: %s", outer.Name, outer.Signature.Reason))
	}

	for _, part := range unpacked.Files {
		if part.Location != "" {
			file := outer
			file.Name = part.Location
			file.Type = part.Type
			file.Data = part.Data
			file.Package = outer.Name
			err = errors.Join(err, c.openFile(file, ""))
		}
	}

	return err
}
