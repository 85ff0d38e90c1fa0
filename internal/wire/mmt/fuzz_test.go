package mmt_test

import (
	"testing"

	"github.com/atsc3gw/atsc3gw/internal/testkit/seeds"
	"github.com/atsc3gw/atsc3gw/internal/wire/mmt"
)

func FuzzPacket(f *testing.F) {
	target := func(_ *testing.T, data []byte) {
		_, _ = mmt.ParseUSBD(data)

		var p mmt.Packet
		if p.Parse(data) != nil {
			return
		}

		_, _ = mmt.AppendUnits(nil, p.Payload)
		units, _ := mmt.AppendMessageUnits(nil, p.Payload)
		for _, u := range units {
			_, _ = mmt.ParseMessage(u.Data)
		}
	}

	seeds.Fuzz(f, target,
		seeds.Payloads(5003),
		seeds.Documents("BundleDescriptionMMT"),
	)
}

func FuzzDescriptors(f *testing.F) {
	target := func(_ *testing.T, data []byte) {
		_, _ = mmt.ParseStaggercast(data)
		for kind := mmt.ContentVideo; kind <= mmt.ContentSecurity; kind++ {
			_, _ = mmt.ParseProperties(&mmt.Content{Type: kind, Data: data})
		}
	}

	seeds.Fuzz(f, target,
		[][]byte{mmt.MarshalProperties(mmt.ContentAudio, "a", []byte("mp4a\x01\x3f\x00\x04\x00\x02en"))},
		[][]byte{mmt.MarshalProperties(mmt.ContentVideo, "v", make([]byte, 24))},
	)
}
