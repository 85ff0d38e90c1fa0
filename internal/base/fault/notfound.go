package fault

import "errors"

// ErrNotFound reports a service, segment or record that is not held and not expected.
var ErrNotFound = errors.New("not found")
