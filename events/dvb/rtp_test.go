package dvb

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/wire/notif"
)

func TestAStreamThatNeverPausesLosesNoMessageAndHoldsLittle(t *testing.T) {
	var s rtpStream
	now := time.Unix(1e9, 0)
	sequence := uint16(0)
	send := func(part uint8, text string) *notif.Payload {
		sequence++
		return s.join(sequence, &notif.Payload{Part: part, Data: []byte(text)}, now)
	}

	for range 30_000 {
		send(notif.First, "al")
		send(notif.Single, "other")
		whole := send(notif.Last, "ert")
		require.NotNil(t, whole, "at packet %d", sequence)
		require.Equal(t, "alert", string(whole.Data))
	}

	require.Less(t, len(s.recent), 200)
	require.Zero(t, s.bytes)
}
