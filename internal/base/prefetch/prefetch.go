// Package prefetch asks the processor for memory that is about to be written. Segments are
// larger than its cache, so each packet's copy would otherwise wait for every line.
package prefetch

// After fetches up to n bytes of the room that follows b.
func After(b []byte, n int) { lines(b[len(b):min(len(b)+n, cap(b))]) }
