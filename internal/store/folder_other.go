//go:build !unix

package store

import "os"

func isLockedByAnother(*os.File) bool { return false }

func isForbidden(string) bool { return false }
