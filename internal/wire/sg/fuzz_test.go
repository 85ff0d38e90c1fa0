package sg_test

import (
	"bytes"
	"testing"

	"github.com/atsc3gw/atsc3gw/internal/testkit/seeds"
	"github.com/atsc3gw/atsc3gw/internal/wire/gz"
	"github.com/atsc3gw/atsc3gw/internal/wire/sg"
)

func FuzzParse(f *testing.F) {
	var units, descriptors [][]byte
	for _, document := range seeds.Documents("") {
		plain, _ := gz.Inflate(document, 1<<20)
		entries, _ := sg.ParseUnit(plain)
		if n := len(entries); n > 2 {
			units = append(units, sg.MarshalUnit(entries[:2]), entries[0].XML, entries[n/2].XML, entries[n-1].XML)
		} else if bytes.Contains(plain, []byte("DeliveryDescriptor")) {
			descriptors = append(descriptors, plain[:min(len(plain), 4096)])
		}
	}

	seeds.Fuzz(f, seeds.Parsers(sg.ParseUnit, sg.ParseFragment, sg.ParseDescriptor),
		units,
		descriptors,
	)
}
