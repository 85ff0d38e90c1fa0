// Package store keeps records across restarts, in SQLite.
package store

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"log/slog"
	"maps"
	"strings"
	"sync"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/base/memory"
)

const (
	databaseName = "atsc3gw.db"
	// maxUnwritten bounds what waits for the disk, or is kept in place of one.
	maxUnwritten = 192 << 20
	batchTime    = 250 * time.Millisecond
	retryTime    = 30 * time.Second
)

var errBacklog = errors.New("too much is waiting to be written to disk")

// Database keeps records across restarts. Writes go to memory and reach the disk
// behind the caller's back, so a slow, full or read-only disk holds nothing up.
type Database struct {
	// Memory, if set, accounts for what waits for the disk. It must be set before anything is put.
	Memory *memory.Account

	path string // "" to keep nothing
	log  *slog.Logger
	wake chan struct{}

	// flushing is held for a whole Flush, and guards writable. It is taken before mu.
	flushing sync.Mutex
	writable bool
	indexes  []*Index

	mu sync.Mutex
	db *sql.DB
	// unwritten holds the changes that have not reached the disk. A nil value deletes its record.
	unwritten map[recordKey]*[]byte
	bytes     int
	problem   error
	// indexProblem is why an Index is in a temporary copy.
	indexProblem error
	notice       string
	// isUnread is true if stored records may exist that this run has not read.
	isUnread bool
}

type recordKey struct {
	table Table
	key   string
}

// Log returns the logger for trouble with what is stored.
func (d *Database) Log() *slog.Logger { return d.log }

// Put stores a value as JSON. Storing what is there already does not touch the disk.
func (d *Database) Put(table Table, key string, value any) {
	data, err := json.Marshal(value)
	if err == nil {
		err = d.PutBytes(table, key, data)
	}

	if err != nil && d.path != "" {
		d.setProblem(err)
	}
}

// Delete removes a record.
func (d *Database) Delete(table Table, key string) { _ = d.PutBytes(table, key, nil) }

// PutBytes stores a value as it is, or deletes the record if the value is nil. It fails if too much is
// waiting for the disk.
func (d *Database) PutBytes(table Table, key string, value []byte) error {
	if d.path == "" && table != TableContents {
		return nil // only contents are ever read back
	}

	d.mu.Lock()
	defer d.mu.Unlock()

	k := recordKey{table: table, key: key}
	bytes := d.bytes + len(value)
	if previous := d.unwritten[k]; previous != nil {
		bytes -= len(*previous)
	}

	// Files alone are held to the budget. They come again, and an alert or a setting does not.
	isOverBudget := table == TableContents && int64(d.bytes) > d.Memory.Limit()
	if bytes > d.bytes && (bytes > maxUnwritten || isOverBudget) {
		return errBacklog
	}

	d.Memory.Set(bytes)

	d.unwritten[k] = &value
	d.bytes = bytes
	if value == nil && d.db == nil {
		delete(d.unwritten, k)
	}

	select {
	case d.wake <- struct{}{}:
	default:
	}

	return nil
}

// GetBytes returns the value of a record, or fault.ErrNotFound.
func (d *Database) GetBytes(table Table, key string) (value []byte, err error) {
	unwritten, db := d.locate(recordKey{table: table, key: key})
	switch {
	case unwritten != nil && *unwritten != nil:
		return *unwritten, nil
	case unwritten != nil || db == nil:
		return nil, fault.ErrNotFound
	}

	query := "SELECT value FROM " + string(table) + " WHERE key = ?"
	err = db.QueryRowContext(context.Background(), query, key).Scan(&value)
	if errors.Is(err, sql.ErrNoRows) {
		return nil, fault.ErrNotFound
	}

	return value, err
}

// locate returns a record's change that has not been written, if any, and the database that has the rest.
func (d *Database) locate(k recordKey) (unwritten *[]byte, db *sql.DB) {
	d.mu.Lock()
	defer d.mu.Unlock()

	return d.unwritten[k], d.db
}

// Load calls take with each record of a table as it is on disk. A record that cannot be read is logged
// and left there.
func Load[T any](d *Database, table Table, take func(key string, value *T)) {
	if d.db == nil {
		return
	}

	rows, err := d.db.QueryContext(context.Background(), "SELECT key, value FROM "+string(table)+" ORDER BY key")
	if err != nil && strings.Contains(err.Error(), "no such table") {
		return // it cannot be written, and so has not been migrated
	}

	if err != nil {
		d.failLoad(err)
		return
	}
	defer rows.Close()
	for rows.Next() {
		var key string
		var data []byte
		value := new(T)
		if err := errors.Join(rows.Scan(&key, &data), json.Unmarshal(data, value)); err != nil {
			d.log.Warn("skipping a stored record", "table", table, "key", key, "error", err)
			continue
		}

		take(key, value)
	}

	if err := rows.Err(); err != nil {
		d.failLoad(err)
	}
}

// Run writes changes in batches until ctx ends.
func (d *Database) Run(ctx context.Context, c clock.Clock) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-d.wake:
		}

		pause := batchTime
		for clock.Sleep(ctx, c, pause) == nil {
			if d.Flush() == nil {
				break
			}

			pause = retryTime
		}
	}
}

// Flush writes all changes in one transaction. What fails stays for the next try.
func (d *Database) Flush() (err error) {
	d.flushing.Lock()
	defer d.flushing.Unlock()

	batch := d.unwrittenBatch()
	if d.path == "" || len(batch) == 0 {
		return nil
	}

	if !d.writable {
		err = d.openForWriting()
	}

	if err == nil {
		err = d.write(context.Background(), batch)
	}

	d.setProblem(err)
	if err != nil {
		return err
	}

	d.markWritten(batch)

	return nil
}

func (d *Database) unwrittenBatch() map[recordKey]*[]byte {
	d.mu.Lock()
	defer d.mu.Unlock()

	return maps.Clone(d.unwritten)
}

// markWritten forgets the changes of a batch, but not those that were made again while it was written.
func (d *Database) markWritten(batch map[recordKey]*[]byte) {
	d.mu.Lock()
	defer d.mu.Unlock()

	for k, value := range batch {
		if d.unwritten[k] == value {
			d.bytes -= len(*value)
			delete(d.unwritten, k)
		}
	}

	d.Memory.Set(d.bytes)
}

func (d *Database) write(ctx context.Context, batch map[recordKey]*[]byte) error {
	return inTransaction(ctx, d.db, func(tx *sql.Tx) (err error) {
		for k, value := range batch {
			if *value == nil {
				_, err = tx.ExecContext(ctx, "DELETE FROM "+string(k.table)+" WHERE key = ?", k.key)
			} else {
				_, err = tx.ExecContext(ctx, "INSERT INTO "+string(k.table)+" VALUES (?, ?) "+
					"ON CONFLICT (key) DO UPDATE SET value = excluded.value WHERE value IS NOT excluded.value",
					k.key, *value)
			}

			if err != nil {
				return err
			}
		}

		return nil
	})
}

// Close writes what it can. A failure has been logged by then.
func (d *Database) Close() {
	for _, x := range d.indexes {
		x.close()
	}

	_ = d.Flush()
	if d.db != nil {
		_ = d.db.Close()
	}
}
