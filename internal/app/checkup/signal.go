package checkup

import (
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/health"
	"github.com/atsc3gw/atsc3gw/internal/live"
	"github.com/atsc3gw/atsc3gw/internal/media"
)

const (
	ruinedText = "The signal of %s is too weak to watch: so much is lost that the picture freezes. " +
		"Move or turn the antenna, and check its cable."
	weakText   = "The signal of %s is weak, so the picture may stop for a moment. Try moving or turning the antenna."
	silentText = "No picture or sound is arriving on %s. Move or turn the antenna, and check its cable."
)

// Signal judges the reception of each channel by what it has lost lately.
type Signal struct {
	// Snapshots returns the services whose reception matters now.
	Snapshots func() []live.Snapshot

	meters map[media.ServiceID]*lossMeter
}

// Check is a health.Check.
func (s *Signal) Check(now time.Time) []health.Entry {
	var ruined, weak, silent []live.Snapshot
	meters := map[media.ServiceID]*lossMeter{}
	for _, channel := range s.Snapshots() {
		if !isBeingReceived(&channel) {
			continue
		}

		meter := s.meters[channel.ID]
		if meter == nil {
			meter = new(lossMeter)
		}

		meters[channel.ID] = meter
		switch quality := meter.read(now, channel.Flows); {
		case quality == ruinedSignal:
			ruined = append(ruined, channel)
		case blamesAntenna(&channel):
			silent = append(silent, channel)
		case quality == weakSignal:
			weak = append(weak, channel)
		}
	}

	s.meters = meters

	return slices.Concat(
		aboutChannels(health.SignalRuined, health.Serious, ruinedText, ruined),
		aboutChannels(health.ChannelSilent, health.Warning, silentText, silent),
		aboutChannels(health.SignalWeak, health.Warning, weakText, weak),
	)
}

func isBeingReceived(channel *live.Snapshot) bool {
	isOnAir := slices.Contains([]media.State{media.StateLive, media.StateTuning, media.StateSilent}, channel.State)
	return isOnAir && channel.Input != "" && !channel.Entry.Hidden
}

// blamesAntenna reports whether a channel is silent, and neither its station nor its tuner accounts for that.
func blamesAntenna(channel *live.Snapshot) bool {
	return channel.Explain(channel.State, channel.Now) == media.StateSilent.Explain()
}
