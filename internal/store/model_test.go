package store

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
)

// unwritable makes all of a database's writes fail, as a full disk would, or lets them succeed again.
func unwritable(t require.TestingT, d *Database, fails bool) {
	d.db.SetMaxOpenConns(1)
	_, err := d.db.ExecContext(context.Background(), fmt.Sprint("PRAGMA query_only = ", fails))
	require.NoError(t, err)
}

func mustOpen(t require.TestingT, dir string) *Database {
	d, err := OpenDatabase(dir, slog.New(slog.DiscardHandler))
	require.NoError(t, err)

	return d
}

func TestRecordsUnderRandomWritesFailuresAndCrashes(t *testing.T) {
	testkit.CheckFew(t, 15, func(rt *rapid.T) {
		dir := t.TempDir()
		d := mustOpen(rt, dir)
		defer func() { d.Close() }()

		keys := rapid.SampledFrom([]string{"a", "b", "it's", ""})
		latest := map[string]int{}
		flushed := map[string]int{}
		isFailing := false
		rt.Repeat(map[string]func(*rapid.T){
			"put": func(rt *rapid.T) {
				key := keys.Draw(rt, "key")
				latest[key] = rapid.IntRange(0, 2).Draw(rt, "value")
				d.Put(TableSettings, key, latest[key])
			},
			"delete": func(rt *rapid.T) {
				key := keys.Draw(rt, "key")
				delete(latest, key)
				d.Delete(TableSettings, key)
			},
			"flush": func(rt *rapid.T) {
				err := d.Flush()
				require.True(rt, err == nil || (isFailing && d.Problem() != ""), err)
				if err == nil {
					flushed = maps.Clone(latest)
					require.Empty(rt, d.unwritten)
				}
			},
			"the disk fails or comes back": func(rt *rapid.T) {
				isFailing = !isFailing
				unwritable(rt, d, isFailing)
			},
			"crash": func(rt *rapid.T) {
				require.NoError(rt, d.db.Close())
				d = mustOpen(rt, dir)
				isFailing = false

				latest = map[string]int{}
				Load(d, TableSettings, func(key string, value *int) { latest[key] = *value })
				require.Equal(rt, flushed, latest)
			},
			"": func(rt *rapid.T) {
				key := keys.Draw(rt, "read")
				data, err := d.GetBytes(TableSettings, key)
				if value, exists := latest[key]; exists {
					require.Equal(rt, strconv.Itoa(value), string(data))
				} else {
					require.ErrorIs(rt, err, fault.ErrNotFound)
				}
			},
		})
	})
}

func TestACorruptDatabaseIsSetAsideAndNeverDeleted(t *testing.T) {
	dir := t.TempDir()
	garbage := bytes.Repeat([]byte("not a database "), 500)
	for _, aside := range []string{"atsc3gw.db.corrupt-1", "atsc3gw.db.corrupt-2"} {
		require.NoError(t, os.WriteFile(filepath.Join(dir, databaseName), garbage, 0o600))
		d := mustOpen(t, dir)
		require.Contains(t, d.Problem(), aside)
		d.Put(TableSettings, "key", 1)
		require.NoError(t, d.Flush())
		d.Close()

		kept, err := os.ReadFile(filepath.Join(dir, aside))
		require.NoError(t, err)
		require.Equal(t, garbage, kept)
	}
}

func TestADatabaseOfALaterReleaseIsRefused(t *testing.T) {
	dir := t.TempDir()
	d := mustOpen(t, dir)
	_, err := d.db.ExecContext(t.Context(), fmt.Sprint("PRAGMA user_version = ", len(migrations)+1))
	require.NoError(t, err)
	d.Close()

	_, err = OpenDatabase(dir, slog.New(slog.DiscardHandler))
	require.ErrorIs(t, err, errNewerDatabase)
}

func TestOneUnreadableRecordCostsOnlyItself(t *testing.T) {
	d := mustOpen(t, t.TempDir())
	defer d.Close()

	d.Put(TableSettings, "a", 1)
	require.NoError(t, d.PutBytes(TableSettings, "b", []byte("{")))
	d.Put(TableSettings, "c", 3)
	require.NoError(t, d.Flush())

	var loaded []int
	Load(d, TableSettings, func(_ string, value *int) { loaded = append(loaded, *value) })
	require.Equal(t, []int{1, 3}, loaded)
}

func TestAnIndexThatCannotBeWrittenGoesOnInACopyAndComesBack(t *testing.T) {
	dir := t.TempDir()
	schema := []string{"CREATE TABLE numbers (n INTEGER)"}
	d := mustOpen(t, dir)
	index := d.OpenIndex("test.db", schema)

	undone := 0
	insert := func(n int) error {
		return index.Write(func() { index.Exec("INSERT INTO numbers VALUES (?)", n) }, func() { undone++ })
	}

	require.NoError(t, insert(1))
	index.Exec("PRAGMA query_only = true")
	require.NoError(t, insert(2))
	require.Equal(t, 1, undone)
	require.NotEmpty(t, d.Problem())
	require.False(t, index.Sync(), "the copy does not outlive a power cut")

	index.Save()
	require.Empty(t, d.Problem())
	d.Close()

	d = mustOpen(t, dir)
	defer d.Close()
	require.Equal(t, []int64{1, 2}, d.OpenIndex("test.db", schema).Query("SELECT n FROM numbers ORDER BY n").Numbers())
}
