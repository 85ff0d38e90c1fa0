package checkup

import (
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/health"
	"github.com/atsc3gw/atsc3gw/internal/store"
)

// Storage returns the check of the data folder.
func Storage(db *store.Database) health.Check {
	return func(time.Time) []health.Entry {
		failure, notice := store.ProblemsOf(db)
		switch {
		case failure != "":
			return []health.Entry{{Code: health.NotSaving, Severity: health.Serious, Text: failure}}
		case notice != "":
			return []health.Entry{{Code: health.DatabaseReplaced, Severity: health.Warning, Text: notice}}
		}

		return nil
	}
}
