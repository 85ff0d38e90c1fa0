package store

import (
	"cmp"
	"fmt"
	"path/filepath"
)

// Problem says what is wrong with storage, or returns "".
func (d *Database) Problem() string {
	failure, notice := ProblemsOf(d)
	return cmp.Or(failure, notice)
}

// ProblemsOf returns why a database is not saving now, and what it has had to do at its start. Either may be "".
// It is no method, because package cache exports the methods.
func ProblemsOf(d *Database) (failure, notice string) {
	d.mu.Lock()
	defer d.mu.Unlock()

	if d.problem != nil {
		failure = d.explain("Nothing new is being saved", d.problem)
	} else if d.indexProblem != nil {
		failure = d.explain("The guide is not being saved", d.indexProblem)
	}

	return failure, d.notice
}

func (d *Database) explain(consequence string, problem error) string {
	dir := filepath.Dir(d.path)
	if advice := adviceFor(dir); advice != "" {
		return fmt.Sprintf("%s in %s. %s", consequence, dir, advice)
	}

	return fmt.Sprintf("%s in %s: %v. Check that its disk is there and has room.", consequence, dir, problem)
}

func (d *Database) setIndexProblem(problem error) {
	d.mu.Lock()
	defer d.mu.Unlock()

	if problem != nil && d.problem == nil {
		d.log.Warn(d.explain("The guide is not being saved", problem))
	}

	d.indexProblem = problem
}

// failLoad keeps the run from writing, because it may make up what it has failed to read.
func (d *Database) failLoad(problem error) {
	d.setProblem(problem)
	d.flushing.Lock()
	defer d.flushing.Unlock()

	d.mu.Lock()
	defer d.mu.Unlock()

	d.writable = false
	d.isUnread = true
}

// setProblem records why the last write failed, or nil, and logs the first failure in a row.
func (d *Database) setProblem(problem error) {
	d.mu.Lock()
	defer d.mu.Unlock()

	if problem != nil && d.problem == nil {
		d.log.Warn(d.explain("TV goes on, but nothing new is being saved", problem))
	}

	d.problem = problem
}

func (d *Database) setNotice(notice string) {
	d.mu.Lock()
	defer d.mu.Unlock()

	d.log.Warn(notice)
	d.notice = notice
}
