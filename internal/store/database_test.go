package store

import (
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestARunThatCouldNotReadNeverOverwrites(t *testing.T) {
	for _, wasUsed := range []bool{false, true} {
		parent := t.TempDir()
		dir := filepath.Join(parent, "data")
		open := func() *Database {
			d, err := OpenDatabase(dir, slog.New(slog.DiscardHandler))
			require.NoError(t, err)
			return d
		}

		first := open()
		if wasUsed {
			first.Put(TableSettings, "identity", "stored")
		}

		first.Close()

		// Permissions do not stop root, so a file takes the folder's place.
		require.NoError(t, os.Rename(dir, dir+".away"))
		require.NoError(t, os.WriteFile(dir, nil, 0o600))
		blind := open()
		blind.Put(TableSettings, "identity", "made up")
		require.NoError(t, errors.Join(os.Remove(dir), os.Rename(dir+".away", dir)))
		require.Equal(t, wasUsed, errors.Is(blind.Flush(), errUnread))
		blind.Close()

		last := open()
		value, err := last.GetBytes(TableSettings, "identity")
		require.NoError(t, err)
		require.Equal(t, map[bool]string{false: `"made up"`, true: `"stored"`}[wasUsed], string(value))
		last.Close()
	}
}
