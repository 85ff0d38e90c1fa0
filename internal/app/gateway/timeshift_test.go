package gateway

import (
	"crypto/sha256"
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"path"
	"regexp"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/testkit/broadcast"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
)

var (
	oneChannel = station.Load(lls.ProtocolROUTE, 1, 0, 1)

	availabilityStart = regexp.MustCompile(`availabilityStartTime="([^"]+)"`)
	manifestLocation  = regexp.MustCompile(`<Location>http://localhost([^<]+)</Location>`)
)

// pausedViewer holds a channel, and remembers all that its rewinding playlists have ever listed.
type pausedViewer struct {
	*home
	channel   string
	playlists []string
	// listed holds each playlist's segments by their numbers, and checksums the bytes of each URI.
	listed    map[string]map[int]testkit.PlaylistSegment
	checksums map[string][sha256.Size]byte
}

func newPausedViewer(h *home, channel string) *pausedViewer {
	h.play(5 * time.Second)
	hangUp := h.open(channel + "hold")
	h.t.Cleanup(func() { hangUp() })

	return &pausedViewer{
		home:      h,
		channel:   channel,
		playlists: playlistURI.FindAllString(h.get(channel+"master.m3u8?rewind=true"), -1),
		listed:    map[string]map[int]testkit.PlaylistSegment{},
		checksums: map[string][sha256.Size]byte{},
	}
}

// look reads the playlists as a player does, and returns how many seconds of picture and of gaps they list. It fails
// if a number has changed its meaning, or if a segment is missing or has other bytes than before.
func (v *pausedViewer) look() (picture, gaps float64) {
	v.t.Helper()
	for _, playlist := range v.playlists {
		if v.listed[playlist] == nil {
			v.listed[playlist] = map[int]testkit.PlaylistSegment{}
		}

		picture, gaps = 0, 0
		for _, segment := range testkit.ReadPlaylist(v.t, v.get(v.channel+playlist)) {
			v.check(playlist, segment)
			if segment.Gap {
				gaps += segment.Seconds
			} else {
				picture += segment.Seconds
			}
		}
	}

	return picture, gaps // the picture's playlist is the last
}

func (v *pausedViewer) check(playlist string, segment testkit.PlaylistSegment) {
	v.t.Helper()
	if before, wasListed := v.listed[playlist][segment.Number]; wasListed {
		require.Equal(v.t, before, segment, playlist)
	}

	v.listed[playlist][segment.Number] = segment
	require.Less(v.t, segment.Seconds, 1.5, "no segment is longer than the target duration")
	for uri := range strings.FieldsSeq(segment.URI + " " + segment.Map) {
		sum := sha256.Sum256([]byte(v.get(path.Join(v.channel, "hls", uri))))
		if before, wasFetched := v.checksums[uri]; wasFetched {
			require.Equal(v.t, before, sum, uri)
		}

		v.checksums[uri] = sum
	}
}

// interrupt has no signal for a while. begin and end say what the tuner does meanwhile.
func (h *home) interrupt(d time.Duration, begin, end func()) {
	begin()
	h.isOffAir = true
	h.play(d)
	h.isOffAir = false
	end()
}

// interruptions returns the ways in which a service can go without media for a while.
func (h *home) interruptions(id media.ServiceID) map[string]func(time.Duration) {
	service := h.components.Store.Service(id)
	return map[string]func(time.Duration){
		"an outage": func(d time.Duration) { h.interrupt(d, func() {}, func() {}) },
		"a lost tuner": func(d time.Duration) {
			h.interrupt(d, func() { service.SetDormant(true) }, func() { service.SetDormant(false) })
		},
		"another stream": func(d time.Duration) {
			fallBack := func() { service.UseDeviceStream(media.SourceTuner) }
			h.interrupt(d, fallBack, func() { service.UseDeviceStream("") })
		},
	}
}

func TestThePauseOutlivesAnInterruption(t *testing.T) {
	for _, kind := range []string{"an outage", "a lost tuner", "another stream"} {
		for _, length := range []time.Duration{15 * time.Second, 100 * time.Second} {
			t.Run(fmt.Sprint(kind, " of ", length), func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) {
					v := newPausedViewer(newHome(t, oneChannel), pattern)
					v.play(20 * time.Second)
					before, _ := v.look()
					require.InDelta(t, 24, before, 1.5)
					anchor := availabilityStart.FindStringSubmatch(v.get(pattern + "manifest.mpd?rewind=true"))[1]

					v.interruptions(broadcast.Pattern)[kind](length)
					meanwhile, _ := v.look()
					require.InDelta(t, before, meanwhile, 1.5, "what was kept plays while nothing arrives")

					v.play(20 * time.Second)
					picture, gaps := v.look()
					require.InDelta(t, before+20, picture, 2.5)
					require.InDelta(t, length.Seconds(), gaps, 2.5, "the playlist keeps up with the clock")

					manifest := v.get(pattern + "manifest.mpd?rewind=true")
					require.Contains(t, manifest, `availabilityStartTime="`+anchor[:len("2027-01-15T08:00:00")])
				})
			})
		}
	}
}

func TestThePauseUnderRandomInterruptions(t *testing.T) {
	for seed := range uint64(6) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				random := rand.New(rand.NewPCG(seed, 0))
				some := func(most time.Duration) time.Duration { return time.Duration(random.Int64N(int64(most))) }
				id := []media.ServiceID{broadcast.Pattern, broadcast.Periods, broadcast.MMTP}[seed%3]

				v := newPausedViewer(newHome(t, nil), "/live/"+id.String()+"/")
				kinds := []string{"an outage", "a lost tuner", "another stream"}
				for range 4 {
					v.interruptions(id)[kinds[random.IntN(len(kinds))]](some(50 * time.Second))
					v.play(some(2 * time.Second))
					v.look()
					v.play(some(8 * time.Second))
				}

				v.play(6 * time.Second)
				picture, gaps := v.look()
				require.InDelta(t, v.clock.Now().Sub(broadcast.Start).Seconds(), picture+gaps, 3)
			})
		})
	}
}

func TestAFastStartIsNotSlowedByAnotherViewersPause(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		v := newPausedViewer(newHome(t, station.Load(lls.ProtocolROUTE, 1, 1_000_000, 2)), pattern)
		v.play(15 * time.Second)
		v.interruptions(broadcast.Pattern)["a lost tuner"](10 * time.Second)

		answer := v.open(pattern + "manifest.mpd?early=true&rewind=true")
		v.play(1500 * time.Millisecond)
		first := answer().Body.String()
		require.Contains(t, first, `start="PT0S"`)
		require.NotContains(t, first, ` r="`, "only the arriving segment is listed")

		// The player goes on without "early", and must stay on its timeline when that has left the window.
		v.play(20 * time.Second)
		location := manifestLocation.FindStringSubmatch(first)[1]
		token := regexp.MustCompile(`follows=(\w+)`).FindStringSubmatch(location)[1]
		later := v.get(pattern + "manifest.mpd?rewind=true&follows=" + token)
		firstSegment := regexp.MustCompile(`(?s)<Period id="\d+" start="PT0S">.*?media="([\w-]+)/.*?<S t="(\d+)"`)
		require.Equal(t, firstSegment.FindStringSubmatch(first)[1:], firstSegment.FindStringSubmatch(later)[1:])

		name := firstSegment.FindStringSubmatch(later)
		require.NotEmpty(t, v.get(pattern+name[1]+"/"+name[2]+".m4s"))
	})
}

func TestAnInterruptionLongerThanThePauseStartsItOver(t *testing.T) {
	for _, kind := range []string{"an outage", "a lost tuner"} {
		synctest.Test(t, func(t *testing.T) {
			h := newHome(t, oneChannel, func(c *Config) { c.Pause = 40 * time.Second })
			v := newPausedViewer(h, pattern)
			v.play(20 * time.Second)
			v.interruptions(broadcast.Pattern)[kind](time.Minute)
			v.play(20 * time.Second)

			picture, gaps := v.look()
			require.InDelta(t, 19, picture, 2, kind)
			require.Less(t, gaps, 4.0, kind)
		})
	}
}

func TestThePauseGoesOnWhenItsDiskComesBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		// With so small a quota, each few seconds need a new file.
		h := newHome(t, nil, func(c *Config) { c.PauseQuota = 8 << 20 })
		v := newPausedViewer(h, periods)
		v.play(15 * time.Second)

		dir := h.config.PauseDir
		require.NoError(t, os.Rename(dir, dir+".away"))
		require.NoError(t, os.WriteFile(dir, nil, 0o600))
		v.play(30 * time.Second)
		require.Contains(t, v.get("/api/v1/status"), "nothing can be kept")
		require.NoError(t, os.Remove(dir))
		require.NoError(t, os.Rename(dir+".away", dir))

		v.play(15 * time.Second)
		picture, gaps := v.look()
		require.Positive(t, gaps)
		require.Greater(t, picture, 35.0)
		require.InDelta(t, 64, picture+gaps, 2)
	})
}

func TestAMediaServersStreamWritesNothingToDisk(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h := newHome(t, oneChannel)
		h.play(3 * time.Second)
		hangUp := h.open(pattern + "stream.ts")
		h.play(20 * time.Second)
		answer := hangUp()
		require.Equal(t, http.StatusOK, answer.Code)
		require.Greater(t, answer.Body.Len(), 100_000)

		files, err := os.ReadDir(h.config.PauseDir)
		require.NoError(t, err)
		require.Empty(t, files)
	})
}
