package mpd

import (
	"slices"
	"strings"

	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

// The schemes of descriptors that name AdaptationSets by their ids (§5.3.11.2, §5.3.3.5).
const (
	preselectionScheme = "urn:mpeg:dash:preselection:2016"
	switchingScheme    = "urn:mpeg:dash:adaptation-set-switching:2016"
)

// Preselection is a choice of sound that is made from one or more AdaptationSets (§5.3.11).
type Preselection struct {
	ID string
	// Parts holds the ids of those, the main one first.
	Parts []string
	Description
}

// SetIDs maps the ids of a station's AdaptationSets to those in another MPD.
type SetIDs map[string]string

func parsePreselection(e xmldoc.Element) Preselection {
	return Preselection{
		ID:          e.Get("id"),
		Parts:       e.List("preselectionComponents"),
		Description: parseDescription(levels{e}),
	}
}

// translate returns the other MPD's ids, each once. It reports false if that lacks any of the AdaptationSets.
func (ids SetIDs) translate(stations []string) (ours []string, complete bool) {
	complete = len(stations) > 0
	for _, id := range stations {
		complete = complete && ids[id] != ""
		if ids[id] != "" && !slices.Contains(ours, ids[id]) {
			ours = append(ours, ids[id])
		}
	}

	return ours, complete
}

// AddTo writes the Preselection, unless one of its parts is not there.
func (p Preselection) AddTo(period xmldoc.Element, ids SetIDs) {
	parts, complete := ids.translate(p.Parts)
	if !complete {
		return
	}

	e := period.Add("Preselection").
		SetIf("id", strings.Join(strings.Fields(p.ID), "_")).
		Set("preselectionComponents", strings.Join(parts, " ")).
		SetIf("codecs", matching(codecsSyntax, p.Codecs))

	addAll(e, "AudioChannelConfiguration", p.Channels)
	p.DescribeSet(e)
}

// Renumbered returns the description with the ids of another MPD in its descriptors.
func (d Description) Renumbered(ids SetIDs) Description {
	d.Essential = ids.renumber(d.Essential)
	d.Supplemental = ids.renumber(d.Supplemental)

	return d
}

func (ids SetIDs) renumber(descriptors []Descriptor) (renumbered []Descriptor) {
	for _, d := range descriptors {
		tag, parts, hasParts := strings.Cut(d.Value, ",")
		switch {
		case d.Scheme == preselectionScheme && hasParts:
			ours, _ := ids.translate(strings.Fields(parts))
			d.Value = tag + "," + strings.Join(ours, " ")
		case d.Scheme == switchingScheme:
			ours, _ := ids.translate(strings.Fields(strings.ReplaceAll(d.Value, ",", " ")))
			d.Value = strings.Join(ours, ",")
		}

		renumbered = append(renumbered, d)
	}

	return renumbered
}
