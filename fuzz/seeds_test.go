// Package fuzz has a target for each of our parsers, seeded from our own writers.
// A target fails by a panic, by hanging, or by breaking what it states.
package fuzz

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

// seeds is some of the station's signal, at each level.
type seeds struct {
	receive.Discard
	datagrams         []udp.Datagram
	documents, movies [][]byte
}

var signal = sync.OnceValue(func() *seeds {
	s := new(seeds)
	r := receive.New(s, new(fault.Counter))
	source := station.New(station.Options{Start: time.Unix(1.8e9, 0)})
	for second := range 47 {
		for _, d := range source.NextSecond() {
			if second < 2 || d.Dst == lls.Address {
				s.datagrams = append(s.datagrams, d)
				r.Push(&d)
			}
		}
	}

	r.Interrupt()
	return s
})

func (s *seeds) keep(document []byte) {
	if !slices.ContainsFunc(s.documents, func(other []byte) bool { return bytes.Equal(other, document) }) {
		s.documents = append(s.documents, document)
	}
}

func (s *seeds) AddTable(t *media.Table)                  { s.keep(t.XML) }
func (s *seeds) AddFile(_ media.ServiceID, f *media.File) { s.keep(f.Data) }

func (s *seeds) UpdateService(service *media.Service) {
	for _, f := range service.Fragments {
		s.keep(f.Data)
	}
}

// AddSegment keeps an init segment and a few short samples.
func (s *seeds) AddSegment(_ media.ServiceID, segment *media.Segment) {
	init := segment.Track.Init
	fragments, _ := init.ParseSegment(segment.Data, 0)
	f := fragments[0].Slice(0, min(3, len(fragments[0].Samples)), 0)
	for i := range f.Samples {
		f.Samples[i].Size = min(f.Samples[i].Size, 900)
		f.Samples[i].Data = f.Samples[i].Data[:f.Samples[i].Size]
	}

	s.movies = append(s.movies, slices.Concat(init.Data, bmff.Segment{f}.Marshal(init.TrackID)))
	if segment.Track.Kind == media.Text {
		s.keep(f.Samples[0].Data)
	}
}

// payloads returns the first few datagrams to each of some ports.
func payloads(ports ...uint16) (all [][]byte) {
	counts := map[uint16]int{}
	for _, d := range signal().datagrams {
		if port := d.Dst.Port(); slices.Contains(ports, port) && counts[port] < 25 {
			all = append(all, d.Payload)
			counts[port]++
		}
	}

	return all
}

// documents returns those that have a word in them.
func documents(word string) [][]byte {
	return slices.DeleteFunc(slices.Clone(signal().documents), func(d []byte) bool {
		return !bytes.Contains(d, []byte(word))
	})
}

func texts(all ...string) (seeds [][]byte) {
	for _, text := range all {
		seeds = append(seeds, []byte(text))
	}

	return seeds
}

func run(f *testing.F, target func(t *testing.T, data []byte), seeds ...[][]byte) {
	f.Helper()
	for _, group := range seeds {
		require.NotEmpty(f, group)
		for _, seed := range group {
			f.Add(seed)
		}
	}

	f.Fuzz(target)
}

// parsers makes a target of functions that must survive anything.
func parsers(all ...any) func(*testing.T, []byte) {
	return func(_ *testing.T, data []byte) {
		for _, parse := range all {
			reflect.ValueOf(parse).Call([]reflect.Value{reflect.ValueOf(slices.Clip(data))})
		}
	}
}
