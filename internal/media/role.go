package media

import (
	"slices"
	"strings"

	"golang.org/x/text/language"

	"github.com/atsc3gw/atsc3gw/internal/base/fold"
	"github.com/atsc3gw/atsc3gw/internal/wire/mpd"
)

// The roles that tell a viewer's choices apart. DASH has others too (ISO/IEC 23009-1 §5.8.5.5).
const (
	RoleMain        = "main"
	RoleDescription = "description"
	RoleStaggercast = "staggercast"
	RoleEasyReader  = "easyreader"
)

// roleTitles says in a viewer's words what each role but the main one is.
var roleTitles = map[string]string{
	RoleDescription:                  "audio description",
	RoleEasyReader:                   "easy to read",
	"commentary":                     "commentary",
	"emergency":                      "emergency information",
	"enhanced-audio-intelligibility": "clear speech",
}

// audioPurposeScheme marks audio description with the value 1 (TV-Anytime; DVB-DASH §6.1.2).
const audioPurposeScheme = "urn:tva:metadata:cs:AudioPurposeCS:2007"

// Role returns what a track is for. Stations call the programme's own sound main, dub or nothing at all, and
// its captions main, caption or subtitle, so all of those count as main.
func (t *Track) Role() string {
	describes := func(d mpd.Descriptor) bool {
		return d == mpd.Descriptor{Scheme: mpd.RoleScheme, Value: RoleDescription} ||
			d == mpd.Descriptor{Scheme: audioPurposeScheme, Value: "1"}
	}

	switch {
	case t.IsStaggercast():
		return RoleStaggercast
	case slices.ContainsFunc(t.Roles, describes), slices.ContainsFunc(t.Accessibility, describes):
		return RoleDescription
	}

	for _, role := range slices.Concat(t.Roles, t.Accessibility) {
		if role.Scheme == mpd.RoleScheme && roleTitles[role.Value] != "" {
			return role.Value
		}
	}

	return RoleMain
}

// Title returns a name that a viewer understands: the station's own, or else one like "Spanish, commentary".
func (t *Track) Title() string {
	if len(t.Labels) > 0 && strings.TrimSpace(t.Labels[0]) != "" {
		return t.Labels[0]
	}

	title := languageNames[BaseLanguage(t.Language)]
	switch {
	case title != "":
	case BaseLanguage(t.Language) != "":
		title = strings.ToUpper(BaseLanguage(t.Language))
	case t.Kind == Text:
		title = "Captions"
	default:
		title = "Sound"
	}

	if role := roleTitles[t.Role()]; role != "" {
		title += ", " + role
	}

	return title
}

// languageNames holds the languages that are most on the air where ATSC 3.0 is, in English as the page is.
// The library's full table would add megabytes to the program.
var languageNames = map[string]string{
	"ar":  "Arabic",
	"de":  "German",
	"en":  "English",
	"es":  "Spanish",
	"fa":  "Persian",
	"fil": "Filipino",
	"fr":  "French",
	"hi":  "Hindi",
	"ht":  "Haitian Creole",
	"hy":  "Armenian",
	"it":  "Italian",
	"ja":  "Japanese",
	"ko":  "Korean",
	"pl":  "Polish",
	"pt":  "Portuguese",
	"ru":  "Russian",
	"vi":  "Vietnamese",
	"zh":  "Chinese",
}

// otherLanguageNames holds each language's name among its own speakers, and other names that people write.
var otherLanguageNames = map[string][]string{
	"ar":  {"العربية"},
	"de":  {"Deutsch"},
	"en":  {"Inglés", "Anglais"},
	"es":  {"Español", "Castellano", "Espagnol"},
	"fa":  {"فارسی", "Farsi"},
	"fil": {"Tagalog"},
	"fr":  {"Français", "Francés"},
	"hi":  {"हिन्दी", "हिंदी"},
	"ht":  {"Kreyòl", "Kreyòl ayisyen", "Creole"},
	"hy":  {"Հայերեն"},
	"it":  {"Italiano"},
	"ja":  {"日本語"},
	"ko":  {"한국어"},
	"pl":  {"Polski"},
	"pt":  {"Português"},
	"ru":  {"Русский"},
	"vi":  {"Tiếng Việt"},
	"zh":  {"中文", "Mandarin"},
}

// LanguageNamed returns the code of a language by its name in English or in itself, or "". Accents may be left out.
func LanguageNamed(name string) string {
	wanted := fold.Key(name)
	isWanted := func(known string) bool { return fold.Key(known) == wanted }
	for code, english := range languageNames {
		if isWanted(english) || slices.ContainsFunc(otherLanguageNames[code], isWanted) {
			return code
		}
	}

	return ""
}

// BaseLanguage returns the shortest code of a language, so that "eng" and "en-US" are both "en". It returns ""
// if the code names none.
func BaseLanguage(code string) string {
	tag, _ := language.Parse(code)
	base, confidence := tag.Base()
	if confidence != language.Exact {
		return ""
	}

	return base.String()
}
