package timeshift

import (
	"errors"
	"syscall"

	"github.com/atsc3gw/atsc3gw/internal/base/disk"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
	"github.com/atsc3gw/atsc3gw/internal/record/segmentlog"
)

// A spool has this many files when it fills the quota, within these sizes.
const (
	filesInQuota = 32
	minFileSize  = 256 << 10
	maxFileSize  = 64 << 20
)

// writer copies one channel's live window to disk for its buffer. Only the writer's goroutine waits for the disk.
type writer struct {
	buffer *buffer
	config *Config
	// exceedsShare takes the size of the buffer's files, and reports whether the buffer must give some up.
	exceedsShare func(bytes int64) bool
	// report takes the outcome of each write.
	report func(error)

	// spool is nil until there is something to write. token is that of the buffer's first timeline.
	spool *segmentlog.Spool
	token string
}

// step copies what is new, and returns a channel that tells of more. Where there is no room, the buffer gets shorter.
func (wr *writer) step() <-chan struct{} {
	w := wr.buffer.live.Peek(playback.Newest)
	now := wr.buffer.note(&w)
	// All of a capture that had ended before anybody watched is in its window.
	if !now.isLive || (w.Ended && wr.spool == nil) {
		return w.Changed
	}

	w.Presentation = now.present.shift.Apply(w.Presentation)
	w.Token = now.all[0].token
	if wr.spool == nil || wr.token != w.Token || w.Start()-wr.spool.End() > wr.config.Depth {
		wr.startOver(w.Token)
	}

	err := wr.spool.Copy(&w)
	for (errors.Is(err, disk.ErrFull) || errors.Is(err, syscall.ENOSPC)) && wr.spool.Shrink() {
		err = wr.spool.Copy(&w)
	}

	wr.spool.Trim(wr.config.Depth)
	for wr.exceedsShare(wr.spool.Bytes()) {
		if !wr.spool.Shrink() {
			break
		}
	}

	wr.report(err)
	wr.buffer.publish(wr.token, wr.spool.Presentation())

	return w.Changed
}

func (wr *writer) startOver(token string) {
	wr.close()

	fileSize := min(max(wr.config.Quota/filesInQuota, minFileSize), maxFileSize)
	wr.token = token
	wr.spool = segmentlog.NewSpool(wr.config.Dir, fileSize, func(bytes int) error {
		// A little more is left, so that the buffer gives way before a recording on the same disk has to.
		return disk.Room(wr.config.Dir, int64(bytes)+fileSize)
	})
}

// close deletes all that has been written.
func (wr *writer) close() {
	wr.buffer.publish("", timeline.Presentation{})
	if wr.spool != nil {
		wr.spool.Close()
	}
}
