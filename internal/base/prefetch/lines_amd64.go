package prefetch

//go:noescape
func lines(b []byte)
