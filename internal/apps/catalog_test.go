package apps

import (
	"fmt"
	"log/slog"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/live"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/store"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/wire/sls"
)

var service = media.ServiceID{BSID: 1, Service: 1}

func newCatalog(t *testing.T, quota int64, held, dwd []byte) (*Catalog, *clock.Manual) {
	t.Helper()
	db, err := store.OpenDatabase("", slog.Default())
	require.NoError(t, err)
	now := clock.NewManual(time.Date(2016, 7, 17, 9, 0, 0, 0, time.UTC))
	c := &Catalog{Store: live.NewStore(now, time.Minute, 1), Files: live.NewFiles(db, quota)}
	c.Store.NewFeed("", now.Now).UpdateService(&media.Service{
		ID:        service,
		Fragments: []sls.Fragment{{Kind: sls.KindHELD, Data: held}, {Kind: sls.KindDWD, Data: dwd}},
	})

	return c, now
}

func put(t *testing.T, c *Catalog, files ...media.File) {
	t.Helper()
	for _, f := range files {
		_, err := c.Files.Put(service, &f)
		require.NoError(t, err)
	}
}

func TestATSCsExampleLifecycle(t *testing.T) {
	c, now := newCatalog(
		t,
		live.DefaultQuota,
		testkit.Corpus(t, "schemas/HELD-Example2-20190122.xml"),
		testkit.Corpus(t, "schemas/DWD-Example3-20180830.xml"),
	)

	states := func() (all []string) {
		for _, app := range c.List() {
			all = append(all, fmt.Sprint(app.State, " ", app.Preferred))
		}

		return all
	}

	put(t, c, media.File{Name: "p1a/index.html", Package: "app"}, media.File{Name: "p2/index.html", TSI: 45})
	require.Equal(t, []string{"loading false", "ready true", "scheduled false", "scheduled false"}, states())
	now.Advance(time.Hour)
	require.Equal(t, []string{"expired false", "expired false", "ready false", "loading true"}, states())
	window := c.List()[0].Windows[2]
	require.Equal(t, []any{uint32(2), []uint32{4, 5, 6}}, []any{window.Label, window.Contexts["A.xyz.com"]})
}

func TestContextsKeepTheirOwnFiles(t *testing.T) {
	c, now := newCatalog(t, live.DefaultQuota, []byte(`<HELD>
		<HTMLEntryPackage appContextId="a" bcastEntryPageUrl="i?x" default="true" lctTSIRef="1"
		clearAppContextCacheDate="2016-07-17T10:00:00Z"/>
		<HTMLEntryPackage appContextId="b" bcastEntryPageUrl="i" requiredCapabilities="0800"/>
		<HTMLEntryPackage appContextId="c" bbandEntryPageUrl="https://tv.example/"/></HELD>`), nil)

	put(t, c, media.File{Name: "i", TSI: 1, Data: []byte("a")}, media.File{
		Name:        "i",
		TSI:         1,
		AppContexts: []string{"b"},
		Data:        []byte("bb"),
	})

	size := func(context Context, name string) int {
		file, _ := c.Find(context, name)
		return file.Size
	}

	require.Equal(t, []int{1, 2, 0, 0, 0},
		[]int{
			size(Context{BSID: 1, ID: "a"}, "/i"),
			size(Context{BSID: 1, ID: "b"}, "i"),
			size(Context{BSID: 1, ID: "c"}, "i"),
			size(Context{BSID: 2, ID: "a"}, "i"),
			size(Context{BSID: 1, ID: "c"}, "../a/i"),
		})

	apps := c.List()
	require.Equal(t, []State{StateReady, StateUnsupported, StateBroadband}, []State{
		apps[0].State, apps[1].State, apps[2].State,
	})

	require.False(t, c.ClearCaches())
	now.Advance(time.Hour)
	require.True(t, c.ClearCaches())
	require.Equal(t, []int{0, 2}, []int{size(Context{BSID: 1, ID: "a"}, "i"), size(Context{BSID: 1, ID: "b"}, "i")})
}

func TestQuotaDropsWhatWasUnusedLongest(t *testing.T) {
	c, _ := newCatalog(t, 25_000, nil, nil)
	has := func(name string) bool {
		_, found := c.Find(Context{BSID: 1, ID: "a"}, name)
		return found
	}

	file := func(name string) media.File {
		return media.File{Name: name, AppContexts: []string{"a"}, Data: make([]byte, 10_000)}
	}
	put(t, c, file("used"), file("unused"))
	require.True(t, has("used"))
	put(t, c, file("new"))
	require.Equal(t, []bool{true, false, true}, []bool{has("used"), has("unused"), has("new")})
}
