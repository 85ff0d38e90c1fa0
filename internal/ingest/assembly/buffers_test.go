package assembly

import (
	"bytes"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

const segmentSize = 2 * LargeSize

// reusing is a set of segments whose buffers are used again.
type reusing struct {
	*Set[int]
	buffers   Buffers
	abandoned []*Object
	now       time.Time
}

func newReusing() *reusing {
	r := &reusing{now: time.Unix(1e9, 0)}
	r.Set = NewSet(&Budget{Buffers: &r.buffers}, func(_ int, o *Object) { r.abandoned = append(r.abandoned, o) })
	r.LargeRetention = time.Second

	return r
}

// send sends some of a segment whose bytes are all its key.
func (r *reusing) send(t *testing.T, key, from, to int) *Object {
	t.Helper()
	data := bytes.Repeat([]byte{byte(key)}, to-from)
	o, err := r.Add(key, &Piece{Offset: int64(from), Data: data, Length: segmentSize, Patience: time.Second}, r.now)
	require.NoError(t, err)

	return o
}

func (r *reusing) expire() {
	r.now = r.now.Add(2 * time.Second)
	r.Expire(r.now)
}

func TestABufferIsUsedAgainOnlyWhenItsReaderAndItsSetAreDone(t *testing.T) {
	r := newReusing()
	first := r.send(t, 1, 0, segmentSize).Data
	r.buffers.Done(first)
	second := r.send(t, 2, 0, segmentSize).Data
	require.NotSame(t, &first[0], &second[0], "the set needs it to know a repeat")

	r.expire()
	require.Same(t, &first[0], &r.send(t, 3, 0, segmentSize).Data[0])
	require.NotSame(t, &second[0], &r.send(t, 4, 0, segmentSize).Data[0], "its reader still has it")
	require.Equal(t, bytes.Repeat([]byte{2}, segmentSize), second)
}

func TestHolesInAUsedBufferAreZeros(t *testing.T) {
	for name, pieces := range map[string][][2]int{
		"the end is lost":    {{0, 100}},
		"the start is lost":  {{100, 200}},
		"the middle is lost": {{0, 100}, {segmentSize - 100, segmentSize}},
	} {
		r := newReusing()
		used := r.send(t, 1, 0, segmentSize).Data
		r.buffers.Done(used)
		r.expire()

		want := make([]byte, segmentSize)
		for _, p := range pieces {
			r.send(t, 2, p[0], p[1])
			copy(want[p[0]:], bytes.Repeat([]byte{2}, p[1]-p[0]))
		}

		r.expire()
		require.Same(t, &used[0], &r.abandoned[0].Data[0], name)
		require.True(t, bytes.Equal(want, r.abandoned[0].Data), name)
	}
}
