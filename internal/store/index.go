package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"modernc.org/sqlite"
)

// Index is an SQLite file beside the records, for data that is too large for memory and has to be queried. While that
// file cannot be written, a temporary copy takes its place. An Index is not safe for concurrent use.
//
// Its methods remember the first error and then do nothing, so that a caller checks once, with Write or Err.
type Index struct {
	owner      *Database
	path       string // "" to keep nothing
	migrations []string

	db         *sql.DB
	statements map[string]*sql.Stmt
	err        error

	isTemporary bool
	// hasStored is true if the temporary copy began with all that the file holds. Only then may it replace the file.
	hasStored bool
}

// OpenIndex opens a file in the database's folder, which Close closes too. migrations[n] takes it from version n
// to n+1.
func (d *Database) OpenIndex(name string, migrations []string) *Index {
	x := &Index{owner: d, migrations: migrations, statements: map[string]*sql.Stmt{}}
	d.indexes = append(d.indexes, x)
	if d.path == "" {
		x.err = x.moveToTemporary()
		return x
	}

	x.path = filepath.Join(filepath.Dir(d.path), name)
	db, err := d.openOrSetAside(x.path, migrations)
	if err == nil {
		err = x.use(db)
	}

	if err != nil {
		d.setIndexProblem(err)
		x.err = x.moveToTemporary()
	}

	return x
}

// use makes a database the one that is queried. It keeps to one connection, which holds the transaction.
func (x *Index) use(db *sql.DB) error {
	if x.db != nil {
		_ = x.db.Close() // all that was committed is safe
	}

	clear(x.statements)
	x.db = db
	db.SetMaxOpenConns(1)
	_, err := db.ExecContext(context.Background(),
		"PRAGMA foreign_keys = ON; PRAGMA synchronous = NORMAL; PRAGMA cache_size = -16384")
	return err
}

// moveToTemporary goes on in a copy, which SQLite keeps in memory and beyond its cache in a file without a name.
func (x *Index) moveToTemporary() error {
	db, err := sql.Open("sqlite", "file:")
	if err != nil {
		return err
	}

	x.isTemporary = true
	if err := x.use(db); err != nil {
		return err
	}

	for _, mode := range []string{readOnly, immutable} {
		if x.path != "" && !x.hasStored {
			x.hasStored = x.copy(
				func(c copier) (*sqlite.Backup, error) { return c.NewRestore(uriOf(x.path, mode)) },
			) == nil
		}
	}

	return prepare(context.Background(), db, x.migrations, true)
}

// copier is the part of the driver's connection that copies whole databases.
type copier interface {
	NewBackup(to string) (*sqlite.Backup, error)
	NewRestore(from string) (*sqlite.Backup, error)
}

func (x *Index) copy(begin func(copier) (*sqlite.Backup, error)) error {
	conn, err := x.db.Conn(context.Background())
	if err != nil {
		return err
	}

	defer conn.Close()
	return conn.Raw(func(driverConn any) error {
		backup, err := begin(driverConn.(copier))
		if err != nil {
			return err
		}

		_, err = backup.Step(-1)
		return errors.Join(err, backup.Finish())
	})
}

// Save goes back from a temporary copy to the file, if that can be written now.
func (x *Index) Save() {
	if !x.isTemporary || x.path == "" {
		return
	}

	if info, err := os.Stat(
		x.path,
	); !x.hasStored && !errors.Is(err, fs.ErrNotExist) &&
		(err != nil || info.Size() > 0) {
		return
	}

	if x.copy(func(c copier) (*sqlite.Backup, error) { return c.NewBackup(uriOf(x.path, readWrite)) }) != nil {
		return
	}

	db, err := openSQL(x.path, readWrite, x.migrations)
	if err == nil {
		x.isTemporary = false
		x.hasStored = false
		x.owner.setIndexProblem(x.use(db))
	}
}

// Sync reports whether all that has been written will outlive a power cut.
func (x *Index) Sync() bool {
	x.Exec("PRAGMA wal_checkpoint(TRUNCATE)")
	return x.Err() == nil && !x.isTemporary
}

// Write makes a change in one transaction. If that fails it calls undo, and tries once more in a temporary copy.
func (x *Index) Write(change, undo func()) error {
	err := x.transact(change)
	if err == nil {
		return nil
	}

	if x.isTemporary {
		undo()
		return err
	}

	x.owner.setIndexProblem(err)
	x.err = x.moveToTemporary()
	undo()
	return x.Write(change, undo)
}

func (x *Index) transact(change func()) error {
	x.Exec("BEGIN")
	change()
	x.Exec("COMMIT")
	err := x.Err()
	if err != nil {
		_, _ = x.db.ExecContext(context.Background(), "ROLLBACK") // SQLite may have done so already
	}

	return err
}

// Err returns the first error since it was last called.
func (x *Index) Err() error {
	err := x.err
	x.err = nil
	return err
}

// statement returns a prepared query, or nil after an error.
func (x *Index) statement(query string) *sql.Stmt {
	if x.err == nil && x.statements[query] == nil {
		x.statements[query], x.err = x.db.PrepareContext(context.Background(), query) //nolint:sqlclosecheck // with db
	}

	if x.err != nil {
		return nil
	}

	return x.statements[query]
}

// Exec runs a statement, and returns the rowid that it inserted, if any.
func (x *Index) Exec(query string, args ...any) (rowid int64) {
	statement := x.statement(query) //nolint:sqlclosecheck // it is kept
	if statement == nil {
		return 0
	}

	result, err := statement.ExecContext(context.Background(), args...)
	if err != nil {
		x.err = err
		return 0
	}

	rowid, x.err = result.LastInsertId()
	return rowid
}

// Rows is a query that has not been run yet.
type Rows struct {
	index *Index
	query string
	args  []any
}

// Query names some rows.
func (x *Index) Query(query string, args ...any) Rows {
	return Rows{index: x, query: query, args: args}
}

// Each scans one row after another into the columns, and calls take for each. take must not use the Index.
func (r Rows) Each(take func(), columns ...any) {
	x := r.index
	statement := x.statement(r.query) //nolint:sqlclosecheck // it is kept
	if statement == nil {
		return
	}

	rows, err := statement.QueryContext(context.Background(), r.args...)
	if err != nil {
		x.err = err
		return
	}

	defer rows.Close()
	for rows.Next() {
		if err := rows.Scan(columns...); err != nil {
			x.err = fmt.Errorf("%s: %w", strings.Join(strings.Fields(r.query), " "), err)
			return
		}

		take()
	}

	x.err = rows.Err()
}

// One scans the only row, and reports whether there was one.
func (r Rows) One(columns ...any) (found bool) {
	r.Each(func() { found = true }, columns...)
	return found
}

// Numbers returns the only column of all rows.
func (r Rows) Numbers() (numbers []int64) {
	var number int64
	r.Each(func() { numbers = append(numbers, number) }, &number)
	return numbers
}

// Number returns the only column of the only row, or 0.
func (r Rows) Number() (number int64) {
	r.One(&number)
	return number
}

func (x *Index) close() {
	x.Save()
	_ = x.db.Close() // all that was committed is safe
}
