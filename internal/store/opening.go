package store

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
)

// OpenDatabase opens the database in dir, or one in memory if dir is "". It fails
// only for errNewerDatabase; Problem tells of any other trouble.
func OpenDatabase(dir string, log *slog.Logger) (*Database, error) {
	d := &Database{log: log, wake: make(chan struct{}, 1), unwritten: map[recordKey]*[]byte{}}
	if dir == "" {
		return d, nil
	}

	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}

	d.path = filepath.Join(dir, databaseName)
	err = d.openForWriting()
	if err == nil {
		return d, nil
	}

	for _, mode := range []string{readOnly, immutable} {
		if d.db == nil && !errors.Is(err, errNewerDatabase) {
			var readErr error
			d.db, readErr = openSQL(d.path, mode, migrations)
			if errors.Is(readErr, errNewerDatabase) {
				err = readErr
			}
		}
	}

	if errors.Is(err, errNewerDatabase) {
		return nil, fmt.Errorf("%s: %w", d.path, err)
	}

	d.isUnread = d.db == nil
	d.setProblem(err)
	return d, nil
}

// openOrSetAside opens or creates a database. A corrupt one is set aside, never deleted.
func (d *Database) openOrSetAside(path string, migrations []string) (*sql.DB, error) {
	if err := os.MkdirAll(filepath.Dir(path), 0o750); err != nil {
		return nil, err
	}

	db, err := openSQL(path, readWrite, migrations)
	if !errors.Is(err, errCorrupt) {
		return db, err
	}

	aside, renameErr := setAside(path)
	if renameErr != nil {
		return nil, errors.Join(err, renameErr)
	}

	d.setNotice(fmt.Sprintf("%v. It was set aside as %s, and a new one begun", err, aside))
	return openSQL(path, readWrite, migrations)
}

// openForWriting opens or creates the database, unless that would overwrite records that this run has not read.
func (d *Database) openForWriting() error {
	db, err := d.openOrSetAside(d.path, migrations)
	if err != nil {
		return err
	}

	d.mu.Lock()
	defer d.mu.Unlock()

	if d.isUnread {
		// Every run stores its identity among the settings.
		var isUsed bool
		err = db.QueryRowContext(context.Background(), "SELECT EXISTS (SELECT 1 FROM settings)").Scan(&isUsed)
		if err != nil || isUsed {
			_ = db.Close() // nothing was written
			return cmp.Or(err, errUnread)
		}

		d.isUnread = false
	}

	if d.db != nil {
		_ = d.db.Close() // the old connection was only read
	}

	d.db = db
	d.writable = true
	return nil
}
