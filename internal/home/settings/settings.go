// Package settings keeps what the user can change while the gateway runs.
package settings

import (
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/atsc3gw/atsc3gw/internal/home/area"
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
}

// Settings is safe for concurrent use.
type Settings struct {
	db    *store.Database
	flags Values

	mu             sync.Mutex
	stored, values Values
	home           area.Home
}

// Open loads the stored settings. The values that are set in flags overrule them for this run.
func Open(db *store.Database, flags Values) (*Settings, error) {
	s := &Settings{db: db, flags: flags}
	var stored Values
	store.Load(db, store.TableSettings, func(key string, values *Values) {
		if key == storageKey {
			stored = *values
		}
	})

	return s, s.apply(stored)
}

// Get returns the settings in force.
func (s *Settings) Get() Values {
	s.mu.Lock()
	defer s.mu.Unlock()

	return s.values
}

// Fixed returns the JSON names of the settings that flags have set.
func (s *Settings) Fixed() []string {
	names := []string{}
	for field, value := range reflect.ValueOf(s.flags).Fields() {
		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		if !value.IsZero() {
			names = append(names, name)
		}
	}

	return names
}

// Patch changes the settings that a JSON object names, all or none.
func (s *Settings) Patch(document []byte) error {
	s.mu.Lock()
	defer s.mu.Unlock()

	patched := s.stored
	patched.FilterCodes = slices.Clone(patched.FilterCodes)
	text := strings.TrimPrefix(string(document), "\ufeff")
	decoder := json.NewDecoder(strings.NewReader(text))
	decoder.DisallowUnknownFields()
	var named map[string]any
	err := decoder.Decode(&patched)
	if err != nil {
		return err
	}

	if err := json.Unmarshal([]byte(text), &named); err != nil {
		return err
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

// apply checks stored values, lays the flags over them, and puts the result in force.
func (s *Settings) apply(stored Values) error {
	values := stored
	for field, value := range reflect.ValueOf(s.flags).Fields() {
		if !value.IsZero() {
			reflect.ValueOf(&values).Elem().FieldByIndex(field.Index).Set(value)
		}
	}

	home, err := area.ParseHome(values.Home)
	if err != nil {
		return fmt.Errorf("home: %w", err)
	}

	s.stored = stored
	s.values = values
	s.home = home
	return nil
}

// Shows reports whether an alert is for this household.
func (s *Settings) Shows(m *aeat.Message) bool {
	s.mu.Lock()
	defer s.mu.Unlock()

	return (m.Audience == "public" || s.values.AllAudiences) && s.home.IsWithin(m.Locations)
}

// Wants reports whether content with the given filter codes is worth keeping (A/331 §A.3.3.2.3).
func (s *Settings) Wants(codes []uint32) bool {
	own := s.Get().FilterCodes
	return len(codes) == 0 ||
		len(own) == 0 ||
		slices.ContainsFunc(codes, func(code uint32) bool { return slices.Contains(own, code) })
}
