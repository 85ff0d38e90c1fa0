package cache

import (
	"log/slog"

	"github.com/atsc3gw/atsc3gw/internal/store"
)

// The database lives in internal/store. These names let other modules open one for Restore and NewFiles.
type (
	// Database keeps records across restarts.
	Database = store.Database
	// Table is a table of records, each a value under a key.
	Table = store.Table
)

// The tables. Values are JSON, except in TableContents.
const (
	TableChannels    = store.TableChannels
	TableGuide       = store.TableGuide
	TableFiles       = store.TableFiles
	TableContents    = store.TableContents
	TableAlerts      = store.TableAlerts
	TableSettings    = store.TableSettings
	TableFrequencies = store.TableFrequencies
)

// OpenDatabase opens the database in dir, or one in memory if dir is "".
func OpenDatabase(dir string, log *slog.Logger) (*Database, error) {
	return store.OpenDatabase(dir, log)
}

// Load calls take with each record of a table, in the order of their keys.
func Load[T any](d *Database, table Table, take func(key string, value *T)) {
	store.Load(d, table, take)
}
