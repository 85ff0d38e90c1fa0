package store

import (
	"errors"
	"fmt"
	"os"
	"os/user"
	"strconv"
	"strings"
)

// errUnread keeps what a run has made up for lack of the stored data from taking its place.
var errUnread = errors.New("it holds data that could not be read when the gateway started. " +
	"Restart the gateway to use that data")

// adviceFor returns the sentences that tell how to mend a folder that our user may not use, or "".
func adviceFor(dir string) string {
	if !isForbidden(dir) {
		return ""
	}

	name := strconv.Itoa(os.Getuid())
	if own, err := user.LookupId(name); err == nil {
		name = fmt.Sprintf("%s (%s)", own.Username, name)
	}

	quoted := "'" + strings.ReplaceAll(dir, "'", `'\''`) + "'"
	return fmt.Sprintf("The gateway runs as user %s, who may not use that folder. To mend it, run "+
		"\"sudo chown -R %d:%d %s\" (in Docker, on the folder that is mounted there), and restart the gateway",
		name, os.Getuid(), os.Getgid(), quoted)
}

// Lock keeps other gateways from a folder until it is unlocked, or the process ends. A folder that cannot be locked
// at all is not refused, because TV goes on without storage.
func Lock(dir string) (unlock func(), err error) {
	_ = os.MkdirAll(dir, 0o750) // the database reports why not
	folder, err := os.Open(dir)
	if err != nil {
		return func() {}, nil //nolint:nilerr // likewise
	}

	unlock = func() { _ = folder.Close() }
	if isLockedByAnother(folder) {
		unlock()
		return nil, fmt.Errorf("another gateway is using the folder %s; stop it, or choose another --data-dir", dir)
	}

	return unlock, nil
}
