// Package report describes services in the form that the API and the inspect command share.
package report

import (
	"cmp"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/signature"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
)

// Service describes a service and its reception.
type Service struct {
	ID        string `json:"id"`
	BSID      uint16 `json:"bsid"`
	ServiceID uint16 `json:"serviceId"`
	GlobalID  string `json:"globalId,omitempty"`
	Channel   string `json:"channel"`
	Name      string `json:"name"`
	Category  int    `json:"category"`
	Protocol  string `json:"protocol"`
	// Source and SourceNote say where the picture and sound come from, if not from the ATSC 3.0 signal itself.
	Source     media.Source     `json:"source,omitempty"`
	SourceNote string           `json:"sourceNote,omitempty"`
	Protected  bool             `json:"protected"`
	Hidden     bool             `json:"hidden"`
	State      media.State      `json:"state"`
	Reason     string           `json:"reason,omitempty"`
	Signature  signature.Status `json:"signature"`
	Tracks     []Track          `json:"tracks"`
	Flows      []media.Flow     `json:"flows"`
	Loss       float64          `json:"loss"`
}

// Track describes a track and all that it has delivered.
type Track struct {
	ID         string     `json:"id"`
	Kind       media.Kind `json:"kind"`
	Codec      string     `json:"codec"`
	Flow       string     `json:"flow"`
	Language   string     `json:"language,omitempty"`
	Roles      []string   `json:"roles,omitempty"`
	Width      int        `json:"width,omitempty"`
	Height     int        `json:"height,omitempty"`
	SampleRate int        `json:"sampleRate,omitempty"`
	Encrypted  bool       `json:"encrypted"`
	// Role sums up Roles and the track's other marks: "main", or what else it is for, such as "description".
	Role string `json:"role"`
	// Default is true for the sound that plays unless the viewer chooses another.
	Default bool `json:"default,omitempty"`
	// Converted is true if the track is also offered as H.264 or AAC.
	Converted bool    `json:"converted"`
	Bitrate   int     `json:"bitrate"`
	Segments  int     `json:"segments"`
	Samples   int     `json:"samples"`
	Seconds   float64 `json:"seconds"`
	Missing   float64 `json:"missingSeconds"`
}

// NewService describes a service that is in the given state.
func NewService(s *media.Service, state media.State, now time.Time, tracks []timeline.Stats) Service {
	described := Service{
		ID:        s.ID.String(),
		BSID:      s.ID.BSID,
		ServiceID: s.ID.Service,
		GlobalID:  s.Entry.GlobalID,
		Channel:   s.Channel(),
		Name:      s.Name,
		Category:  int(s.Entry.Category),
		Protocol:  s.Protocol(),
		Source:    s.Source,
		Protected: s.Entry.Protected || state == media.StateEncrypted,
		Hidden:    s.Entry.Hidden,
		State:     state,
		Reason:    s.Explain(state, now),
		Signature: cmp.Or(s.Signature, signature.Status{
			State:  signature.Unsigned,
			Reason: "no signaling has been received yet",
		}),
		Tracks: []Track{},
		Flows:  append([]media.Flow{}, s.Flows...),
		Loss:   media.Loss(s.Flows),
	}

	if state.MayPlay() {
		described.SourceNote = s.Source.Explain()
	}

	for _, stats := range tracks {
		described.Tracks = append(described.Tracks, newTrack(stats))
	}

	return described
}

func newTrack(stats timeline.Stats) Track {
	t := stats.Track
	described := Track{
		ID:         t.ID,
		Kind:       t.Kind,
		Codec:      t.Codecs,
		Flow:       t.Flow,
		Language:   t.Language,
		Role:       t.Role(),
		Width:      t.Init.Width,
		Height:     t.Init.Height,
		SampleRate: t.Init.SampleRate,
		Encrypted:  t.Init.Encrypted,
		Bitrate:    stats.Bitrate(),
		Segments:   stats.Segments,
		Samples:    stats.Samples,
		Seconds:    stats.Duration.Seconds(),
		Missing:    stats.Missing.Seconds(),
	}

	for _, role := range t.Roles {
		described.Roles = append(described.Roles, role.Value)
	}

	return described
}
