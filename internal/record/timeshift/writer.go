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

// step copies what is new, and returns a channel that tells of more.
func (wr *writer) step() <-chan struct{} {
	w := wr.buffer.live.Peek(playback.Newest)
	now := wr.buffer.note(&w)

	// All of a capture that had ended before anybody watched is in its window.
	if now.isLive && (!w.Ended || wr.spool != nil) {
		w.Presentation = now.present.shift.Apply(w.Presentation)
		w.Token = now.all[0].token
		wr.report(wr.write(&w))
	}

	// A buffer that has lost its tuner gives way too, to the other channels and to the recording that has the tuner.
	if wr.spool != nil {
		wr.giveWay()
		wr.buffer.publish(wr.token, wr.spool.Presentation())
	}

	return w.Changed
}

// write copies a window that has the buffer's times. Where there is no room, the buffer gets shorter.
func (wr *writer) write(w *playback.Window) error {
	if wr.spool == nil || wr.token != w.Token || w.Start()-wr.spool.End() > wr.config.Depth {
		wr.startOver(w.Token)
	}

	err := wr.spool.Copy(w)
	for (errors.Is(err, disk.ErrFull) || errors.Is(err, syscall.ENOSPC)) && wr.spool.Shrink() {
		err = wr.spool.Copy(w)
	}

	wr.spool.Trim(wr.config.Depth)

	return err
}

// giveWay drops the oldest files while the buffer is over its share of the quota, or the disk is full.
func (wr *writer) giveWay() {
	for wr.exceedsShare(wr.spool.Bytes()) || errors.Is(wr.room(0), disk.ErrFull) {
		if !wr.spool.Shrink() {
			return
		}
	}
}

func (wr *writer) fileSize() int64 {
	return min(max(wr.config.Quota/filesInQuota, minFileSize), maxFileSize)
}

// room checks that some bytes fit on the disk. It leaves a file's size more, so that the buffer gives way before a
// recording on the same disk has to.
func (wr *writer) room(bytes int) error { return disk.Room(wr.config.Dir, int64(bytes)+wr.fileSize()) }

func (wr *writer) startOver(token string) {
	wr.close()
	wr.token = token
	wr.spool = segmentlog.NewSpool(wr.config.Dir, wr.fileSize(), wr.room)
}

// close deletes all that has been written.
func (wr *writer) close() {
	wr.buffer.publish("", timeline.Presentation{})
	if wr.spool != nil {
		wr.spool.Close()
	}
}
