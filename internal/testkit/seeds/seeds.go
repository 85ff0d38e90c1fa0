// Package seeds gives fuzz targets some of the built-in station's signal, at each level.
// A target fails by a panic, by hanging, or by breaking what it states.
package seeds

import (
	"bytes"
	"reflect"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
	"github.com/atsc3gw/atsc3gw/receive"
)

// collector is a receive.Sink that keeps each different document, and the start of each segment.
type collector struct {
	receive.Discard
	datagrams []udp.Datagram
	documents [][]byte
	movies    [][]byte
}

var signal = sync.OnceValue(func() *collector {
	const (
		mediaSeconds = 2
		// The tables go on until the demo's first alert has been sent.
		tableSeconds = 47
	)

	c := new(collector)
	receiver := receive.New(c, new(fault.Counter))
	source := station.New(station.Options{Start: time.Unix(1.8e9, 0)})
	for second := range tableSeconds {
		for _, d := range source.NextSecond() {
			if second < mediaSeconds || d.Dst == lls.Address {
				c.datagrams = append(c.datagrams, d)
				receiver.Push(&d)
			}
		}
	}

	receiver.Interrupt()

	return c
})

func (c *collector) keep(document []byte) {
	isSame := func(other []byte) bool { return bytes.Equal(other, document) }
	if !slices.ContainsFunc(c.documents, isSame) {
		c.documents = append(c.documents, document)
	}
}

func (c *collector) AddTable(t *media.Table) { c.keep(t.XML) }

func (c *collector) AddFile(_ media.ServiceID, f *media.File) { c.keep(f.Data) }

func (c *collector) UpdateService(service *media.Service) {
	for _, f := range service.Fragments {
		c.keep(f.Data)
	}
}

// AddSegment keeps an init segment and a few short samples.
func (c *collector) AddSegment(_ media.ServiceID, segment *media.Segment) {
	init := segment.Track.Init
	fragments, _ := init.ParseSegment(segment.Data, 0) // reception has parsed the data
	f := fragments[0].Slice(0, min(3, len(fragments[0].Samples)), 0)
	for i := range f.Samples {
		sample := &f.Samples[i]
		sample.Size = min(sample.Size, 900)
		sample.Data = sample.Data[:sample.Size]
	}

	c.movies = append(c.movies, slices.Concat(init.Data, bmff.Segment{f}.Marshal(init.TrackID)))
	if segment.Track.Kind == media.Text {
		c.keep(f.Samples[0].Data)
	}
}

// Datagrams returns two seconds of the signal, and the LLS of some more.
func Datagrams() []udp.Datagram { return signal().datagrams }

// Movies returns fragmented MP4 files, one for each segment.
func Movies() [][]byte { return signal().movies }

// Payloads returns the first few datagrams to each of some ports.
func Payloads(ports ...uint16) (all [][]byte) {
	counts := map[uint16]int{}
	for _, d := range Datagrams() {
		if port := d.Dst.Port(); slices.Contains(ports, port) && counts[port] < 25 {
			all = append(all, d.Payload)
			counts[port]++
		}
	}

	return all
}

// Documents returns the tables, fragments and files that have a word in them.
func Documents(word string) (all [][]byte) {
	for _, document := range signal().documents {
		if bytes.Contains(document, []byte(word)) {
			all = append(all, document)
		}
	}

	return all
}

// Texts converts seeds that are written out in a test.
func Texts(texts ...string) (all [][]byte) {
	for _, text := range texts {
		all = append(all, []byte(text))
	}

	return all
}

// Fuzz runs a target on groups of seeds. No group may be empty, which would mean that the station has changed.
func Fuzz(f *testing.F, target func(t *testing.T, data []byte), groups ...[][]byte) {
	f.Helper()
	for _, group := range groups {
		require.NotEmpty(f, group)
		for _, seed := range group {
			f.Add(seed)
		}
	}

	f.Fuzz(target)
}

// Parsers makes a target of functions that take a byte slice and must survive anything.
func Parsers(parsers ...any) func(*testing.T, []byte) {
	return func(_ *testing.T, data []byte) {
		for _, parse := range parsers {
			reflect.ValueOf(parse).Call([]reflect.Value{reflect.ValueOf(slices.Clip(data))})
		}
	}
}
