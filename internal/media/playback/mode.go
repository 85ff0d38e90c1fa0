package playback

// Mode is how close to the air a player plays. A source may give a plainer mode than was asked for, and then says so in
// the Window: a recording is always Steady.
type Mode int

// The modes.
const (
	// Steady lists only whole segments.
	Steady Mode = iota
	// LowLatency also offers the arriving segment in chunks, and has the player stay close to the air.
	LowLatency
	// FastStart offers chunks too, from the first that arrive after tuning. The player then falls back from the air.
	FastStart
	// FastStartIfTuning is only asked for. It gives FastStart while the channel is tuning, and Steady after that, so
	// that a channel which is already playing is not cut into chunks for nothing.
	FastStartIfTuning
)

// HasChunks reports whether segments are offered while they arrive.
func (m Mode) HasChunks() bool { return m == LowLatency || m == FastStart }
