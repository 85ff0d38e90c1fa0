package main

import (
	"crypto/x509"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/atsc3gw/atsc3gw/internal/media/signature"
)

type rootFlags struct {
	Roots string `group:"Signatures and broadband" placeholder:"PATH" help:"A file or folder of root certificates, in PEM or DER, to verify signatures against."`
}

func (f *rootFlags) roots() (roots []*x509.Certificate, err error) {
	if f.Roots == "" {
		return nil, nil
	}

	paths := []string{expandHome(f.Roots)}
	if entries, err := os.ReadDir(paths[0]); err == nil {
		folder := paths[0]
		paths = nil
		for _, e := range entries {
			if slices.Contains([]string{".pem", ".crt", ".cer", ".der"}, strings.ToLower(filepath.Ext(e.Name()))) &&
				!strings.HasPrefix(e.Name(), ".") {
				paths = append(paths, filepath.Join(folder, e.Name()))
			}
		}

		if paths == nil {
			return nil, fmt.Errorf("--roots: %s has no .pem, .crt, .cer or .der file", folder)
		}
	}

	for _, path := range paths {
		data, err := readFile(path)
		if err != nil {
			return nil, fmt.Errorf("--roots: %w", err)
		}

		parsed, err := signature.ParseRoots(data)
		if err != nil {
			return nil, fmt.Errorf("--roots: %s: %w", path, err)
		}

		roots = append(roots, parsed...)
	}

	return roots, nil
}
