package guide

import (
	"bytes"
	"fmt"
	"log/slog"
	"net/url"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/store"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/ntp"
	"github.com/atsc3gw/atsc3gw/internal/wire/sg"
)

var noon = time.Date(2026, 1, 1, 12, 0, 0, 0, time.UTC)

var sender = media.ServiceID{BSID: 1, Service: 9}

type fixture struct {
	*Guide
	t   testing.TB
	now time.Time
}

func newFixture(tb testing.TB) *fixture {
	tb.Helper()
	db, err := store.OpenDatabase("", slog.Default())
	require.NoError(tb, err)
	tb.Cleanup(db.Close)
	f := &fixture{t: tb, now: noon}
	f.Guide = New(db, func(uint16) time.Time { return f.now })
	return f
}

// open gives the fixture the guide of a folder.
func (f *fixture) open(dir string) *store.Database {
	db, err := store.OpenDatabase(dir, slog.Default())
	require.NoError(f.t, err)
	f.Guide = New(db, func(uint16) time.Time { return f.now })
	return db
}

func hour(n int) uint32 { return ntp.Seconds(noon.Add(time.Duration(n) * time.Hour)) }

func unit(fragments ...string) []byte {
	var entries []sg.Entry
	for _, text := range fragments {
		entries = append(entries, sg.Entry{TransportID: 1, Type: sg.TypeContent, XML: []byte(text)})
	}

	return sg.MarshalUnit(entries)
}

func (f *fixture) add(fragments ...string) bool {
	changed, err := f.AddFile(sender, unit(fragments...), f.now)
	require.NoError(f.t, err)
	return changed
}

func (f *fixture) declare(version int, ids ...string) {
	document := fmt.Sprintf(
		`<ServiceGuideDeliveryDescriptor id="d" version="%d"><DescriptorEntry><GroupingCriteria><TimeGroupingCriteria `+
			`startTime="1" endTime="2"/></GroupingCriteria><ServiceGuideDeliveryUnit><Fragment id="%s"/>`+
			`</ServiceGuideDeliveryUnit>`+
			`</DescriptorEntry></ServiceGuideDeliveryDescriptor>`,
		version,
		strings.Join(ids, `"/><Fragment id="`),
	)

	_, err := f.AddFile(sender, []byte(document), f.now)
	require.NoError(f.t, err)
}

func (f *fixture) respond(bsid int, form url.Values) []byte {
	var out bytes.Buffer
	require.NoError(f.t, f.Respond(&out, bsid, form, f.now))
	return out.Bytes()
}

func (f *fixture) titles() (titles []string) {
	for _, c := range f.Channels(nil) {
		for a := range f.Airings(&c, Query{}) {
			title := "?"
			if len(a.Names) > 0 {
				title = a.Names[0].Text
			}

			titles = append(titles, title)
		}
	}

	return titles
}

const service = `<Service id="s" globalServiceID="urn:s"><ServiceType>228</ServiceType>` +
	`<MajorChannelNum>5</MajorChannelNum><MinorChannelNum>1</MinorChannelNum></Service>`

func content(id, title, attributes string) string {
	return fmt.Sprintf(`<Content id=%q %s><ServiceReference idRef="s"/><Name lang="en">%s</Name></Content>`, id,
		attributes, title)
}

func schedule(id, content string, from, to int) string {
	return fmt.Sprintf(`<Schedule id=%q><ServiceReference idRef="s"/><ContentReference idRef=%q>`+
		`<PresentationWindow startTime="%d" endTime="%d"/></ContentReference></Schedule>`, id, content, hour(from),
		hour(to))
}

func TestVersionsValidityAndRemoval(t *testing.T) {
	f := newFixture(t)
	f.add(service, schedule("a", "c", 0, 9), content("c", "Law & Order", `version="4294967295"`))
	require.Equal(t, []string{"Law & Order"}, f.titles())
	require.True(t, f.add(content("c", "Wrapped", `version="1"`)))
	require.False(t, f.add(content("c", "Wrapped", `version="1"`), content("c", "Stale", `version="0"`)))

	f.add(content("c", "Later", fmt.Sprintf(`version="2" validFrom="%d"`, hour(1))))
	require.Equal(t, []string{"Wrapped"}, f.titles())
	f.now = f.now.Add(time.Hour)
	require.True(t, f.Tick())
	require.Equal(t, []string{"Later"}, f.titles())

	f.add(schedule("b", "other", 2, 3))
	require.Equal(t, []string{"Later", "?"}, f.titles(), "the later schedule trims the earlier")
	f.declare(1, "s", "a", "b", "c")
	f.declare(2, "s", "a", "c")
	require.Equal(t, []string{"Later"}, f.titles())
}

func TestMalformedFragmentCostsOnlyItself(t *testing.T) {
	f := newFixture(t)
	_, err := f.AddFile(
		sender,
		unit(service, "<Content id=", schedule("a", "c", 0, 1), content("c", "Fine", "")),
		f.now,
	)
	require.Error(t, err)
	require.Equal(t, []string{"Fine"}, f.titles())
}

func TestOldAiringsArePruned(t *testing.T) {
	f := newFixture(t)
	f.add(service, schedule("a", "old", 0, 1), content("old", "Old", ""), schedule("b", "new", 170, 171),
		content("new", "New", ""))
	f.now = f.now.Add(80 * time.Hour)
	require.True(t, f.Tick())
	f.Tick()
	require.Equal(t, []string{"New"}, f.titles())
	require.EqualValues(t, 3, f.index.Query("SELECT count(*) FROM fragments").Number())
}

func TestLinking(t *testing.T) {
	f := newFixture(t)
	f.add(service, `<Service id="2"/>`)
	received := func(id uint16, globalID string, major uint16) *media.Service {
		return &media.Service{
			ID:    media.ServiceID{BSID: 1, Service: id},
			Entry: lls.Service{GlobalID: globalID, Major: major, Minor: 1},
		}
	}

	linked := func(services ...*media.Service) (ids []string) {
		for _, c := range f.Channels(services) {
			if c.Received != nil && len(c.fragments) > 0 {
				ids = append(ids, c.ID)
			}
		}

		return ids
	}

	require.Equal(t, []string{"1-3"}, linked(received(2, "", 5), received(3, "urn:s", 9)), "by global id, not by id")
	require.Equal(t, []string{"1-4"}, linked(received(4, "urn:other", 5)), "by number")
}

func TestESGQueries(t *testing.T) {
	f := newFixture(t)
	news := strings.Replace(
		content("news", "News", `globalContentID="urn:news"`),
		"<Name",
		`<Genre href="x:35"/><Genre href="x:90"/><Name`,
		1,
	)

	f.add(
		service,
		`<Service id="t"><ServiceType>228</ServiceType><ServiceType>229</ServiceType></Service>`,
		news,
		schedule("a", "news", 0, 1),
		schedule("dangling", "none", 1, 2),
		content("future", "",
			fmt.Sprintf(`validFrom="%d" validTo="%d"`, hour(5), hour(6))),
	)

	f.declare(1, "s", "a")
	f.now = f.now.Add(time.Hour)
	f.add(content("late", "", ""))

	ids := regexp.MustCompile(`<(?:ServiceGuideDeliveryDescriptor|Service|Content|Schedule) [^>]*?id="([^"]*)"`)
	ask := func(query string) (answer []byte, found string) {
		form, err := url.ParseQuery(query)
		require.NoError(t, err)
		answer = f.respond(AllStations, form)
		for _, id := range ids.FindAllSubmatch(answer, -1) {
			found += " " + string(id[1])
		}

		return answer, strings.TrimSpace(found)
	}

	for query, want := range map[string]string{
		"type=sgdd":                                         "d urn:atsc3gw:sgdd:1",
		"type=sgdu":                                         "s t late news a dangling",
		"type=sgdd+sgdu&sgddID=d":                           "d s a",
		"type=sgdd%2Bsgdu&fragmentID=s":                     "d s",
		"type=sgdd&tgc-start=1&tgc-end=2":                   "d",
		"type=sgdd&ggc=x":                                   "",
		"type=sgdd&srvc=x&complete=true":                    "d urn:atsc3gw:sgdd:1",
		"fragmentID=s&fragmentID=news":                      "s news",
		"globalServiceID=urn:s":                             "s late news",
		"globalServiceID=urn:s&all=true":                    "s late news a dangling",
		"serviceType=228&serviceType=229":                   "t",
		"globalContentID=urn:news":                          "news a",
		"genre=x:35&genre=Local":                            "s news a",
		"genre=News&genre=Drama":                            "",
		"fragmentType=3&bsms=x":                             "a dangling",
		"fragmentEncoding=1":                                "",
		"fragmentType=3&consistent=true":                    "s news a",
		fmt.Sprint("fragmentID=future&validFrom=", hour(5)): "future",
		fmt.Sprint("fragmentID=future&validTo=", hour(5)):   "",
		fmt.Sprint("modified-since=", hour(0)):              "late",
	} {
		answer, got := ask(query)
		require.Equal(t, want, got, query)
		require.Contains(t, string(answer), `status="0"`)
	}

	answer, _ := ask("all=true")
	version := regexp.MustCompile(`lastResponseVersion="(\d+)"`).FindSubmatch(answer)[1]
	for query, status := range map[string]string{
		"all=true&lastResponseVersion=" + string(version): "16",
		"bcastrelease=1.1": "12",
	} {
		answer, got := ask(query)
		require.Contains(t, string(answer), `status="`+status+`"`)
		require.True(t, got == "" && bytes.HasSuffix(answer, []byte("</SGResponse>")))
	}
}
