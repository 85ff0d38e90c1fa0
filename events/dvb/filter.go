package dvb

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/atsc3gw/atsc3gw/internal/wire/notif"
)

// preferences holds the wanted values of filters, each by its number or its name in lower case.
type preferences map[string][]string

func parsePreferences(texts []string) (preferences, error) {
	p := preferences{}
	for _, text := range texts {
		name, value, _ := strings.Cut(strings.ToLower(text), "=")
		name = strings.TrimSpace(name)
		value = strings.TrimSpace(value)
		if name == "" || value == "" {
			return nil, fmt.Errorf("the notification filter %q is not like region=north or 3=17", text)
		}

		p[name] = append(p[name], value)
	}

	return p, nil
}

func preferencesOf(filters []notif.Filter) preferences {
	p := preferences{}
	for _, f := range filters {
		p[fmt.Sprint(f.ID)] = append(p[fmt.Sprint(f.ID)], fmt.Sprint(f.Value))
	}

	return p
}

// accept reports whether each filter that the user has a preference for has a wanted value (§6.4.3).
func (p preferences) accept(filters []notif.Filter, defined map[uint8]notif.FilterDefinition) bool {
	if len(p) == 0 {
		return true
	}

	fits := map[uint8]bool{}
	for _, f := range filters {
		fits[f.ID] = fits[f.ID] || p.wants(f, defined[f.ID])
	}

	return !slices.Contains(slices.Collect(maps.Values(fits)), false)
}

// wants reports whether one filter element fits, by its numbers or by their names.
func (p preferences) wants(f notif.Filter, definition notif.FilterDefinition) bool {
	wanted := slices.Concat(p[fmt.Sprint(f.ID)], p[strings.ToLower(definition.Name)])

	return len(wanted) == 0 ||
		slices.Contains(wanted, fmt.Sprint(f.Value)) ||
		slices.Contains(wanted, strings.ToLower(definition.Items[f.Value]))
}

// wantsAggregate checks the filters that the FDT gives for an aggregate, so that one for other viewers
// is not even assembled.
func (c *Center) wantsAggregate(d notif.Description) bool {
	c.mu.Lock()
	defer c.mu.Unlock()

	return c.preferences.accept(d.Filters, c.inits[uint16(d.Fields[notif.Type])].Filters)
}
