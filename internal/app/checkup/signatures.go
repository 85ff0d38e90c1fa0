package checkup

import (
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/health"
	"github.com/atsc3gw/atsc3gw/internal/live"
	"github.com/atsc3gw/atsc3gw/internal/media"
)

const unverifiedText = "Settings refuses all that is not signed by a trusted station. So %s cannot be watched, and " +
	"their stations' emergency alerts are not shown. Turn that off, or give the gateway the stations' certificates."

// Signatures returns the check for what strict mode refuses. That is serious once it leaves nothing to watch.
func Signatures(snapshots func() []live.Snapshot) health.Check {
	return func(time.Time) []health.Entry {
		all := snapshots()
		severity := health.Serious
		if slices.ContainsFunc(all, func(s live.Snapshot) bool { return s.State.MayPlay() }) {
			severity = health.Warning
		}

		refused := slices.DeleteFunc(all, func(s live.Snapshot) bool { return s.State != media.StateUnverified })

		return aboutChannels(health.Unverified, severity, unverifiedText, refused)
	}
}
