// Package settings keeps what the user can change while the gateway runs.
package settings

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/atsc3gw/atsc3gw/internal/home/area"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/store"
	"github.com/atsc3gw/atsc3gw/internal/wire/aeat"
)

const storageKey = "settings"

// Values are the settings. Their JSON is both stored and served.
type Values struct {
	Home             string   `json:"home"`
	AllAudiences     bool     `json:"allAudiences"`
	FilterCodes      []uint32 `json:"filterCodes,omitempty"`
	Broadband        bool     `json:"broadband"`
	StrictSignatures bool     `json:"strictSignatures"`
	// Language holds the preferred languages of sound, as the user has typed them.
	Language string `json:"language"`
	// SoundLevel is "broadcast" to leave converted sound as loud as it is decoded, and else "" or "phone".
	SoundLevel string `json:"soundLevel"`
	// TunerAddress is where to look for an HDHomeRun that discovery does not find.
	TunerAddress  string `json:"tunerAddress"`
	ATSC1Channels bool   `json:"atsc1Channels"`
	// KeepListening has an idle tuner listen for alerts. nil stands for the default.
	KeepListening *bool `json:"keepListening,omitempty"`
}

// Settings is safe for concurrent use.
type Settings struct {
	db        *store.Database
	flags     Values
	turnedOff []string

	mu               sync.Mutex
	stored, values   Values
	home             area.Home
	homeFault        error
	languages        []string
	tunerHost        string
	listensByDefault bool
}

// Open loads the stored settings. The values that are set in flags overrule them for this run, and so do the
// zero values of those whose JSON names are given.
func Open(db *store.Database, flags Values, turnedOff ...string) (*Settings, error) {
	s := &Settings{db: db, flags: flags, turnedOff: turnedOff}
	var stored Values
	store.Load(db, store.TableSettings, func(key string, values *Values) {
		if key == storageKey {
			stored = *values
		}
	})

	s.stored = stored

	return s, s.apply(stored)
}

// Get returns the settings in force.
func (s *Settings) Get() Values {
	s.mu.Lock()
	defer s.mu.Unlock()

	values := s.values
	if values.KeepListening == nil && s.listensByDefault {
		values.KeepListening = new(true)
	}

	return values
}

// KeepsListening reports whether an idle tuner is to listen for alerts.
func (s *Settings) KeepsListening() bool { return *cmp.Or(s.Get().KeepListening, new(false)) }

// ListenByDefault turns KeepListening on, unless the user has said otherwise.
func (s *Settings) ListenByDefault() {
	s.mu.Lock()
	defer s.mu.Unlock()

	s.listensByDefault = true
}

// HomeAsUnderstood describes the home in words.
func (s *Settings) HomeAsUnderstood() string {
	s.mu.Lock()
	defer s.mu.Unlock()

	return s.home.String()
}

// HomeProblem returns a sentence if the home, stored or from a flag, is one that is no longer accepted, or "".
func (s *Settings) HomeProblem() string {
	s.mu.Lock()
	defer s.mu.Unlock()

	if s.homeFault == nil {
		return ""
	}

	return fmt.Sprintf("Alerts for every place are shown until the home's location is corrected. %v.", s.homeFault)
}

// Fixed returns the JSON names of the settings that flags have set.
func (s *Settings) Fixed() []string {
	names := []string{}
	for field, value := range reflect.ValueOf(s.flags).Fields() {
		if name, isFixed := s.isFixed(field, value); isFixed {
			names = append(names, name)
		}
	}

	return names
}

func (s *Settings) isFixed(field reflect.StructField, flag reflect.Value) (name string, isFixed bool) {
	name, _, _ = strings.Cut(field.Tag.Get("json"), ",")
	return name, !flag.IsZero() || slices.Contains(s.turnedOff, name)
}

// Patch changes the settings that a JSON object names, all or none.
func (s *Settings) Patch(document []byte) error {
	s.mu.Lock()
	defer s.mu.Unlock()

	patched := s.stored
	patched.FilterCodes = slices.Clone(patched.FilterCodes)
	if patched.KeepListening != nil {
		patched.KeepListening = new(*patched.KeepListening)
	}

	text := strings.TrimPrefix(string(document), "\ufeff")
	decoder := json.NewDecoder(strings.NewReader(text))
	decoder.DisallowUnknownFields()
	var named map[string]any
	err := decoder.Decode(&patched)
	if err == nil {
		err = json.Unmarshal([]byte(text), &named)
	}

	if err != nil {
		return explainJSON(err)
	}

	for _, name := range s.Fixed() {
		if _, changes := named[name]; changes {
			return fmt.Errorf("%s is set by a flag or variable, and can be changed only there", name)
		}
	}

	if err := s.apply(patched); err != nil {
		return err
	}

	s.db.Put(store.TableSettings, storageKey, patched)
	return nil
}

// explainJSON words a decoder's error for the user.
func explainJSON(err error) error {
	const example = `like {"home": "fips:032003", "broadband": true, "filterCodes": [1]}`

	if wrongType, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && wrongType.Field != "" {
		return fmt.Errorf("%s cannot be this %s; settings are %s", wrongType.Field, wrongType.Value, example)
	}

	if name, isUnknown := strings.CutPrefix(err.Error(), "json: unknown field "); isUnknown {
		return fmt.Errorf("there is no setting %.60s; settings are %s", name, example)
	}

	return errors.New("the settings must be one JSON object, " + example)
}

// apply checks stored values, lays the flags over them, and puts the result in force.
func (s *Settings) apply(stored Values) error {
	values := stored
	for field, value := range reflect.ValueOf(s.flags).Fields() {
		if _, isFixed := s.isFixed(field, value); isFixed {
			reflect.ValueOf(&values).Elem().FieldByIndex(field.Index).Set(value)
		}
	}

	home, homeFault := area.ParseHome(values.Home)
	if homeFault != nil && !s.toleratesHome(values.Home, homeFault) {
		return &FieldError{Field: "home", Cause: homeFault}
	}

	languages, err := parseLanguages(values.Language)
	if err != nil {
		return &FieldError{Field: "language", Cause: err}
	}

	if !slices.Contains([]string{"", "phone", "broadcast"}, values.SoundLevel) {
		cause := fmt.Errorf("%.40q is neither phone nor broadcast", values.SoundLevel)
		return &FieldError{Field: "soundLevel", Cause: cause}
	}

	tunerHost, err := parseHost(values.TunerAddress)
	if err != nil {
		return &FieldError{Field: "tunerAddress", Cause: err}
	}

	s.tunerHost = tunerHost
	s.languages = languages
	s.stored = stored
	s.values = values
	s.home = home
	s.homeFault = homeFault
	return nil
}

// toleratesHome reports whether a place that is not accepted is to count as anywhere, with an entry in the health
// list. That goes for what an earlier release has accepted, so that an upgrade never keeps the gateway from starting.
func (s *Settings) toleratesHome(home string, fault error) bool {
	if s.flags.Home != "" {
		return errors.Is(fault, area.ErrNoSuchCounty)
	}

	return home == s.stored.Home
}

// parseLanguages reads codes or names, like "es", "spa, en-US", "Spanish" or "Español".
func parseLanguages(text string) (languages []string, err error) {
	const maxLanguages = 16

	for _, name := range splitLanguages(text) {
		code := cmp.Or(media.LanguageNamed(name), media.BaseLanguage(name))
		if code == "" {
			return nil, fmt.Errorf("%.40q is not a language that the gateway knows; write it like es or Spanish", name)
		}

		if len(languages) == maxLanguages {
			return nil, fmt.Errorf("name %d languages at most", maxLanguages)
		}

		languages = append(languages, code)
	}

	return languages, nil
}

// splitLanguages divides a list at its punctuation, and also at spaces unless those lie within a language's name.
func splitLanguages(text string) (names []string) {
	isSeparator := func(r rune) bool { return strings.ContainsRune(",;\"'\n\ufeff", r) }
	for item := range strings.FieldsFuncSeq(text, isSeparator) {
		if media.LanguageNamed(item) != "" {
			names = append(names, item)
		} else {
			names = append(names, strings.Fields(item)...)
		}
	}

	return names
}

// parseHost reads an address as somebody would copy it: alone, or within a URL.
func parseHost(text string) (string, error) {
	const maxHost = 260

	text = strings.Trim(text, " \t\r\n\"'\ufeff\u00a0")
	if text == "" {
		return "", nil
	}

	_, rest, isURL := strings.Cut(text, "://")
	if !isURL {
		rest = text
	}

	if address, err := netip.ParseAddr(rest); err == nil && address.Is6() {
		return "[" + rest + "]", nil
	}

	u, err := url.Parse("http://" + rest)
	if err != nil || !hostPattern.MatchString(u.Hostname()) || u.User != nil || len(u.Host) > maxHost {
		return "", fmt.Errorf("%.40q is not an address like 192.168.1.20", text)
	}

	// That is the port of its streams.
	return strings.TrimSuffix(u.Host, ":5004"), nil
}

var hostPattern = regexp.MustCompile(`^[\w.:-]+$`)

// TunerHost returns the host, and perhaps the port, of the tuner's address.
func (s *Settings) TunerHost() string {
	s.mu.Lock()
	defer s.mu.Unlock()

	return s.tunerHost
}

// Languages returns the household's preferred languages of sound, as media.BaseLanguage gives them.
func (s *Settings) Languages() []string {
	s.mu.Lock()
	defer s.mu.Unlock()

	return s.languages
}

// Shows reports whether an alert is for this household.
func (s *Settings) Shows(m *aeat.Message) bool {
	s.mu.Lock()
	defer s.mu.Unlock()

	isForOthers := m.Audience == "restricted" || m.Audience == "private"

	return (!isForOthers || s.values.AllAudiences) && s.home.IsWithin(m.Locations)
}

// Wants reports whether content with the given filter codes is worth keeping (A/331 §A.3.3.2.3).
func (s *Settings) Wants(codes []uint32) bool {
	own := s.Get().FilterCodes
	return len(codes) == 0 ||
		len(own) == 0 ||
		slices.ContainsFunc(codes, func(code uint32) bool { return slices.Contains(own, code) })
}
