package live

import (
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/store"
)

// listing is a service's entry in the list of channels. Its service's lock guards it.
type listing struct {
	// feed is the input that describes the service. It is nil while the service is only remembered from an earlier run.
	feed *Feed
	info *media.Service
	// fallbackInfo is the fallback feed's description of the service, if that feed has one.
	fallbackInfo *media.Service
	stored       storedChannel
	// removedAt is when the SLT dropped the service, or zero.
	removedAt time.Time
}

func (l *listing) isRemoved() bool { return !l.removedAt.IsZero() }

// infoWithFallback returns the service's description, with the signaling fragments that only the fallback feed has.
func (l *listing) infoWithFallback() *media.Service {
	if l.fallbackInfo == nil || l.info.Refused {
		return l.info
	}

	info := *l.info
	for _, f := range l.fallbackInfo.Fragments {
		if l.info.Fragment(f.Kind).Data == nil {
			info.Fragments = append(slices.Clip(info.Fragments), f)
		}
	}

	return &info
}

// hasBroadbandMedia reports whether the fallback feed has found media for the service on the internet.
func (l *listing) hasBroadbandMedia() bool {
	return l.fallbackInfo != nil && l.fallbackInfo.Stage == media.StageBroadband
}

// save stores the entry if it has changed. The database may be nil.
func (l *listing) save(db *store.Database) {
	c := newStoredChannel(l.info)
	if c.Name == "" && l.info.Stage == media.StageUnsignaled {
		c.Name = l.stored.Name // the USBD that gave the name has yet to come
	}

	if c != l.stored && db != nil {
		l.stored = c
		db.Put(store.TableChannels, l.info.ID.String(), c)
	}
}

// remove takes the entry off the list, and out of the database, which may be nil.
func (l *listing) remove(db *store.Database, now time.Time) {
	l.removedAt = now
	l.stored = storedChannel{}
	if db != nil {
		db.Delete(store.TableChannels, l.info.ID.String())
	}
}
