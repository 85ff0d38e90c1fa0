// Package identity gives the gateway the ids that other devices know it by.
package identity

import (
	"crypto/rand"
	"fmt"
	"hash/crc32"

	"github.com/atsc3gw/atsc3gw/internal/store"
	"github.com/atsc3gw/atsc3gw/internal/wire/hdhr"
)

const storageKey = "identity"

// Identity is how other devices know the gateway. It stays the same for as long as the data folder does.
type Identity struct {
	UUID string `json:"uuid"`
}

// DeviceID returns the id of the HDHomeRun that the gateway emulates. It lies outside the ranges of real ones.
func (id Identity) DeviceID() uint32 {
	return hdhr.ValidID(0xa3<<24 | crc32.ChecksumIEEE([]byte(id.UUID))>>8)
}

// Load returns the stored identity, or makes one.
func Load(db *store.Database) (id Identity) {
	store.Load(db, store.TableSettings, func(key string, stored *Identity) {
		if key == storageKey {
			id = *stored
		}
	})

	if id.UUID == "" {
		b := make([]byte, 16)
		_, _ = rand.Read(b)     // it never fails
		b[6] = b[6]&0x0f | 0x40 // version 4 (RFC 9562 §5.4)
		b[8] = b[8]&0x3f | 0x80 // its variant
		id.UUID = fmt.Sprintf("%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:])
		db.Put(store.TableSettings, storageKey, id)
	}

	return id
}
