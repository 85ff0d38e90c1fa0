package media_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/media"
)

func TestOnlyMissingPacketsBlameTheAntenna(t *testing.T) {
	now := time.Unix(1e9, 0)
	for name, c := range map[string]struct {
		service media.Service
		want    string
	}{
		"nothing but the SLT": {media.Service{}, "Check the antenna"},
		"its packets have stopped": {
			media.Service{Stage: media.StageDescribed, HeardAt: now.Add(-time.Minute)},
			"Check the antenna",
		},
		"some are lost": {
			media.Service{Stage: media.StageDescribed, HeardAt: now, LostAt: now},
			"Check the antenna",
		},
		"all of them come": {media.Service{Stage: media.StageDescribed, HeardAt: now}, "signal is good"},
		"it is inactive":   {media.Service{Inactive: true}, "off the air"},
	} {
		require.Contains(t, c.service.Explain(media.StateSilent, now), c.want, name)
	}
}
