package rpc

import (
	"cmp"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/sg"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

const smallTable = 64 << 10

func (s *Session) current() *media.Service {
	if service := s.Store.Service(s.Service()); service != nil {
		snapshot, _ := service.Snapshot()
		return snapshot.Service
	}

	return nil
}

func globalID(s *media.Service) string {
	return cmp.Or(s.Entry.GlobalID, "urn:atsc3gw:service:"+s.ID.String())
}

func (s *Session) queryService(*params) (jsonObject, *rpcError) {
	service := s.current()
	if service == nil {
		return nil, failService
	}

	return jsonObject{
		"service":          globalID(service),
		"shortServiceName": service.Name,
		"majorChannelNo":   service.Entry.Major,
		"minorChannelNo":   service.Entry.Minor,
	}, nil
}

func (s *Session) queryMPD(*params) (jsonObject, *rpcError) {
	if s.current() == nil {
		return nil, failService
	}

	return jsonObject{"MPDUrl": fmt.Sprintf("%s/live/%v/manifest.mpd", s.BaseURL, s.Service())}, nil
}

func (s *Session) queryAlerting(p *params) (jsonObject, *rpcError) {
	alerts := []jsonObject{}
	for _, t := range s.Store.Tables(s.Service().BSID) {
		kind := map[lls.TableID]string{lls.TableAEAT: "AEAT", lls.TableOnscreen: "OSN"}[t.ID]
		if kind != "" && (len(p.AlertingTypes) == 0 || slices.Contains(p.AlertingTypes, kind)) {
			// An alert of any real size goes out however little room there is.
			if len(t.XML) > smallTable && !s.reserve(len(t.XML)) {
				return nil, failResources
			}

			alerts = append(alerts, jsonObject{
				"alertingType":     kind,
				"alertingFragment": string(t.XML),
				"receiveTime":      xmldoc.FormatTime(t.Arrived),
			})
		}
	}

	return jsonObject{"alertList": alerts}, nil
}

// querySignaling returns the signaling that nameList asks for: LLS tables by name or number, and SLS
// fragments by name.
func (s *Session) querySignaling(p *params) (jsonObject, *rpcError) {
	service := s.current()
	if service == nil {
		return nil, failService
	}

	objects := []jsonObject{}
	hasRoom := true
	asked := slices.Concat(p.NameList, p.ObjectList)
	add := func(name, alias string, version uint32, table []byte) {
		i := slices.IndexFunc(asked, func(wanted askedName) bool {
			text := strings.ReplaceAll(wanted.text, "-", "")
			return strings.EqualFold(text, name) || strings.EqualFold(text, alias)
		})

		answeredName := name
		if i >= 0 && asked[i].isText {
			answeredName = asked[i].text
		}

		isWanted := i >= 0 || len(asked) == 0
		hasRoom = hasRoom && (!isWanted || s.reserve(len(table)))
		if isWanted && hasRoom {
			objects = append(objects, jsonObject{
				"name":    answeredName,
				"group":   service.Group,
				"version": version,
				"table":   string(table),
			})
		}
	}

	for _, t := range s.Store.Tables(service.ID.BSID) {
		if t.Group == service.Group {
			add(t.ID.String(), fmt.Sprint(uint8(t.ID)), uint32(t.Version), t.XML)
		}
	}

	for _, f := range service.Fragments {
		add(f.Kind.TableName(), strings.Replace(f.Kind.TableName(), "USBD", "USD", 1), f.Version, f.Data)
	}

	if !hasRoom {
		return nil, failResources
	}

	return jsonObject{"objectList": objects}, nil
}

type guideURL struct {
	Content string `json:"content,omitempty"`
	Service string `json:"service"`
	Type    string `json:"sgType"`
	URL     string `json:"sgUrl"`
	// KSNV's app finds a Schedule by the id of its Service fragment, and Content by its own.
	ServiceID string `json:"sgId"`
	ContentID string `json:"sgCid,omitempty"`
	GlobalID  string `json:"globalServiceId"`
}

func (s *Session) queryGuide(p *params) (jsonObject, *rpcError) {
	const punctuation = 64

	urls := []guideURL{}
	for _, channel := range s.Guide.Channels(s.Store.Services()) {
		if p.Service != "" && p.Service != channel.GlobalID {
			continue
		}

		var serviceID string
		for _, r := range s.Guide.References(&channel) {
			if r.Type == sg.TypeService {
				serviceID = r.ID
			}

			entry := guideURL{
				ServiceID: serviceID,
				GlobalID:  channel.GlobalID,
				Type:      []string{"", "Service", "Content", "Schedule"}[r.Type],
				Service:   channel.GlobalID,
				URL: fmt.Sprintf("%s/esg/fragment?bsid=%d&service=%d&type=%d&id=%s",
					s.BaseURL, r.BSID, r.Service, r.Type, url.QueryEscape(r.ID)),
			}

			if r.Type == sg.TypeContent {
				entry.Content = r.ID
				entry.ContentID = r.ID
			}

			if !s.reserve(2*len(entry.Content) + 2*len(entry.Service) + len(serviceID) + len(entry.URL) + punctuation) {
				return nil, failResources
			}

			urls = append(urls, entry)
		}
	}

	return jsonObject{"urlList": urls}, nil
}
