package httpapi_test

import (
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
)

var partURI = regexp.MustCompile(`#EXT-X-PART:.*URI="\.\./([^"]+)`)

// listedParts watches the first channel in low latency for a while, and returns the paths of the parts that each of
// its playlists then lists.
func (a *api) listedParts() (all [][]string) {
	master := a.get("/live/3000-1/master.m3u8?latency=low")
	a.Play(6500 * time.Millisecond)

	for _, playlist := range regexp.MustCompile(`hls/[^"\s]+`).FindAllString(master, -1) {
		var paths []string
		for _, match := range partURI.FindAllStringSubmatch(a.get("/live/3000-1/"+playlist), -1) {
			paths = append(paths, "/live/3000-1/"+match[1])
		}

		require.NotEmpty(a.t, paths)
		all = append(all, paths)
	}

	return all
}

func TestAPartOutlastsItsListing(t *testing.T) {
	for _, protocol := range []lls.Protocol{lls.ProtocolROUTE, lls.ProtocolMMTP} {
		a := newAPI(t, station.Load(protocol, 1, 300_000, 2), 5, "")
		parts := map[string]string{}
		for _, paths := range a.listedParts() {
			for _, path := range paths {
				parts[path] = a.get(path)
			}
		}

		a.Play(20 * time.Second)
		for path, before := range parts {
			require.Equal(t, before, a.get(path), path)
		}
	}
}

func TestAHintedPartThatNeverComesIsEmpty(t *testing.T) {
	a := newAPI(t, station.Load(lls.ProtocolROUTE, 1, 300_000, 2), 5, "")
	paths := a.listedParts()[0]
	segment, _, _ := strings.Cut(paths[0], ".")

	count := 0
	for strings.HasPrefix(paths[count], segment) {
		count++
	}

	require.Equal(t, string(bmff.Make("free")), a.get(fmt.Sprintf("%s.%d.m4s", segment, count)))
	require.Equal(t, http.StatusNotFound, a.do(fmt.Sprintf("GET %s.%d.m4s", segment, count+1)).Code)
}
