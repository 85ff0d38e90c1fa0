// Package checkup holds the checks of the health list. Each looks at one part of the gateway, and words what it
// finds for a householder.
package checkup

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/health"
	"github.com/atsc3gw/atsc3gw/internal/live"
)

// Sentence returns the check of a part that words its own problem, and gives "" while it has none.
func Sentence(code health.Code, severity health.Severity, problem func() string) health.Check {
	return func(time.Time) []health.Entry {
		text := problem()
		if text == "" {
			return nil
		}

		return []health.Entry{{Code: code, Severity: severity, Text: text}}
	}
}

// aboutChannels returns one entry for several channels, or none if there are none. The format takes their names.
func aboutChannels(code health.Code, severity health.Severity, format string, about []live.Snapshot) []health.Entry {
	if len(about) == 0 {
		return nil
	}

	entry := health.Entry{Code: code, Severity: severity}
	var names []string
	for _, channel := range about {
		entry.Services = append(entry.Services, channel.ID.String())
		names = append(names, strings.TrimSpace(channel.Channel()+" "+channel.Name))
	}

	entry.Text = fmt.Sprintf(format, enumerate(names))

	return []health.Entry{entry}
}

// enumerate writes names as "A, B and C", and only counts those that would make a sentence too long.
func enumerate(names []string) string {
	const maxNames = 4

	if len(names) > maxNames {
		others := fmt.Sprintf("%d other channels", len(names)-maxNames+1)
		names = append(slices.Clip(names[:maxNames-1]), others)
	}

	last := len(names) - 1
	if last == 0 {
		return names[0]
	}

	return strings.Join(names[:last], ", ") + " and " + names[last]
}
