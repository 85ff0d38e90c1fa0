package checkup

import (
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/health"
	"github.com/atsc3gw/atsc3gw/internal/live"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/output/transcode"
)

// troubleRetention is how long a conversion's hang or crash stays on the list.
const troubleRetention = 10 * time.Minute

const noSoundText = "Phones and browsers get no sound on %s, because the gateway cannot convert AC-4. " +
	"Install jellyfin-ffmpeg beside the gateway, or use its default Docker image."

// Decoder returns the check that each channel has a sound which a browser can play. ffmpeg returns nil while it has
// not been probed.
func Decoder(snapshots func() []live.Snapshot, ffmpeg func() *transcode.FFmpeg) health.Check {
	return func(time.Time) []health.Entry {
		found := ffmpeg()
		if found == nil {
			return nil
		}

		mute := slices.DeleteFunc(snapshots(), func(channel live.Snapshot) bool {
			return !channel.State.MayPlay() || !hasOnlyRawAC4(&channel, found)
		})

		return aboutChannels(health.CannotConvert, health.Warning, noSoundText, mute)
	}
}

func hasOnlyRawAC4(channel *live.Snapshot, ffmpeg *transcode.FFmpeg) (hasAC4 bool) {
	for _, stats := range channel.Tracks {
		if stats.Track.Kind != media.Audio {
			continue
		}

		if stats.Track.Init.Format != "ac-4" || ffmpeg.Converts(stats.Track.Init) {
			return false
		}

		hasAC4 = true
	}

	return hasAC4
}

// Conversions returns the check for a conversion that has lately hung, crashed or lost quality.
func Conversions(pool *transcode.Pool) health.Check {
	return func(now time.Time) []health.Entry {
		at, trouble := pool.LatestTrouble()
		if trouble == nil || now.Sub(at) > troubleRetention {
			return nil
		}

		return []health.Entry{{
			Code:     health.ConversionFailed,
			Severity: health.Warning,
			Text: "Converting a channel for a phone or a browser has had trouble: " + trouble.Error() +
				". If that keeps happening, let the gateway use the graphics hardware, or watch on fewer devices.",
		}}
	}
}
