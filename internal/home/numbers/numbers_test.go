package numbers_test

import (
	"log/slog"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/home/numbers"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/store"
)

func TestNumbersAreUniqueAndStayPut(t *testing.T) {
	db, err := store.OpenDatabase(t.TempDir(), slog.Default())
	require.NoError(t, err)
	defer db.Close()

	channel := func(bsid uint16) numbers.Channel {
		return numbers.Channel{ID: media.ServiceID{BSID: bsid}, Entry: numbers.Entry{Own: "3.1"}}
	}

	early, late := channel(9), channel(7)
	numbers.Open(db).Assign([]numbers.Channel{early}, nil)
	require.NoError(t, db.Flush())

	book := numbers.Open(db)
	entries := book.Assign([]numbers.Channel{late}, []numbers.Channel{early})
	require.Equal(t, "3.1", entries[early.ID].Number)
	require.Equal(t, "3.101", entries[late.ID].Number)
	require.Equal(t, "1003.101", entries[late.ID].Apart())
	require.Equal(t, "3.101", book.Assign([]numbers.Channel{late}, nil)[late.ID].Number)
}
