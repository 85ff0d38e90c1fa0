package memory

import (
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/require"
)

func TestSharesAndWhatTheyLeave(t *testing.T) {
	b := NewBudget(768 << 20)
	queue := b.Account(FileQueue)
	require.True(t, queue.Take(100<<20), "one thing that is larger than the share")
	require.False(t, queue.Take(1))
	require.EqualValues(t, 668<<20, b.ForWindows())

	queue.Add(-50 << 20)
	require.True(t, queue.Take(14<<20))
	require.False(t, queue.Take(1))

	b.Account(Connections).Add(1 << 30)
	require.EqualValues(t, 96<<20, b.ForWindows())
}

func TestTheBudgetFollowsTheProcessLimit(t *testing.T) {
	root := fstest.MapFS{"proc/self/limits": {Data: []byte("Max data size    805306368   unlimited  bytes\n")}}
	require.EqualValues(t, 192<<20, DefaultBudget(root))
}
