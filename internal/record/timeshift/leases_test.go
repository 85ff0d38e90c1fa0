package timeshift

import (
	"context"
	"fmt"
	"math/rand/v2"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/media"
)

// Devices take, move and release leases at random, or fall silent. Just the services with a lease in force are held.
func TestLeasesHoldTheirServicesForTheirTerm(t *testing.T) {
	const term = time.Minute

	for seed := range uint64(20) {
		synctest.Test(t, func(t *testing.T) {
			random := rand.New(rand.NewPCG(seed, 0))
			now := clock.NewManual(time.Unix(1.8e9, 0))
			held := make(chan media.ServiceID, 8)
			leases := NewLeases(now, term, func(_ context.Context, id media.ServiceID) { held <- id })
			go leases.Run(t.Context())
			synctest.Wait()

			model := map[string]Lease{}
			for range 300 {
				device := fmt.Sprint(random.IntN(4))
				switch service := (media.ServiceID{Service: uint16(random.IntN(3))}); random.IntN(20) {
				case 0, 1:
					_, err := leases.Take(device, service)
					require.NoError(t, err)
					model[device] = Lease{Service: service, Expires: now.Now().Add(term)}
				case 2:
					leases.Release(device)
					delete(model, device)
				}

				now.Advance(holdInterval)
				synctest.Wait()

				want := map[media.ServiceID]int{}
				for _, lease := range model {
					if lease.Expires.After(now.Now()) {
						want[lease.Service] = 1
					}
				}

				got := map[media.ServiceID]int{}
				for len(held) > 0 {
					got[<-held]++
				}

				require.Equal(t, want, got, "seed %d", seed)
			}
		})
	}
}

func TestLeasesAreLimited(t *testing.T) {
	now := clock.NewManual(time.Unix(1.8e9, 0))
	leases := NewLeases(now, time.Hour, nil)
	for n := range maxLeases {
		_, err := leases.Take(fmt.Sprint(n), media.ServiceID{})
		require.NoError(t, err)
	}

	_, err := leases.Take("one more", media.ServiceID{})
	require.ErrorIs(t, err, ErrTooManyLeases)
	_, err = leases.Take("0", media.ServiceID{})
	require.NoError(t, err, "a renewal needs no room")

	now.Advance(time.Hour)
	_, err = leases.Take("one more", media.ServiceID{})
	require.NoError(t, err)
}
