package session

import (
	"context"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/record"
)

// Recording is one of the library's recordings as a Playable. It needs no tuner, so all viewers are alike to it.
type Recording struct {
	card   record.Recording
	source playback.Source
}

// OpenRecording returns a recording of a library, which is nil where there is no folder for recordings.
func OpenRecording(library *record.Library, id string) (*Recording, error) {
	if library == nil {
		return nil, record.ErrNotFound
	}

	card, err := library.Get(id)
	if err != nil {
		return nil, err
	}

	source, err := library.Play(id)
	if err != nil {
		return nil, err
	}

	return &Recording{card: card, source: source}, nil
}

// Title implements Playable.
func (r *Recording) Title() (media.ServiceID, string) { return r.card.Service, r.card.Channel }

// Window implements Playable.
func (r *Recording) Window(ctx context.Context, request Request) (playback.Window, error) {
	return r.source.Window(ctx, request.Request)
}

// Source implements Playable.
func (r *Recording) Source(string) playback.Source { return r.source }
