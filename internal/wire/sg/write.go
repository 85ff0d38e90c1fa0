package sg

import (
	"fmt"
	"slices"

	"github.com/atsc3gw/atsc3gw/internal/wire/ntp"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

// Entry writes the fragment for an SGDU, less its components and previews.
func (f *Fragment) Entry() Entry {
	e := xmldoc.New([]string{"", "Service", "Content", "Schedule"}[f.Type], "urn:oma:xml:bcast:sg:fragments:1.0").
		Set("xmlns:sa", "tag:atsc.org,2016:XMLSchemas/ATSC3/SA/1.0/").Set("id", f.ID).Set("version", f.Version)
	if !f.ValidFrom.IsZero() {
		e.Set("validFrom", ntp.Seconds(f.ValidFrom))
	}

	if !f.ValidTo.IsZero() {
		e.Set("validTo", ntp.Seconds(f.ValidTo))
	}

	for _, serviceType := range f.ServiceTypes {
		e.AddText("ServiceType", fmt.Sprint(serviceType))
	}

	for _, id := range f.Services {
		e.Add("ServiceReference").Set("idRef", id)
	}

	for _, w := range f.Windows {
		e.Add("ContentReference").
			Set("idRef", w.Content).
			Add("PresentationWindow").
			Set("startTime", ntp.Seconds(w.Start)).
			Set("endTime", ntp.Seconds(w.End))
	}

	f.addDetails(e)
	switch f.Type {
	case TypeService:
		extension := e.SetIf("globalServiceID", f.GlobalID).Add("PrivateExt").Add("sa:ATSC3ServiceExtension")
		for _, icon := range f.Icons {
			extension.AddText("sa:Icon", icon.URL)
		}
		extension.AddText("sa:MajorChannelNum", fmt.Sprint(f.Major))
		extension.AddText("sa:MinorChannelNum", fmt.Sprint(f.Minor))

	case TypeContent:
		e.SetIf("globalContentID", f.GlobalID)
	case TypeSchedule:
	}

	return Entry{Version: f.Version, Type: f.Type, XML: e.Document()}
}

func (d *Details) addDetails(e xmldoc.Element) {
	for _, name := range d.Names {
		e.Add("Name").Set("text", name.Text).SetIf("xml:lang", name.Language)
	}

	for _, description := range d.Descriptions {
		e.Add("Description").Set("text", description.Text).SetIf("xml:lang", description.Language)
	}

	for _, r := range d.Ratings {
		ratings := e.Add("sa:ContentAdvisoryRatings")
		ratings.AddText("sa:RatingDescription", r.Description)
		ratings.Add("sa:RatingDimVal").AddText("sa:RatingValueString", r.Description)
	}

	for _, genre := range d.Genres {
		e.Add("Genre").Set("href", fmt.Sprint(genreScheme, ":", firstGenre+slices.Index(genres, genre)))
	}
}
