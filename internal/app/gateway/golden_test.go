package gateway

import (
	"crypto/sha256"
	"flag"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/output/transcode"
	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
)

var update = flag.Bool("update", false, "rewrite the golden files")

var (
	// randomToken matches a timeline's token or a recording's id, where a URL has one.
	randomToken = regexp.MustCompile(`(follows=|["/])(?:[a-z2-7]{16}|[a-z2-7]{12})(-\d|/|&|<)`)
	playlistURI = regexp.MustCompile(`hls/[^"\n]+`)
	// mediaURI matches the segments, parts and init segments of a playlist, but no hint of a part that is to come.
	mediaURI = regexp.MustCompile(`(?m)(?:^|(?:MAP:|\d,)URI=")(\.\./[^"\n]+)`)
)

// transcript is what a player was given, with a checksum in the place of each binary answer.
type transcript struct {
	*home
	text strings.Builder
}

func (tr *transcript) document(url string) string {
	body := tr.get(url)
	fmt.Fprintf(&tr.text, "### %s\n%s", url, body)

	return body
}

func (tr *transcript) checksum(name, data string) {
	require.NotEmpty(tr.t, data, name)
	fmt.Fprintf(&tr.text, "### %s: %d bytes, %.8x\n", name, len(data), sha256.Sum256([]byte(data)))
}

// hls takes the master playlist below some path, each playlist that it names, and all their media.
func (tr *transcript) hls(base, query string) {
	seen := map[string]bool{}
	for _, uri := range playlistURI.FindAllString(tr.document(base+"master.m3u8"+query), -1) {
		if seen[uri] {
			continue
		}

		seen[uri] = true
		var media strings.Builder
		for _, match := range mediaURI.FindAllStringSubmatch(tr.document(base+uri), -1) {
			media.WriteString(tr.get(path.Join(base, "hls", match[1])))
		}

		tr.checksum("its media", media.String())
	}
}

// transportStream takes what stream.ts sends while some time passes.
func (tr *transcript) transportStream(url string, d time.Duration) {
	hangUp := tr.open(url)
	tr.play(d)
	tr.checksum(url, hangUp().Body.String())
}

func (tr *transcript) compareWith(name string) {
	got := randomToken.ReplaceAllString(tr.text.String(), "${1}TOKEN${2}")
	file := filepath.Join("testdata", name+".golden")
	if *update {
		require.NoError(tr.t, os.WriteFile(file, []byte(got), 0o644))
	}

	want, err := os.ReadFile(file)
	require.NoError(tr.t, err)
	require.Equal(tr.t, string(want), got)
}

// The demo's channels: one with two languages and captions, one with a new Period every few seconds, and MMTP.
const (
	pattern = "/live/3000-1/"
	periods = "/live/3000-2/"
	mmtp    = "/live/3000-3/"
)

// TestEachWayToPlayKeepsItsBytes is refreshed by -update. A change in a golden file is a change for every player.
func TestEachWayToPlayKeepsItsBytes(t *testing.T) {
	longSegments := station.Load(lls.ProtocolROUTE, 1, 1_000_000, 2)
	for name, way := range map[string]struct {
		lineup station.Lineup
		take   func(*transcript)
	}{
		"steady":      {take: takeSteady},
		"conversions": {take: takeConversions},
		"low-latency": {take: takeLowLatency},
		"fast-start":  {take: takeFastStart, lineup: longSegments},
		"time-shift":  {take: takeTimeShift},
		"recording":   {take: takeRecording},
		"ended":       {take: takeEnded},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				tr := &transcript{home: newHome(t, way.lineup)}
				way.take(tr)
				tr.compareWith(name)
			})
		})
	}
}

func takeSteady(tr *transcript) {
	tr.play(12 * time.Second)
	tr.document(pattern + "manifest.mpd")
	tr.document(mmtp + "manifest.mpd")
	tr.hls(pattern, "")
	tr.transportStream(pattern+"stream.ts", 3*time.Second)
	tr.transportStream(periods+"stream.ts?pace=fast", 6*time.Second)
}

// takeConversions has only the offer of conversions, since their bytes depend on the ffmpeg.
func takeConversions(tr *transcript) {
	tr.components.Renditions.Pool.FFmpeg = func() *transcode.FFmpeg {
		return &transcode.FFmpeg{Formats: []string{"avc1", "mp4a"}}
	}

	tr.play(4 * time.Second)
	tr.document(periods + "manifest.mpd")
	tr.document(periods + "manifest.mpd?latency=low")
	tr.document(periods + "master.m3u8")
}

func takeLowLatency(tr *transcript) {
	tr.play(4 * time.Second)
	tr.get(pattern + "manifest.mpd?latency=low")
	tr.play(3600 * time.Millisecond)
	tr.document(pattern + "manifest.mpd?latency=low")
	tr.hls(pattern, "?latency=low")
}

func takeFastStart(tr *transcript) {
	tr.play(100 * time.Millisecond)
	stream := tr.open(pattern + "stream.ts")
	tr.play(1200 * time.Millisecond)
	tr.document(pattern + "manifest.mpd?early=true&rewind=true")
	tr.play(1500 * time.Millisecond)
	tr.document(pattern + "manifest.mpd?early=true&rewind=true")
	tr.hls(pattern, "")
	tr.play(3 * time.Second)
	tr.checksum("stream.ts", stream().Body.String())
}

func takeTimeShift(tr *transcript) {
	tr.play(2 * time.Second)
	tr.get(periods + "manifest.mpd")
	tr.play(22 * time.Second)
	tr.document(periods + "manifest.mpd?rewind=true")
	tr.hls(periods, "?rewind=true")
}

func takeRecording(tr *transcript) {
	tr.play(7 * time.Second)
	recording := tr.record("3000-2", 9*time.Second)
	tr.play(5 * time.Second)
	tr.document(recording + "manifest.mpd")
	tr.hls(recording, "")
	tr.transportStream(recording+"stream.ts?pace=fast", time.Second)

	tr.play(6 * time.Second)
	tr.document(recording + "manifest.mpd")
	tr.hls(recording, "")
	tr.transportStream(recording+"stream.ts?pace=fast", 0)
	tr.checksum("file.ts", tr.get(recording+"file.ts"))
}

func takeEnded(tr *transcript) {
	tr.play(2 * time.Second)
	tr.get(mmtp + "manifest.mpd")
	tr.play(10 * time.Second)
	tr.receiver.Interrupt()
	tr.signal.End()
	synctest.Wait()

	tr.document(mmtp + "manifest.mpd")
	tr.document(mmtp + "manifest.mpd?rewind=true")
	tr.hls(mmtp, "")
	tr.transportStream(mmtp+"stream.ts?pace=fast", 0)
}
