package session

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/home/access"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/record/timeshift"
	"github.com/atsc3gw/atsc3gw/internal/testkit/broadcast"
)

var errNoTuner = errors.New("no tuner")

// tuneLog records who has asked for a tuner.
type tuneLog struct {
	asked []string
	err   error
}

func (l *tuneLog) tune(ctx context.Context, id media.ServiceID, client string) error {
	l.asked = append(l.asked, fmt.Sprintf("%s for %v, guest %v", client, id, access.IsGuest(ctx)))
	return l.err
}

func newChannels(t *testing.T) (*Channels, *tuneLog) {
	t.Helper()
	air := broadcast.New(t, nil, time.Minute)
	air.Play(3 * time.Second)

	tuners := new(tuneLog)
	buffers := timeshift.New(timeshift.Config{Clock: air.Clock, Depth: time.Hour})

	return &Channels{Store: air.Store, Tune: tuners.tune, TimeShift: buffers}, tuners
}

func TestWhatEachViewerGets(t *testing.T) {
	for name, c := range map[string]struct {
		viewer               Viewer
		asked                []string
		hasBuffer, isWatched bool
	}{
		"an onlooker": {viewer: Viewer{Priority: Onlooker, CanPause: true}},
		"a guest": {
			viewer: Viewer{Address: "page", Priority: Guest, CanPause: true},
			asked:  []string{"page for 3000-1, guest true"},
		},
		"a media server": {
			viewer:    Viewer{Address: "plex", Priority: Household},
			asked:     []string{"plex for 3000-1, guest false"},
			isWatched: true,
		},
		"a phone": {
			viewer:    Viewer{Address: "phone", Priority: Household, CanPause: true},
			asked:     []string{"phone for 3000-1, guest false"},
			hasBuffer: true,
			isWatched: true,
		},
	} {
		t.Run(name, func(t *testing.T) {
			channels, tuners := newChannels(t)
			channel, err := channels.Open(broadcast.Pattern)
			require.NoError(t, err)

			w, err := channel.Window(t.Context(), Request{Viewer: c.viewer})
			require.NoError(t, err)
			require.Equal(t, c.asked, tuners.asked)
			require.Equal(t, c.hasBuffer, channel.Source(w.Token) != w.Source)

			_, isWatched := channels.LastWatched()
			require.Equal(t, c.isWatched, isWatched)
		})
	}
}

func TestAChannelThatCannotPlayTakesNoTuner(t *testing.T) {
	channels, tuners := newChannels(t)
	channel, err := channels.Open(broadcast.Locked)
	require.NoError(t, err)

	_, err = channel.Window(t.Context(), Request{Viewer: Viewer{Priority: Household}})
	require.ErrorIs(t, err, playback.UnplayableError{State: media.StateEncrypted})
	require.Empty(t, tuners.asked)
}

func TestAViewerWithNoTunerAndNothingKeptIsToldOfTheTuner(t *testing.T) {
	channels, tuners := newChannels(t)
	tuners.err = errNoTuner
	channels.Store.Service(broadcast.Pattern).SetDormant(true)
	channel, err := channels.Open(broadcast.Pattern)
	require.NoError(t, err)

	phone := Viewer{Priority: Household, CanPause: true}
	for _, rewind := range []bool{false, true} {
		_, err = channel.Window(t.Context(), Request{Viewer: phone, Rewind: rewind})
		require.ErrorIs(t, err, errNoTuner)
	}
}
