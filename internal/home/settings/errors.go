package settings

// FieldError says why one setting was refused, so that a form can show that beside its field.
type FieldError struct {
	// Field is the setting's JSON name.
	Field string
	Cause error
}

func (e *FieldError) Error() string { return e.Field + ": " + e.Cause.Error() }

func (e *FieldError) Unwrap() error { return e.Cause }
