package mmt

import (
	"fmt"

	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
	"github.com/atsc3gw/atsc3gw/internal/wire/mpd"
)

// Properties is what one of ATSC's descriptors says of one asset, in DASH's terms.
type Properties struct {
	AssetID string
	mpd.Description
}

var propertyReaders = map[ContentType]func(*bits.Reader, *mpd.Description){
	ContentVideo:        readVideo,
	ContentAudio:        readAudio,
	ContentCaptions:     readCaptions,
	ContentSecurity:     readSecurity,
	ContentInbandEvents: readInbandEvents,
}

// ParseProperties reads a video, audio, caption, security or inband event
// descriptor. It returns nothing for content of any other type.
func ParseProperties(c *Content) (all []Properties, err error) {
	read := propertyReaders[c.Type]
	if read == nil {
		return nil, nil
	}

	r := descriptorBody(c.Data)
	for range r.U8() {
		p := Properties{AssetID: AssetID(r.Prefixed(32))}
		read(r, &p.Description)
		if r.Err() != nil {
			break
		}

		all = append(all, p)
	}

	if r.Err() != nil {
		return all, fmt.Errorf("descriptor %#04x: %w", uint16(c.Type), r.Err())
	}

	return all, nil
}

// MarshalProperties writes a descriptor for one asset, around the fields that follow its id.
func MarshalProperties(kind ContentType, assetID string, fields []byte) []byte {
	body := new(bits.Writer).U8(1).Prefixed(32, []byte(assetID)).Append(fields).Bytes()
	return new(bits.Writer).U16(uint16(kind)).Prefixed(16, body).Bytes()
}

func descriptorBody(data []byte) *bits.Reader {
	r := bits.NewReader(data)
	r.Skip(2)
	return bits.NewReader(r.Prefixed(16))
}

// ParseStaggercast returns the main asset's packet id for that of each staggercast asset (§7.2.3.3).
func ParseStaggercast(data []byte) (map[uint16]uint16, error) {
	r := descriptorBody(data)
	mains := map[uint16]uint16{}
	for range r.U8() {
		staggercast := r.U16()
		mains[staggercast] = r.U16()
	}

	if r.Err() != nil {
		return nil, fmt.Errorf("staggercast descriptor: %w", r.Err())
	}

	return mains, nil
}

// readInbandEvents reads A/337's inband_event_descriptor.
func readInbandEvents(r *bits.Reader, d *mpd.Description) {
	d.InbandEvents = []mpd.Descriptor{{Scheme: string(r.Prefixed(8)), Value: string(r.Prefixed(8))}}
}

// readCaptions reads one asset of a caption_asset_descriptor (A/331 Table 7.33).
func readCaptions(r *bits.Reader, d *mpd.Description) {
	d.Language = string(r.Prefixed(8))
	d.Roles = roles("caption", pick(r.Bits(4), "main", "alternate", "commentary"))
	aspect := pick(r.Bits(4), "16-9", "4-3", "21-9")
	easyReader := r.Bits(1)
	profile := r.Bits(2)
	depth := r.Bits(1)
	r.Bits(4)
	d.Codecs = pick(profile, "stpp.ttml.im1t", "stpp.ttml.im1i")
	d.Supplemental = []mpd.Descriptor{{
		Scheme: "http://dashif.org/guidelines/dash-atsc-closedcaption",
		Value:  fmt.Sprintf("ar:%s;er:%d;profile:%d;3d:%d", aspect, easyReader, profile, depth),
	}}

	if easyReader == 1 {
		d.Accessibility = roles("easyreader")
	}
}

// pick returns the name of a code, or "" for a reserved one.
func pick(code uint64, names ...string) string {
	if code < uint64(len(names)) {
		return names[code]
	}

	return ""
}

func roles(names ...string) (descriptors []mpd.Descriptor) {
	for _, name := range names {
		if name != "" {
			descriptors = append(descriptors, mpd.Descriptor{Scheme: mpd.RoleScheme, Value: name})
		}
	}

	return descriptors
}
