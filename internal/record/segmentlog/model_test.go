package segmentlog

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/testkit/broadcast"
)

var errNoRoom = errors.New("no room")

// requireSound checks that each listed segment can be read, is one that was on the air, and follows the one before.
func requireSound(t require.TestingT, p timeline.Presentation, aired map[string]bool) {
	for _, period := range p.Periods {
		for _, stream := range period.Streams {
			var end uint64
			for _, entry := range stream.Entries {
				segment, err := entry.Segment.Load()
				require.NoError(t, err)
				require.True(t, aired[string(segment.Data)])
				require.Greater(t, entry.End(), end)
				end = entry.End()
			}
		}
	}
}

// receive plays a second, and notes the segments of the service with many Periods.
func receive(air *broadcast.Reception, aired map[string]bool) *playback.Window {
	air.Play(time.Second)
	w := air.Service(broadcast.Periods).Source().Peek(playback.Newest)
	for _, period := range w.Periods {
		for _, stream := range period.Streams {
			for _, entry := range stream.Entries {
				aired[string(entry.Segment.Data)] = true
			}
		}
	}

	return &w
}

func sizesOf(log *Log) map[string]int64 {
	return map[string]int64{indexName: log.files.indexSize, mediaName: log.files.mediaSize}
}

func TestALogUnderAFullDiskAndPowerCuts(t *testing.T) {
	testkit.CheckFew(t, 12, func(rt *rapid.T) {
		dir := t.TempDir()
		air := broadcast.New(t, nil, 6*time.Second)
		air.Play(3 * time.Second)
		aired := map[string]bool{}

		var diskProblem error
		room := func(int) error { return diskProblem }
		log, err := OpenLog(dir, room)
		require.NoError(rt, err)
		defer func() { _ = log.Close() }()

		// synced holds the size that each file had when it last reached the disk.
		synced := sizesOf(log)
		var syncedLength time.Duration

		rt.Repeat(map[string]func(*rapid.T){
			"copy": func(rt *rapid.T) {
				err := log.Copy(receive(air, aired), Whole, 0)
				require.True(rt, err == nil || diskProblem != nil, err)
			},
			"the disk fills or is cleared": func(*rapid.T) {
				diskProblem = map[bool]error{true: errNoRoom}[diskProblem == nil]
			},
			"sync": func(rt *rapid.T) {
				require.NoError(rt, log.Sync())
				synced = sizesOf(log)
				syncedLength = log.Length()
			},
			"power cut": func(rt *rapid.T) {
				require.NoError(rt, log.Close())
				for _, name := range []string{indexName, mediaName} {
					size := sizesOf(log)[name]
					share := rapid.Float64Range(0, 1).Draw(rt, "share that is kept")
					kept := synced[name] + int64(share*float64(size-synced[name]))
					require.NoError(rt, os.Truncate(filepath.Join(dir, name), kept))
				}

				log, err = OpenLog(dir, room)
				require.NoError(rt, err)
				require.GreaterOrEqual(rt, log.Length(), syncedLength)
			},
		})

		read, err := ReadLog(dir)
		require.NoError(rt, err)
		require.Equal(rt, log.Length(), read.Length())
		requireSound(rt, read.Presentation(), aired)
	})
}

func TestASpoolListsOnlyWhatItsFilesHold(t *testing.T) {
	testkit.CheckFew(t, 12, func(rt *rapid.T) {
		dir := t.TempDir()
		air := broadcast.New(t, nil, 4*time.Second)
		air.Play(3 * time.Second)
		aired := map[string]bool{}

		var diskProblem error
		spool := NewSpool(dir, 100_000, func(int) error { return diskProblem })
		rt.Repeat(map[string]func(*rapid.T){
			"copy": func(rt *rapid.T) {
				for range rapid.IntRange(1, 4).Draw(rt, "seconds") {
					err := spool.Copy(receive(air, aired))
					require.True(rt, err == nil || diskProblem != nil, err)
				}
			},
			"fall behind": func(*rapid.T) { air.Play(7 * time.Second) },
			"the disk fills or is cleared": func(*rapid.T) {
				diskProblem = map[bool]error{true: errNoRoom}[diskProblem == nil]
			},
			"trim":   func(*rapid.T) { spool.Trim(20 * time.Second) },
			"shrink": func(*rapid.T) { spool.Shrink() },
			"":       func(rt *rapid.T) { requireSound(rt, spool.Presentation(), aired) },
		})

		// Whatever has been missed, the slots are numbered without a break once the disk works.
		diskProblem = nil
		for range 10 {
			require.NoError(rt, spool.Copy(receive(air, aired)))
		}

		number := spool.Presentation().Periods[0].Slots[0].Number
		for _, period := range spool.Presentation().Periods {
			for _, slot := range period.Slots {
				require.Equal(rt, number, slot.Number)
				number++
			}
		}

		spool.Close()
		left, err := os.ReadDir(dir)
		require.NoError(rt, err)
		require.Empty(rt, left)
	})
}

func TestADamagedSegmentIsAnErrorAndNeverOtherBytes(t *testing.T) {
	dir := t.TempDir()
	log, err := OpenLog(dir, roomy)
	require.NoError(t, err)
	recordInto(t, log, broadcast.New(t, nil, time.Minute), 4)

	_, err = log.files.media.WriteAt([]byte("rot"), 100)
	require.NoError(t, errors.Join(err, log.Close()))

	_, err = log.Presentation().Periods[0].Streams[0].Entries[0].Segment.Load()
	require.ErrorContains(t, err, "is damaged at byte 0")
}
