package health

import (
	"log/slog"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
)

// Problems come and go at random. The list must hold just those that have lasted, and tell of each change once.
func TestTheListFollowsItsChecks(t *testing.T) {
	problems := []Entry{
		{Code: NotSaving, Severity: Serious, Text: "The disk is full."},
		{Code: InputLost, Severity: Serious, Text: "The first input is lost.", Input: "a"},
		{Code: InputLost, Severity: Serious, Text: "The second input is lost.", Input: "b"},
		{Code: ChannelSilent, Severity: Warning, Text: "A channel is silent."},
	}

	for seed := range uint64(50) {
		random := rand.New(rand.NewPCG(seed, 0))
		now := clock.NewManual(time.Unix(1.8e9, 0))
		began := map[int]time.Time{}

		var checks []Check
		for i := range slices.Backward(problems) {
			checks = append(checks, func(time.Time) []Entry {
				if began[i].IsZero() {
					return nil
				}

				return problems[i : i+1]
			})
		}

		var log strings.Builder
		changes := 0
		list := NewList(now, slog.New(slog.NewTextHandler(&log, nil)), func() { changes++ }, checks...)

		wasListed := map[int]bool{}
		for range 200 {
			now.Advance(time.Duration(random.IntN(3000)) * time.Millisecond)
			if i := random.IntN(3 * len(problems)); i < len(problems) && began[i].IsZero() {
				began[i] = now.Now()
			} else {
				delete(began, i)
			}

			log.Reset()
			changes = 0
			entries := list.Review()

			want := []Entry{}
			wantChanges := 0
			for i, p := range problems {
				isListed := !began[i].IsZero() && now.Now().Sub(began[i]) >= graceTimes[p.Code]
				require.Equal(t, isListed && !wasListed[i], strings.Contains(log.String(), p.Text), "seed %d", seed)
				if isListed {
					want = append(want, p)
				}

				if isListed != wasListed[i] {
					wantChanges = 1
				}

				wasListed[i] = isListed
			}

			require.ElementsMatch(t, want, entries, "seed %d", seed)
			require.Equal(t, wantChanges, changes, "seed %d", seed)
			if len(want) > 0 {
				require.Equal(t, want[0].Severity, entries[0].Severity, "what is serious comes first")
			}
		}
	}
}
