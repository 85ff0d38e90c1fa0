package xmltv

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/atsc3gw/atsc3gw/internal/guide"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

// gracenoteID matches the id of an episode, a show, a film or a sports event.
var gracenoteID = regexp.MustCompile(`\b((?:EP|SH|MV|SP)\d{8})\.?(\d{4})\b`)

// addEpisodeNumbers lets media servers record a series. Plex takes a programme without any for a film, and Jellyfin
// needs a season and an episode, for which the year and the minute in it stand.
func addEpisodeNumbers(e xmldoc.Element, a *guide.Airing) {
	isFilm := slices.Contains(a.Genres, "Movie")
	if id := gracenoteID.FindStringSubmatch(a.ContentID + " " + a.GlobalContentID); id != nil {
		e.AddText("episode-num", id[1]+"."+id[2]).Set("system", "dd_progid")
		isFilm = isFilm || strings.HasPrefix(id[1], "MV")
	}

	if !isFilm {
		start := a.Start.UTC()
		episode := start.YearDay()*10_000 + start.Hour()*100 + start.Minute()
		// These numbers count from zero.
		e.AddText("episode-num", fmt.Sprintf("%d.%d.", start.Year()-1, episode-1)).Set("system", "xmltv_ns")
	}
}
