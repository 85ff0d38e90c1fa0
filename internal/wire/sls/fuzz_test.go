package sls_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/testkit/seeds"
	"github.com/atsc3gw/atsc3gw/internal/wire/gz"
	"github.com/atsc3gw/atsc3gw/internal/wire/sls"
)

func FuzzFragments(f *testing.F) {
	fragment := sls.NewFragment(sls.KindHELD, 1, seeds.Documents("<HELD")[0])
	_, bundle := sls.Bundle{Fragments: []sls.Fragment{fragment}}.Marshal(0)
	plain, err := gz.Inflate(bundle, 1<<20)
	require.NoError(f, err)

	seeds.Fuzz(f, seeds.Parsers(sls.ParseBundle, sls.ParseSTSID, sls.ParseUSBD, sls.ParseAPD),
		[][]byte{plain},
		seeds.Documents("S-TSID"),
		seeds.Documents("BundleDescriptionROUTE"),
		seeds.Texts(
			`<S-TSID><RS><LS tsi="3"><RepairFlow><FECParameters fecOTI="00"><ProtectedObject tsi="1"><SourceTOI `+
				`x="2"/></ProtectedObject></FECParameters></RepairFlow></LS></RS></S-TSID>`,
		),
	)
}
