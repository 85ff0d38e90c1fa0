package receive

import (
	"bytes"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
	"github.com/atsc3gw/atsc3gw/internal/wire/gz"
	"github.com/atsc3gw/atsc3gw/internal/wire/lct"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/sls"
)

// versionedChannel describes TOI 5 as the file "f" in a version.
func versionedChannel(version string) string {
	return fmt.Sprintf(`<LS tsi="1"><SrcFlow><EFDT><FDT-Instance>
		<File TOI="5" Content-Location="f" File-ETag=%q/></FDT-Instance></EFDT></SrcFlow></LS>`, version)
}

func TestTwoVersionsOfAFileNeverMix(t *testing.T) {
	const size = 100

	versions := []string{
		strings.Repeat("same", size/4) + strings.Repeat("1", 3*size),
		strings.Repeat("same", size/4) + strings.Repeat("2", 3*size),
	}

	send := func(a *air, version int, indexes ...int) {
		for _, i := range indexes {
			a.send(packets(1, 5, 1, versions[version], size)[i].Append(nil))
		}

		a.wait(time.Second)
	}

	for name, script := range map[string]func(a *air){
		"the EFDT tells them apart": func(a *air) {
			send(a, 0, 0, 1)
			a.fragment(`<S-TSID><RS>` + versionedChannel("b") + `</RS></S-TSID>`)
			send(a, 1, 2, 3)
			send(a, 1, 0, 1, 2, 3)
		},
		"only the rest of the round does": func(a *air) {
			send(a, 0, 0, 2, 3)
			send(a, 1, 0, 1, 2, 3)
		},
	} {
		t.Run(name, func(t *testing.T) {
			a := tuned(versionedChannel("a"))
			script(a)

			require.Len(t, a.files, 1)
			require.Equal(t, versions[1], a.received()["f"])
		})
	}
}

func TestRangesOfTwoVersionsNeverMix(t *testing.T) {
	a := tuned(`<LS tsi="1"><SrcFlow/></LS>`)
	for toi, part := range []string{"1 0-1 aa", "2 2-3 BB", "2 0-1 AA"} {
		words := strings.Fields(part)
		a.object(1, uint32(toi+1), lct.CodepointEntity, fmt.Sprintf(
			"Content-Location: f\r\nETag: %s\r\nContent-Range: bytes %s/4\r\n\r\n%s", words[0], words[1], words[2]))
	}

	require.Len(t, a.files, 1)
	require.Equal(t, "AABB", a.received()["f"])
}

func TestAGzippedEFDTIsRead(t *testing.T) {
	a := tuned(`<LS tsi="1"><SrcFlow/></LS>`)
	a.object(1, 0, 1, string(gz.Deflate([]byte(`<FDT-Instance><File TOI="5" Content-Location="f"/></FDT-Instance>`))))
	a.object(1, 5, 1, "content")

	require.Equal(t, map[string]string{"f": "content"}, a.received())
}

func TestSegmentsWaitForTheInitSegmentOfTheirNewName(t *testing.T) {
	a := tunedToMedia()
	a.object(1, 1, 8, mediaSegment(1, 10))

	renamed := func(document string) string { return strings.ReplaceAll(document, "init.mp4", "new.mp4") }
	a.fragment(`<S-TSID><RS>` + renamed(mediaChannel) + `</RS></S-TSID>`)
	a.object(0, 2, 0, `<MPD>`+renamed(period("q", ""))+`</MPD>`)
	a.object(1, 2, 8, mediaSegment(2, 10))
	require.Len(t, a.segments, 1)

	a.object(1, 999, 5, initSegment(500))
	require.Len(t, a.segments, 2)
	require.EqualValues(t, 500, a.segments[1].Track.Init.Timescale)
}

func TestSignalingThatIsDatedAheadCannotStarve(t *testing.T) {
	a := tuned("")
	inForce := func() string { return string(a.services[first].Fragment(sls.KindUSBD).Data) }
	repeat := func(name string, validFrom time.Time, seconds int) {
		usbd := sls.NewFragment(sls.KindUSBD, 0, (&sls.USBD{ServiceID: 1, Names: []string{name}}).Marshal())
		usbd.ValidFrom = validFrom
		toi, data := sls.Bundle{Fragments: []sls.Fragment{usbd}}.Marshal(name[0])
		for range seconds {
			a.object(0, toi, lct.CodepointPackage, string(data))
			a.wait(time.Second)

		}
	}

	const ahead = 37 * time.Second

	repeat("one", time.Time{}, 1)
	repeat("two", a.now.Add(ahead), 2)
	require.Contains(t, inForce(), "one")

	repeat("two", a.now.Add(ahead-2*time.Second), 6)
	require.Contains(t, inForce(), "two", "the station has stopped sending the first")

	repeat("next", a.now.Add(ahead), 1)
	require.Contains(t, inForce(), "next", "its clock is known by now")
}

func TestATableThatIsAlsoSentUnsignedKeepsItsSignature(t *testing.T) {
	document := (&lls.SLT{BSIDs: []uint16{7}, Services: []lls.Service{entry(1, home)}}).Marshal()
	otherTimestamp := gz.Deflate(document)
	otherTimestamp[4]++

	for name, unsigned := range map[string][]byte{
		"gzipped apart":      otherTimestamp,
		"laid out otherwise": gz.Deflate(append(bytes.Clone(document), '\n')),
	} {
		a := newAir()
		a.dst = lls.Address

		signed := new(bits.Writer).U8(0xfe).U8(0).U8(0).U8(0).U8(1).U8(uint8(lls.TableSLT)).U8(0)
		a.send(signed.Prefixed(16, gz.Deflate(document)).Prefixed(16, []byte("signature")).Bytes())
		a.send(lls.Packet{Tables: []lls.Table{{ID: lls.TableSLT, Payload: unsigned}}}.Marshal())

		require.Len(t, a.tables, 1, name)
		require.NotNil(t, a.Receiver.services[first].slt.proof, name)
	}
}
