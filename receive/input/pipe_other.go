//go:build !linux

package input

import (
	"context"
	"io"
	"os"
)

const openFlags = os.O_RDONLY

// interruptible leaves a read from a silent pipe blocked. A second signal then ends the program.
func interruptible(_ context.Context, src io.Reader) io.Reader { return src }
