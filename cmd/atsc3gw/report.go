package main

import (
	"bytes"
	"context"
	"fmt"
	"os"

	"github.com/atsc3gw/atsc3gw/internal/app/gateway"
	"github.com/atsc3gw/atsc3gw/internal/base/clock"
)

type reportCommand struct {
	File      string `arg:"" default:"atsc3gw-report.zip" help:"The file to write."`
	Input     string `default:"hdhomerun://" placeholder:"SPEC" help:"The tuner: its address, or hdhomerun:// for the first that is found."`
	RFChannel uint8  `name:"rf-channel" placeholder:"N" help:"The RF channel to capture (default: the first with NextGen TV)."`
}

func (c *reportCommand) Run(ctx context.Context, env *environment) error {
	g, err := gateway.New(gateway.Config{
		Clock:   clock.Wall{},
		Log:     env.log,
		Version: programVersion(),
		Inputs:  []string{c.Input},
	})
	if err != nil {
		return err
	}

	fmt.Fprintln(env.stderr, "Asking the tuner. This takes up to two minutes.")

	var archive bytes.Buffer
	if err := g.Report(ctx, &archive, int(c.RFChannel)); err != nil {
		return err
	}

	if err := os.WriteFile(expandHome(c.File), archive.Bytes(), 0o600); err != nil {
		return err
	}

	_, err = fmt.Fprintf(env.stdout, "Attach %s to your bug report. It holds no secret of the tuner's.\n", c.File)

	return err
}
