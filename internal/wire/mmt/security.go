package mmt

import (
	"encoding/base64"

	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
	"github.com/atsc3gw/atsc3gw/internal/wire/mpd"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

// readSecurity reads one asset of Table 7.36.
func readSecurity(r *bits.Reader, d *mpd.Description) {
	common := mpd.Protection{Descriptor: mpd.Descriptor{Scheme: mpd.CommonEncryption, Value: "cenc"}}
	hasScheme := r.Flag()
	hasKID := r.Flag()
	r.Bits(6)
	if hasScheme {
		common.Value = string(r.Bytes(4))
	}

	if hasKID {
		common.DefaultKID = formatUUID(r.Bytes(16))
	}

	d.Protection = []mpd.Protection{common}
	for range r.U8() {
		d.Protection = append(d.Protection, readSystem(r))
	}
}

func readSystem(r *bits.Reader) (p mpd.Protection) {
	hasUUID := r.Flag()
	hasLicenses := r.Flag()
	hasPSSH := r.Flag()
	r.Bits(5)
	if hasUUID {
		p.Scheme = "urn:uuid:" + formatUUID(r.Bytes(16))
	}

	if hasLicenses {
		for range r.U8() {
			kind := pick(r.Bits(8), "", "license-1.0", "groupLicense-1.0", "contentId-1.0")
			p.Children = append(p.Children,
				foreign("dashif", "Laurl", "https://dashif.org/CPS", string(r.Prefixed(8))).SetIf("licenseType", kind))
		}
	}

	if hasPSSH {
		pssh := r.Prefixed(32)
		text := string(pssh)
		if _, err := base64.StdEncoding.DecodeString(text); err != nil { // it was sent raw
			text = base64.StdEncoding.EncodeToString(pssh)
		}

		p.Children = append(p.Children, foreign("cenc", "pssh", "urn:mpeg:cenc:2013", text))
	}

	return p
}

func foreign(prefix, name, namespace, text string) xmldoc.Element {
	e := xmldoc.New(prefix+":"+name, "").Set("xmlns:"+prefix, namespace)
	e.SetText(text)
	return e
}
