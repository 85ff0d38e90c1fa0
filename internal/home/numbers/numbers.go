// Package numbers gives each channel a guide number for media servers that no other has, and that stays.
package numbers

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/store"
)

const (
	storageKey = "numbers"
	// A number that is taken is moved on by this much, in its last part.
	step = 100
	// apartOffset is added to the major number for the second lineup. No tuner has a major number above 999.
	apartOffset = 1000
)

// Entry is what is remembered of a channel. Its JSON is stored.
type Entry struct {
	// Number is unique. Own is what the station asks for.
	Number string `json:"number"`
	Own    string `json:"own"`
	// The rest describes its stream, as far as that has been seen.
	VideoCodec string `json:"videoCodec,omitempty"`
	AudioCodec string `json:"audioCodec,omitempty"`
	Height     int    `json:"height,omitempty"`
}

// Apart returns the number for the lineup that cannot collide with a real tuner's.
func (e Entry) Apart() string {
	major, minor, _ := strings.Cut(e.Number, ".")
	number, _ := strconv.Atoi(major)

	return fmt.Sprintf("%d.%s", number+apartOffset, cmp.Or(minor, "0"))
}

// Channel is a service, and what is known of it now.
type Channel struct {
	ID media.ServiceID
	Entry
}

// Book is safe for concurrent use. The zero value stores nothing.
type Book struct {
	db *store.Database

	mu      sync.Mutex
	entries map[media.ServiceID]Entry
}

// Open loads the numbers that have been given.
func Open(db *store.Database) *Book {
	b := &Book{db: db}
	store.Load(db, store.TableState, func(key string, stored *json.RawMessage) {
		if key == storageKey {
			_ = json.Unmarshal(*stored, &b.entries) // then they are given anew
		}
	})

	return b
}

// Assign returns the entries of the channels that play. Of new channels that ask for the same number, the first gets
// that number. A resting channel keeps its number, for when the channel plays again.
func (b *Book) Assign(channels, resting []Channel) map[media.ServiceID]Entry {
	b.mu.Lock()
	defer b.mu.Unlock()

	entries := map[media.ServiceID]Entry{}
	taken := map[string]bool{}
	give := func(c *Channel, number string) {
		old := b.entries[c.ID]
		taken[number] = true
		entries[c.ID] = Entry{
			Number:     number,
			Own:        c.Own,
			VideoCodec: cmp.Or(c.VideoCodec, old.VideoCodec),
			AudioCodec: cmp.Or(c.AudioCodec, old.AudioCodec),
			Height:     cmp.Or(c.Height, old.Height),
		}
	}

	for _, c := range slices.Concat(channels, resting) {
		if old := b.entries[c.ID]; old.Own == c.Own && !taken[old.Number] {
			give(&c, old.Number)
		}
	}

	for _, c := range channels {
		if _, has := entries[c.ID]; !has && !taken[c.Own] {
			give(&c, c.Own)
		}
	}

	for _, c := range channels {
		if _, has := entries[c.ID]; !has {
			give(&c, firstFree(c.Own, taken))
		}
	}

	if b.db != nil && !maps.Equal(entries, b.entries) {
		b.db.Put(store.TableState, storageKey, entries)
	}

	b.entries = entries

	return entries
}

func firstFree(number string, taken map[string]bool) string {
	prefix := number[:strings.LastIndexByte(number, '.')+1]
	last, _ := strconv.Atoi(number[len(prefix):])
	for taken[number] {
		last += step
		number = prefix + strconv.Itoa(last)
	}

	return number
}
