package store

import (
	"database/sql"
	"log/slog"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

// version2Tables is spelled out, not taken from migrations, so that a change to a released migration shows.
var version2Tables = []Table{"channels", "guide", "files", "contents", "alerts", "settings", "frequencies"}

// writeVersion2 writes a database as the first release did. Each table holds its own name under "key".
func writeVersion2(t *testing.T, dir string) {
	t.Helper()
	db, err := sql.Open("sqlite", filepath.Join(dir, "atsc3gw.db"))
	require.NoError(t, err)
	defer db.Close()

	run := func(statement string, args ...any) {
		_, err := db.ExecContext(t.Context(), statement, args...)
		require.NoError(t, err)
	}

	for _, table := range version2Tables {
		run("CREATE TABLE " + string(table) + " (key TEXT PRIMARY KEY, value BLOB NOT NULL)")
		run("INSERT INTO "+string(table)+" VALUES ('key', ?)", []byte(table))
	}

	run("PRAGMA user_version = 2")
}

func TestVersion2IsMigratedWhole(t *testing.T) {
	dir := t.TempDir()
	writeVersion2(t, dir)
	log := slog.New(slog.DiscardHandler)

	migrated, err := OpenDatabase(dir, log)
	require.NoError(t, err)
	require.Empty(t, migrated.Problem())
	added := []Table{TableState, TableRecordings, TableSeries}
	for _, table := range added {
		require.NoError(t, migrated.PutBytes(table, "key", []byte(table)))
	}

	require.NoError(t, migrated.Flush())
	migrated.Close()

	reopened, err := OpenDatabase(dir, log)
	require.NoError(t, err)
	defer reopened.Close()

	for _, table := range append(added, version2Tables...) {
		value, err := reopened.GetBytes(table, "key")
		require.NoError(t, err, table)
		require.Equal(t, string(table), string(value))
	}
}
