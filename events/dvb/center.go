// Package dvb receives DVB notifications (ETSI TS 102 832), follows them through their
// lives, and serves them to devices at home.
package dvb

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/ingest/assembly"
	"github.com/atsc3gw/atsc3gw/internal/wire/gz"
	"github.com/atsc3gw/atsc3gw/internal/wire/mime"
	"github.com/atsc3gw/atsc3gw/internal/wire/notif"
)

const (
	// Emergency is the type of emergency messages (Annex A).
	Emergency = 1

	maxObjects = 1024
	// maxBytes bounds the parts of all messages, and also the files that they may name.
	maxBytes = 32 << 20
	// repeatRetention is how long a notification is remembered after it has gone, so that repeats do not bring
	// it back.
	repeatRetention = 10 * time.Minute
)

// Config is what a Center works with.
type Config struct {
	Clock clock.Clock
	// Descriptions are SDP files, by their names.
	Descriptions map[string][]byte
	// Filters are the user's preferences, each like "region=north" or "3=17".
	Filters []string
	// Changed is called whenever the list of notifications has changed. It must not call the Center.
	Changed func()
}

// Center holds the notifications of all inputs. It is safe for concurrent use.
type Center struct {
	config      Config
	channels    []notif.Channel
	preferences preferences

	mu            sync.Mutex
	objects       map[messageKey]*object
	files         []mime.File // the latest last
	inits         map[uint16]initContainer
	registrations map[uint32]registration
}

type messageKey struct {
	kind, id uint16
}

type initContainer struct {
	notif.Init
	document []byte
}

// NewCenter checks the user's files and filters.
func NewCenter(config Config) (*Center, error) {
	c := &Center{
		config:        config,
		objects:       map[messageKey]*object{},
		inits:         map[uint16]initContainer{},
		registrations: map[uint32]registration{},
	}

	for name, description := range config.Descriptions {
		channels, err := notif.ParseSDP(description)
		if err != nil {
			return nil, fmt.Errorf("SDP file %s: %w", name, err)
		}

		c.channels = append(c.channels, channels...)
	}

	var err error
	c.preferences, err = parsePreferences(config.Filters)
	return c, err
}

// addInit stores an initialization container, and gives its timers to the notifications of its type
// (§7.3).
func (c *Center) addInit(document []byte) error {
	const (
		maxInits    = 256
		maxInitSize = 64 << 10
	)

	init, err := notif.ParseInit(document)
	if err != nil {
		return err
	}

	c.mu.Lock()
	defer c.mu.Unlock()

	_, known := c.inits[init.Type]
	if len(document) > maxInitSize || (!known && len(c.inits) == maxInits) {
		return fmt.Errorf("initialization containers are %w of %d, or of %d bytes each", assembly.ErrLimit, maxInits,
			maxInitSize)
	}

	c.inits[init.Type] = initContainer{Init: *init, document: bytes.Clone(document)}
	for k, o := range c.objects {
		if k.kind == init.Type && o.announced != absent && !o.fromAlert { // it may have come first
			o.takeDefaults(init)
		}
	}

	return nil
}

// compression returns the name of the algorithm with which an RTP payload is compressed (§7.3.3).
func (c *Center) compression(kind uint16, data []byte) string {
	c.mu.Lock()
	defer c.mu.Unlock()

	if gz.Is(data) {
		return "gzip"
	}

	return cmp.Or(c.inits[kind].Compression, "zlib")
}

func sizeOf(files []mime.File) (size int) {
	for _, f := range files {
		size += len(f.Data) + len(f.Location) + len(f.ID) + len(f.Type)
	}

	return size
}

// addFile keeps a file that is not a message, and gives it to the notifications that name it.
func (c *Center) addFile(file mime.File) {
	c.mu.Lock()
	defer c.mu.Unlock()

	file.Data = bytes.Clone(file.Data) // so that its container can go
	c.files = append(
		slices.DeleteFunc(c.files, func(old mime.File) bool {
			return old.Location == file.Location && old.ID == file.ID
		}),
		file,
	)

	for len(c.files) > maxObjects || sizeOf(c.files) > maxBytes {
		c.files = slices.Delete(c.files, 0, 1)
	}

	for _, o := range c.objects {
		if file.IsNamed(o.Payload) || slices.ContainsFunc(o.Media, file.IsNamed) {
			c.resolve(o)
		}
	}

	c.makeRoom()
	c.announceChanges()
}

// resolve gives a notification the files that it names. Its payload comes first, and media only after that.
func (c *Center) resolve(o *object) {
	isPayload := func(f mime.File) bool { return f.IsNamed(o.Payload) }
	if at := slices.IndexFunc(o.Parts, isPayload); at > 0 {
		o.Parts[0], o.Parts[at] = o.Parts[at], o.Parts[0]
	}

	c.attach(o, o.Payload, 0)
	if o.lacksPayload() {
		return
	}

	for _, name := range o.Media {
		c.attach(o, name, len(o.Parts))
	}
}

// attach puts a received file among a notification's parts, unless it is there already.
func (c *Center) attach(o *object, name string, position int) {
	isNamed := func(f mime.File) bool { return f.IsNamed(name) }
	found := slices.IndexFunc(c.files, isNamed)
	if found < 0 || slices.ContainsFunc(o.Parts, isNamed) {
		return
	}

	o.Parts = slices.Insert(slices.Clip(o.Parts), position, c.files[found])
	o.changed = c.config.Clock.Now()
}

// apply acts on a received message, unless it is a repeat.
func (c *Center) apply(a *arrival) {
	const maxReferences = 64
	c.mu.Lock()
	defer c.mu.Unlock()

	k := messageKey{kind: uint16(a.Fields[notif.Type]), id: uint16(a.Fields[notif.ID])}
	o := c.objects[k]
	if o == nil || o.fromAlert { // which takes another id
		o = &object{clock: a.clock}
	}

	a.Media = a.Media[:min(len(a.Media), maxReferences)]
	a.Services = a.Services[:min(len(a.Services), maxReferences)]
	if init := c.inits[k.kind]; o.apply(a, &init.Init) {
		for i := range a.Parts {
			a.Parts[i].Data = bytes.Clone(a.Parts[i].Data)
		}

		c.objects[k] = o
		o.changed = c.config.Clock.Now()
		c.resolve(o)
		c.makeRoom()
		c.announceChanges()
		c.config.Changed()
	}
}

// makeRoom drops notifications until they fit the limits: first those that have gone, then the oldest,
// and emergencies last.
func (c *Center) makeRoom() {
	size := 0
	for _, o := range c.objects {
		size += o.size()
	}

	for len(c.objects) > maxObjects || size > maxBytes {
		victim := slices.MinFunc(slices.Collect(maps.Keys(c.objects)), func(a, b messageKey) int {
			return cmp.Or(c.keepPriority(a)-c.keepPriority(b), c.objects[a].changed.Compare(c.objects[b].changed))
		})
		size -= c.objects[victim].size()
		delete(c.objects, victim)
	}
}

// keepPriority ranks a notification for makeRoom. The lowest is dropped first.
func (c *Center) keepPriority(k messageKey) int {
	o := c.objects[k]
	switch {
	case o.announced == absent && o.stateAt(o.clock()) == absent:
		return 0
	case k.kind != Emergency:
		return 1
	}

	return 2
}

func (o *object) size() int {
	size := sizeOf(o.Parts) + len(o.Payload) + 4*len(o.Filters)
	for _, name := range slices.Concat(o.Media, o.Services) {
		size += len(name)
	}

	return size
}

// announceChanges calls Changed for each notification whose state has changed with time, and forgets
// those that are long gone.
func (c *Center) announceChanges() {
	for k, o := range c.objects {
		now := o.clock()
		if state := o.stateAt(now); state != o.announced {
			o.announced = state
			c.config.Changed()
		}

		if o.announced == absent {
			o.Parts = nil
			if now.Sub(o.seen) > repeatRetention && now.Sub(o.expires()) > repeatRetention {
				delete(c.objects, k)
			}
		}
	}
}
