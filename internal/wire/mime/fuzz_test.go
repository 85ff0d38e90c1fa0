package mime_test

import (
	"testing"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/testkit/seeds"
	"github.com/atsc3gw/atsc3gw/internal/wire/mime"
)

func FuzzParse(f *testing.F) {
	target := func(_ *testing.T, data []byte) {
		_, _ = mime.ParsePackage(data, "")
		if e, err := mime.Parse(data); err == nil {
			_, _ = e.Payload()
			_, _ = e.Header.Range()
		}
	}

	seeds.Fuzz(f, target,
		[][]byte{mime.MarshalPackage([]mime.File{{Location: "a", ID: "b", Data: []byte("c")}})},
		seeds.Texts("Content-Range: bytes 0-1/5\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nhe\r\n0\r\n\r\n"),
		seeds.Texts(testkit.NewSigner(f, time.Now()).SignPackage(f, []byte("a: b\r\n\r\nc"))),
	)
}
