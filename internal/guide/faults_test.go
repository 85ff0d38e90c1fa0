package guide

import (
	"bytes"
	"fmt"
	"log/slog"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/store"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/rating"
	"github.com/atsc3gw/atsc3gw/internal/wire/sg"
)

func (f *fixture) addFrom(id media.ServiceID, fragments ...string) {
	_, err := f.AddFile(id, unit(fragments...), f.now)
	require.NoError(f.t, err)
}

func TestAnOverlapTrims(t *testing.T) {
	f := newFixture(t)
	f.add(service, content("a", "News", ""), content("b", "Film", ""), schedule("later", "b", 1, 3))
	f.add(schedule("overrun", "a", 0, 2))

	airings := slices.Collect(f.Airings(&f.Channels(nil)[0], Query{}))
	require.Equal(t, []string{"News", "Film"}, f.titles())
	require.Equal(t, noon.Add(2*time.Hour), airings[1].Start)
}

func TestAStationsOwnGuideBeatsACopy(t *testing.T) {
	f := newFixture(t)
	f.add(service, content("a", "Election", ""), schedule("d", "a", 0, 2))
	f.addFrom(media.ServiceID{BSID: 2, Service: 9}, service, content("x", "Quiz", ""), schedule("d", "x", 0, 1))

	received := &media.Service{ID: media.ServiceID{BSID: 1, Service: 1}, Entry: lls.Service{GlobalID: "urn:s"}}
	airings := slices.Collect(f.Airings(&f.Channels([]*media.Service{received})[0], Query{}))
	require.Len(t, airings, 1)
	require.Equal(t, "a", airings[0].ContentID)

	require.NotContains(t, string(f.respond(1, nil)), "Quiz")
	require.Contains(t, string(f.respond(AllStations, nil)), "Quiz")
}

func TestTwoGuidesInOneStream(t *testing.T) {
	f := newFixture(t)
	f.add(service, content("1", "News", ""), schedule("d", "1", 0, 1))
	other := strings.NewReplacer("urn:s", "urn:t", ">5<", ">6<").Replace(service)
	f.addFrom(media.ServiceID{BSID: 1, Service: 8}, other, content("1", "Film", ""), schedule("d", "1", 0, 1))
	require.Equal(t, []string{"News", "Film"}, f.titles())
}

func TestAGuideWithoutItsSenderIsAdopted(t *testing.T) {
	db, err := store.OpenDatabase(t.TempDir(), slog.Default())
	require.NoError(t, err)
	defer db.Close()

	f := newFixture(t)
	reopen := func() {
		require.NoError(t, db.Flush())
		f.Guide = New(db, func(uint16) time.Time { return f.now })
	}

	for key, document := range map[string]string{"1 1 false s": service, "1 3 false d": schedule("d", "a", 0, 1)} {
		db.Put(store.TableGuide, key, map[string]any{"bsid": 1, "modified": noon, "xml": []byte(document)})
	}

	reopen()
	f.add(content("a", "News", ""))
	reopen()
	require.Equal(t, []string{"News"}, f.titles())
	require.Len(t, f.stations, 1)

	// Its station is then never heard again.
	for range 4 {
		f.Tick()
		f.now = f.now.Add(10 * 24 * time.Hour)
	}

	f.Tick()
	require.Empty(t, f.stations)
}

func TestTheGuideMovesOutOfAnEarlierDatabase(t *testing.T) {
	dir := t.TempDir()
	f := newFixture(t)
	db := f.open(dir)
	for key, document := range map[string]string{
		"1 1 false s":    service,
		"1 2 false a":    content("a", "News", ""),
		"1 2 true a":     content("a", "Later", fmt.Sprintf(`validFrom="%d"`, hour(1))),
		"1 3 false d":    schedule("d", "a", 0, 9),
		"descriptor 1 x": `<ServiceGuideDeliveryDescriptor id="the-sgdd"/>`,
		"unreadable":     "<",
	} {
		isUpcoming := strings.Contains(key, "true")
		db.Put(
			store.TableGuide,
			key,
			map[string]any{"bsid": 1, "modified": noon, "upcoming": isUpcoming, "xml": []byte(document)},
		)
	}

	db.Close()
	f.open(dir).Close()
	db = f.open(dir)
	defer db.Close()

	var left []string
	store.Load(db, store.TableGuide, func(key string, _ *record) { left = append(left, key) })
	require.Equal(t, []string{"unreadable"}, left)
	require.Equal(t, []string{"News"}, f.titles())
	require.Contains(t, string(f.respond(1, nil)), "the-sgdd")

	f.now = f.now.Add(time.Hour)
	f.add(service)
	require.True(t, f.Tick())
	require.Equal(t, []string{"Later"}, f.titles())
}

func TestSearch(t *testing.T) {
	f := newFixture(t)
	f.add(service, content("a", "Café d'Été: the \"Movie\"", ""), content("b", "저녁뉴스 9", ""),
		schedule("1", "a", 0, 1), schedule("2", "b", 1, 2))
	found := func(text string) (ids string) {
		for a := range f.Airings(&f.Channels(nil)[0], Query{Matches: f.Search(text)}) {
			ids += a.ContentID
		}

		return ids
	}

	for text, want := range map[string]string{
		"": "ab", "CAFE mov": "a", "dete": "a", "ovie": "", "cafe 9": "", "뉴스": "b", `"the* OR`: "", "?!": "",
	} {
		require.Equal(t, want, found(text), text)
	}

	f.add(content("a", "Quiz", `version="2"`))
	require.Empty(t, found("cafe"))
	require.Equal(t, "a", found("quiz"))
}

// writerFunc lets a test act between the writes of an answer.
type writerFunc func([]byte) (int, error)

func (w writerFunc) Write(data []byte) (int, error) { return w(data) }

func TestAFragmentThatIsReplacedDuringAnAnswerCostsOnlyItself(t *testing.T) {
	f := newFixture(t)
	f.add(service, content("a", "News", ""), schedule("d", "a", 0, 1))
	var answer bytes.Buffer
	require.NoError(t, f.Respond(writerFunc(func(data []byte) (int, error) {
		f.add(content("a", "A longer title", `version="2"`))
		return answer.Write(data)
	}), 1, url.Values{"type": {"sgdu"}}, f.now))

	_, unit, _ := bytes.Cut(answer.Bytes(), []byte("</SGResponse>"))
	entries, err := sg.ParseUnit(unit)
	require.NoError(t, err)
	require.Len(t, entries, 2)
	require.Equal(t, schedule("d", "a", 0, 1), string(entries[1].XML))
}

func TestANewEditionTakesOverOnlyOnceItHasCome(t *testing.T) {
	f := newFixture(t)
	f.declare(1, "s", "a", "d1")
	f.add(service, content("a", "News", ""), schedule("d1", "a", 0, 1))
	f.declare(2, "s", "b", "d2")
	require.Equal(t, []string{"News"}, f.titles())

	f.add(content("b", "Film", ""), schedule("d2", "b", 1, 2))
	require.Equal(t, []string{"Film"}, f.titles())
}

func TestVersionsComeEarlyOrRestart(t *testing.T) {
	f := newFixture(t)
	f.add(service, schedule("d", "a", 0, 9), content("a", "Coming", fmt.Sprintf(`version="8" validFrom="%d"`, hour(5))))
	f.add(content("a", "Now", `version="7"`))
	require.Equal(t, []string{"Now"}, f.titles())

	f.now = f.now.Add(20 * time.Minute)
	f.add(content("a", "Restarted", `version="0"`))
	require.Equal(t, []string{"Restarted"}, f.titles())
}

func TestABadDescriptionCostsNoTitleAndIsServedWellFormed(t *testing.T) {
	for _, bad := range []string{
		`<Description text="a & b"/>`,
		"<Description text=\"a\x19s &#25;\"/>",
		`<Description text="age <7"/>`,
		`<Description>age <7</Description>`,
		`<Description>a <b>bold claim</Description>`,
		"<Description text=\"\xec\x86\"/>",
		`<sa:Features a="1" a="2"/>`,
	} {
		f := newFixture(t)
		f.add(service, schedule("d", "a", 0, 1), `<Content id="a"><Name text="저녁 뉴스"/>`+bad+`</Content>`)
		require.Equal(t, []string{"저녁 뉴스"}, f.titles(), bad)

		_, complaints := testkit.Run(t, f.Fragment(Reference{BSID: 1, Type: sg.TypeContent, ID: "a"}), "xmllint", "-")
		require.Empty(t, complaints, bad)
	}
}

func TestOMAsOwnDetails(t *testing.T) {
	f := newFixture(t)
	f.add(service, schedule("d", "a", 0, 1), `<Content id="a"><ParentalRating>TV-MA</ParentalRating>`+
		`<AudioLanguage languageSDPTag="es">Spanish</AudioLanguage><Length>PT1H</Length>`+
		`<ReleaseDate>1999-07-04T00:00:00</ReleaseDate></Content>`)

	require.Equal(t, sg.Details{
		Ratings:        []rating.Rating{{Description: "TV-MA"}},
		AudioLanguages: []string{"es"},
		LengthSeconds:  3600,
		Released:       "1999-07-04",
	}, slices.Collect(f.Airings(&f.Channels(nil)[0], Query{}))[0].Details)
}
