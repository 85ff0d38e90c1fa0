package receive

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/wire/mmt"
)

// subset returns an MP table of one asset with its first MPU's timestamp, and with no location unless located.
func subset(id uint8, name string, a mmt.Asset, located bool) []byte {
	a.Timestamps = []mmt.Timestamp{{MPU: 1, Time: time.Unix(1, 0)}}
	a.IsUnlocated = !located

	return (&mmt.Table{ID: id, Package: name, Assets: []mmt.Asset{a}}).Marshal()
}

func TestAssetsThatSubsetsList(t *testing.T) {
	for name, c := range map[string]struct {
		services             []uint16
		inPackage, isLocated bool
	}{
		"with a location":                           {[]uint16{1}, false, true},
		"on their own packet id":                    {[]uint16{1}, false, false},
		"after subset 0 has named them":             {[]uint16{1}, true, true},
		"in a shared session, named by subset 0":    {[]uint16{1, 2}, true, true},
		"in a shared session, named by the USBD":    {[]uint16{1, 2}, false, true},
		"in a shared session, without any location": {[]uint16{1, 2}, true, false},
	} {
		t.Run(name, func(t *testing.T) {
			a := newMMTAir(c.services...)
			for _, id := range c.services {
				own := asset(10 + id)
				name := fmt.Sprint("p", id)
				component := fmt.Sprintf(`<ComponentInfo componentId=%q/>`, own.ID)
				table := (&mmt.Table{ID: mmt.TableSubsetZero, Package: name}).Marshal()
				if c.inPackage {
					component = ""
					table = subset(mmt.TableSubsetZero, name, own, false)
				}

				a.usbd(id, fmt.Sprintf(`<MPUComponent mmtPackageId=%q/>`, name)+component)
				a.message(table)
			}

			for _, id := range c.services {
				own := asset(10 + id)
				a.sendAll(a.packets(mmt.TypeSignaling, own.PacketID, 1000, mmt.Unit{
					Data: subset(0x12, "", own, c.isLocated),
				}))
				a.sendAll(a.packets(mmt.TypeMPU, own.PacketID, 1000, mpuUnits(1, 2)...))
			}

			a.Interrupt()
			require.Len(t, a.segments, len(c.services))
			for i, s := range a.segments {
				require.Equal(t, fmt.Sprint("asset", 11+i), s.Track.Asset)
				require.Equal(t, time.Second, s.Position())
			}
		})
	}
}
