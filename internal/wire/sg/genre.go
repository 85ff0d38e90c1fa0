package sg

import (
	"strings"

	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

const (
	genreScheme = "http://www.atsc.org/XMLSchemas/mh/2009/1.0/genre-cs/"
	firstGenre  = 0x20
)

// genres are the terms of A/153 Part 4 Annex B, which are the codes of A/65 Table 6.20.
var genres = strings.Split("Education,Entertainment,Movie,News,Religious,Sports,Other,Action,Advertisement,Animated,"+
	"Anthology,Automobile,Awards,Baseball,Basketball,Bulletin,Business,Classical,College,Combat,Comedy,Commentary,"+
	"Concert,"+
	"Consumer,Contemporary,Crime,Dance,Documentary,Drama,Elementary,Erotica,Exercise,Fantasy,Farm,Fashion,"+
	"Fiction,Food,"+
	"Football,Foreign,Fund Raiser,Game/Quiz,Garden,Golf,Government,Health,High "+
	"School,History,Hobby,Hockey,Home,Horror,"+
	"Information,Instruction,International,Interview,Language,Legal,Live,Local,Math,Medical,Meeting,Military,"+
	"Miniseries,"+
	"Music,Mystery,National,Nature,Police,Politics,Premier,Prerecorded,Product,Professional,Public,Racing,Reading,"+
	"Repair,"+
	"Repeat,Review,Romance,Science,Series,Service,Shopping,Soap "+
	"Opera,Special,Suspense,Talk,Technical,Tennis,Travel,Variety,"+
	"Video,Weather,Western,Art,Auto Racing,Aviation,Biography,Boating,Bowling,Boxing,Cartoon,Children,Classic "+
	"Film,Community,"+
	"Computers,Country Music,Court,Extreme Sports,Family,Financial,Gymnastics,Headlines,Horse "+
	"Racing,Hunting/Fishing/Outdoors,"+
	"Independent,Jazz,Magazine,Motorcycle "+
	"Racing,Music/Film/Books,News-International,News-Local,News-National,News-Regional,"+
	"Olympics,Original,Performing Arts,Pets/Animals,Pop,Rock & Roll,Sci-Fi,Self "+
	"Improvement,Sitcom,Skating,Skiing,Soccer,"+
	"Track/Field,True,Volleyball,Wrestling", ",")

// GenreName returns the name of a Genre's href or term id, or "" if it has none.
func GenreName(href string) string {
	term, _ := xmldoc.ParseUint[uint8](href[strings.LastIndexByte(href, ':')+1:])
	if i := int(term) - firstGenre; i >= 0 && i < len(genres) {
		return genres[i]
	}

	return ""
}
