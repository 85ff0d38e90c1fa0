package segmentlog

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
	"github.com/atsc3gw/atsc3gw/internal/testkit/broadcast"
)

func roomy(int) error { return nil }

// recordInto copies some more seconds of the service with many Periods.
func recordInto(t *testing.T, log *Log, air *broadcast.Reception, seconds int) {
	t.Helper()
	for range seconds {
		air.Play(time.Second)
		w := air.Service(broadcast.Periods).Source().Peek(playback.Newest)
		require.NoError(t, log.Copy(&w, Whole, 0))
	}
}

// contentOf returns the segments of a presentation in order, by rendition.
func contentOf(t *testing.T, p timeline.Presentation) map[string][][]byte {
	t.Helper()
	all := map[string][][]byte{}
	for _, period := range p.Periods {
		for _, s := range period.Streams {
			for _, e := range s.Entries {
				segment, err := e.Segment.Load()
				require.NoError(t, err)
				all[s.Rendition.String()] = append(all[s.Rendition.String()], segment.Data)
			}
		}
	}

	return all
}

func TestALogHoldsWhatWasOnTheAir(t *testing.T) {
	dir := t.TempDir()
	log, err := OpenLog(dir, roomy)
	require.NoError(t, err)

	air := broadcast.New(t, nil, time.Minute)
	recordInto(t, log, air, 30)
	require.NoError(t, log.Close())

	read, err := ReadLog(dir)
	require.NoError(t, err)
	require.Greater(t, len(read.Presentation().Periods), 2)
	require.Equal(t, contentOf(t, air.Window(broadcast.Periods).Presentation), contentOf(t, read.Presentation()))
	require.Empty(t, read.Holes())
}

func TestAPowerCutCostsOnlyTheEnd(t *testing.T) {
	for name, lost := range map[string]int64{indexName: 30, mediaName: 3000} {
		dir := t.TempDir()
		log, err := OpenLog(dir, roomy)
		require.NoError(t, err)

		recordInto(t, log, broadcast.New(t, nil, time.Minute), 12)
		require.NoError(t, log.Close())
		length := log.Length()

		info, err := os.Stat(filepath.Join(dir, name))
		require.NoError(t, err)
		require.NoError(t, os.Truncate(filepath.Join(dir, name), info.Size()-lost))

		log, err = OpenLog(dir, roomy)
		require.NoError(t, err)
		require.InDelta(t, length, log.Length(), float64(2*time.Second), name)

		recordInto(t, log, broadcast.New(t, nil, time.Minute), 6)
		require.NoError(t, log.Close())

		read, err := ReadLog(dir)
		require.NoError(t, err)
		require.Greater(t, read.Length(), length+2*time.Second, name)
		require.Len(t, read.Holes(), 1, name)
		for _, segments := range contentOf(t, read.Presentation()) {
			require.NotContains(t, segments, []byte(nil), name)
		}
	}
}

func TestARecordingGoesOnFromTheLengthThatItHad(t *testing.T) {
	const step = 50 * time.Millisecond

	// The ends of a slot's tracks come one after another, and a crash may fall between them.
	for stop := 3 * time.Second; stop < 4*time.Second; stop += step {
		dir := t.TempDir()
		log, err := OpenLog(dir, roomy)
		require.NoError(t, err)

		air := broadcast.New(t, nil, time.Minute)
		air.Play(stop)
		require.NoError(t, log.Copy(air.Window(broadcast.Periods), Whole, 0))
		length := log.Length()
		require.NoError(t, log.Close())

		log, err = OpenLog(dir, roomy)
		require.NoError(t, err)
		recordInto(t, log, broadcast.New(t, nil, time.Minute), 3)
		require.NoError(t, log.Close())
		require.InDelta(t, length.Seconds(), log.Holes()[0].At, 0.05, "stopped after %v", stop)
	}
}

// Later releases must read this.
func TestTheIndexKeepsItsFormat(t *testing.T) {
	log, err := ReadLog("testdata/version1")
	require.NoError(t, err)
	require.InDelta(t, 2, log.Length().Seconds(), 0.1)

	content := contentOf(t, log.Presentation())
	require.Len(t, content, 2)
	for _, segments := range content {
		require.NotEmpty(t, segments[0])
	}
}
