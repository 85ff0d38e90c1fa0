package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"

	"modernc.org/sqlite"
	codes "modernc.org/sqlite/lib"
)

// Table is a table of records, each a value under a key.
type Table string

// The tables. Values are JSON, except in TableContents.
const (
	TableChannels Table = "channels"
	// TableGuide holds a guide of an earlier release, until that has moved to a file of its own.
	TableGuide       Table = "guide"
	TableFiles       Table = "files"
	TableContents    Table = "contents"
	TableAlerts      Table = "alerts"
	TableSettings    Table = "settings"
	TableFrequencies Table = "frequencies"
	// TableState holds the guide numbers, and the webhook's queue.
	TableState Table = "state"
	// These describe what is recorded. The media is in files.
	TableRecordings Table = "recordings"
	TableSeries     Table = "series"
)

// migrations[n] takes a database from version n to n+1. Released ones never change.
var migrations = []string{
	`CREATE TABLE channels (key TEXT PRIMARY KEY, value BLOB NOT NULL);
	 CREATE TABLE guide    (key TEXT PRIMARY KEY, value BLOB NOT NULL);
	 CREATE TABLE files    (key TEXT PRIMARY KEY, value BLOB NOT NULL);
	 CREATE TABLE contents (key TEXT PRIMARY KEY, value BLOB NOT NULL);
	 CREATE TABLE alerts   (key TEXT PRIMARY KEY, value BLOB NOT NULL);
	 CREATE TABLE settings (key TEXT PRIMARY KEY, value BLOB NOT NULL);`,
	`CREATE TABLE frequencies (key TEXT PRIMARY KEY, value BLOB NOT NULL);`,
	`CREATE TABLE state (key TEXT PRIMARY KEY, value BLOB NOT NULL);`,
	`CREATE TABLE recordings (key TEXT PRIMARY KEY, value BLOB NOT NULL);
	 CREATE TABLE series     (key TEXT PRIMARY KEY, value BLOB NOT NULL);`,
}

// oldestReadable is the oldest version that can be read as it is. The later ones only add tables.
const oldestReadable = 2

var (
	// errNewerDatabase reports data that only a later version of the program can read.
	errNewerDatabase = errors.New("it was written by a newer version of atsc3gw; upgrade, or choose another --data-dir")

	errCorrupt = errors.New("the database is corrupt")
)

// openSQL opens a database that is sound and of our version. mode is a query for its URI.
func openSQL(path, mode string, migrations []string) (*sql.DB, error) {
	db, err := sql.Open("sqlite", uriOf(path, mode)+"&_pragma=busy_timeout(5000)&_pragma=cache_size(-512)")
	if err != nil {
		return nil, err
	}

	db.SetMaxOpenConns(2)
	if err := prepare(context.Background(), db, migrations, mode == readWrite); err != nil {
		code, ok := errors.AsType[*sqlite.Error](err)
		if ok && (code.Code()&0xff == codes.SQLITE_CORRUPT || code.Code()&0xff == codes.SQLITE_NOTADB) {
			err = fmt.Errorf("%w: %w", errCorrupt, err)
		}

		_ = db.Close() // the first error is the one that explains
		return nil, err
	}

	return db, nil
}

func uriOf(path, mode string) string {
	return (&url.URL{Scheme: "file", Path: filepath.ToSlash(path), RawQuery: mode}).String()
}

const (
	readWrite = "mode=rwc&_pragma=journal_size_limit(4194304)"
	readOnly  = "mode=ro"
	// immutable needs no shared-memory file, which a read-only disk cannot give.
	immutable = "immutable=1"
)

// prepare checks a database's version and soundness, and migrates a database that is writable.
func prepare(ctx context.Context, db *sql.DB, migrations []string, writable bool) error {
	var version int
	var verdict string
	if err := db.QueryRowContext(ctx, "PRAGMA user_version").Scan(&version); err != nil {
		return err
	}

	if version > len(migrations) {
		return fmt.Errorf("%w (its format is %d, and ours %d)", errNewerDatabase, version, len(migrations))
	}

	if err := db.QueryRowContext(ctx, "PRAGMA quick_check(1)").Scan(&verdict); err != nil {
		return err
	}

	switch {
	case verdict != "ok" || version < 0:
		return fmt.Errorf("%w: %s", errCorrupt, verdict)
	case !writable && version < oldestReadable:
		return errors.New("the database needs an upgrade, and cannot be written")
	case !writable:
		return nil
	}

	if _, err := db.ExecContext(ctx, "PRAGMA journal_mode = WAL"); err != nil {
		return err
	}

	for ; version < len(migrations); version++ {
		err := inTransaction(ctx, db, func(tx *sql.Tx) error {
			_, err := tx.ExecContext(ctx, fmt.Sprintf("%s; PRAGMA user_version = %d", migrations[version], version+1))
			return err
		})
		if err != nil {
			return fmt.Errorf("migration %d: %w", version+1, err)
		}
	}

	return nil
}

func inTransaction(ctx context.Context, db *sql.DB, do func(*sql.Tx) error) error {
	tx, err := db.BeginTx(ctx, nil)
	if err != nil {
		return err
	}

	if err := do(tx); err != nil {
		_ = tx.Rollback() // SQLite may have done so already
		return err
	}

	return tx.Commit()
}

// setAside renames a database with its journal, and returns the new name.
func setAside(path string) (string, error) {
	for n := 1; ; n++ {
		aside := fmt.Sprintf("%s.corrupt-%d", path, n)
		if _, err := os.Lstat(aside); err == nil {
			continue
		}

		for _, suffix := range []string{"-wal", "-shm", ""} {
			err := os.Rename(path+suffix, aside+suffix)
			if err != nil && !errors.Is(err, os.ErrNotExist) {
				return "", err
			}
		}

		return aside, nil
	}
}
