package fault

import (
	"fmt"
	"runtime/debug"
)

// Crash is a panic that has been recovered.
type Crash struct {
	Value any
	Stack []byte
}

// NewCrash describes a value that recover has just returned, while the stack is still that of the panic.
func NewCrash(value any) *Crash {
	if crash, ok := value.(*Crash); ok {
		return crash
	}

	return &Crash{Value: value, Stack: debug.Stack()}
}

func (c *Crash) Error() string { return fmt.Sprint("panic: ", c.Value) }

// Catch runs a function, and returns its panic if it has one.
func Catch(work func()) (crash *Crash) {
	defer func() {
		if value := recover(); value != nil {
			crash = NewCrash(value)
		}
	}()

	work()

	return nil
}
