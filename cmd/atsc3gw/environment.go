package main

import (
	"os"
	"strings"
)

// listFromEnvironment reads a repeatable flag's variable. On the command line a
// comma is part of the value, because paths and URLs have them.
func listFromEnvironment(name string) []string {
	var values []string
	for value := range strings.SplitSeq(os.Getenv(name), ",") {
		if value = strings.TrimSpace(value); value != "" {
			values = append(values, value)
		}
	}
	return values
}
