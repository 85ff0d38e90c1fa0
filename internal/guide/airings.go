package guide

import (
	"slices"
	"strings"
	"time"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/atsc3gw/atsc3gw/internal/wire/sg"
)

// Airing is one showing of a programme.
type Airing struct {
	Channel                    *Channel
	Start, End                 time.Time
	ContentID, GlobalContentID string
	// BSID names the broadcast stream whose guide lists the airing.
	BSID uint16
	// Details is empty while the Content fragment has not arrived.
	sg.Details
}

// Query selects airings. Its zero value selects all.
type Query struct {
	From, To time.Time
	// Search is words that must each begin a word of the title, description or genres.
	Search string
	// Limit bounds the airings of each channel, unless it is 0.
	Limit int
}

// Airings returns those of a channel that overlap the query's time, in order.
func (g *Guide) Airings(c *Channel, q Query) (airings []Airing) {
	g.mu.Lock()
	defer g.mu.Unlock()

	timetable := g.timetableOf(c)
	terms := strings.Fields(fold(q.Search))
	for _, s := range timetable[firstEndingAfter(timetable, q.From):] {
		if (!q.To.IsZero() && !s.Start.Before(q.To)) || (q.Limit > 0 && len(airings) == q.Limit) {
			break
		}

		airing := Airing{Channel: c, Start: s.Start, End: s.End, ContentID: s.Content, BSID: s.station.id.BSID}
		content := s.station.fragments[fragmentKey{kind: sg.TypeContent, id: s.Content}]
		if content != nil && (content.validAt(c.Now) || content.validAt(s.Start)) {
			airing.Details = content.Details
			airing.GlobalContentID = content.GlobalID
		}

		if len(airing.Ratings) == 0 {
			airing.Ratings = c.Ratings
		}

		if q.Search == "" || (content != nil && len(terms) > 0 && content.matches(terms)) {
			airings = append(airings, airing)
		}
	}

	return airings
}

// matches reports whether each term begins a word of the fragment's names, descriptions or genres.
func (f *fragment) matches(terms []string) bool {
	if f.words == "" {
		words := slices.Clone(f.Genres)
		for _, text := range slices.Concat(f.Names, f.Descriptions) {
			words = append(words, text.Text)
		}

		f.words = " " + fold(strings.Join(words, " "))
	}

	return !slices.ContainsFunc(terms, func(term string) bool {
		if term[0] < unicode.MaxASCII { // other scripts may not put spaces between words
			term = " " + term
		}

		return !strings.Contains(f.words, term)
	})
}

// fold makes text comparable whatever its case, accents and punctuation.
func fold(text string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case unicode.Is(unicode.Mn, r), r == '\'', r == '’':
			return -1
		case unicode.IsLetter(r), unicode.IsNumber(r):
			return unicode.ToLower(r)
		}

		return ' '
	}, norm.NFKD.String(text))
}

// Reference names a fragment of a channel.
type Reference struct {
	BSID uint16
	// Service is the one that sends its guide, or 0 for any.
	Service uint16
	Type    sg.Type
	ID      string
}

// References lists a channel's Service fragments, their Schedules and the Content that those air.
func (g *Guide) References(c *Channel) (references []Reference) {
	g.mu.Lock()
	defer g.mu.Unlock()

	for _, service := range c.fragments {
		s := service.station
		selected := map[*fragment]bool{service: true}
		for schedule := range s.schedules[service.ID] {
			selected[schedule] = true
		}

		s.resolveReferences(selected)
		for _, f := range inOrder(selected) {
			references = append(references, Reference{BSID: s.id.BSID, Service: s.id.Service, Type: f.Type, ID: f.ID})
		}
	}

	return references
}

// Fragment returns a fragment as well-formed XML, or nil.
func (g *Guide) Fragment(r Reference) []byte {
	g.mu.Lock()
	defer g.mu.Unlock()

	for _, s := range g.stationsInOrder() {
		f := s.fragments[fragmentKey{kind: r.Type, id: r.ID}]
		if f != nil && s.id.BSID == r.BSID && (r.Service == 0 || r.Service == s.id.Service) {
			return f.wellFormed()
		}
	}

	return nil
}
