package memory

import (
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/require"
)

func TestDefaultBudget(t *testing.T) {
	root := fstest.MapFS{"sys/fs/cgroup/memory.max": {Data: []byte("max\n")}}
	require.EqualValues(t, 1<<30, DefaultBudget(root))
	root["proc/meminfo"] = &fstest.MapFile{Data: []byte("MemTotal:  1048576 kB\n")}
	require.EqualValues(t, 256<<20, DefaultBudget(root))
	root["sys/fs/cgroup/memory.max"].Data = []byte("268435456\n")
	require.EqualValues(t, 96<<20, DefaultBudget(root))
}
