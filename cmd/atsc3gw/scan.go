package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/atsc3gw/atsc3gw/internal/app/gateway"
	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/base/redact"
	"github.com/atsc3gw/atsc3gw/receive/tuner"
)

const anyTuner = "hdhomerun://"

type tunerFlags struct {
	TuneCommand  string     `group:"Tuners" placeholder:"COMMAND" help:"A command that tunes a udp:// input, like 'atsc3-zap {hz} --plp 0,1,2,3'. {channel} is the RF channel."`
	ScanChannels numberList `group:"Tuners" placeholder:"LIST" help:"The RF channels to scan, like 7,14-20 (default: 2-36; Korea needs 14-56)."`
}

func (f *tunerFlags) apply(config *gateway.Config) error {
	config.TuneCommand = strings.TrimSpace(f.TuneCommand)
	config.ScanChannels = f.ScanChannels.numbers
	if slices.ContainsFunc(
		config.ScanChannels,
		func(c int) bool { return c < tuner.FirstChannel || c > tuner.LastChannel },
	) {
		return fmt.Errorf("--scan-channels must lie within %d-%d", tuner.FirstChannel, tuner.LastChannel)
	}

	return nil
}

type scanCommand struct {
	Input   string `default:"hdhomerun://" placeholder:"SPEC" help:"The tuner: hdhomerun:// for all, hdhomerun://HOST, or udp://INTERFACE with --tune-command."`
	DataDir string `placeholder:"DIR" help:"Where the channels are kept, as for serve."`
	tunerFlags
}

func (c *scanCommand) Run(ctx context.Context, env *environment) error {
	_, isHDHomeRun := tuner.HDHomeRunNamed(ctx, c.Input)
	if !isHDHomeRun && (!strings.HasPrefix(c.Input, "udp://") || c.TuneCommand == "") {
		return fmt.Errorf("%s cannot be tuned: give hdhomerun://, or udp:// with --tune-command", redact.URL(c.Input))
	}

	config := gateway.Config{
		Clock:   clock.Wall{},
		Log:     env.log,
		Inputs:  []string{c.Input},
		DataDir: cmp.Or(expandHome(c.DataDir), defaultDataDir()),
	}

	if err := c.apply(&config); err != nil {
		return err
	}

	g, err := gateway.New(config)
	if err != nil {
		return err
	}

	var shown tuner.Scan
	services, err := g.Scan(ctx, func(scan tuner.Scan) {
		if scan.Done != shown.Done {
			fmt.Fprintf(env.stderr, "%d of %d frequencies, %d with ATSC 3.0\n", scan.Done, scan.Total, scan.Found)
		}

		shown = scan
	})
	if err != nil {
		return err
	}

	table := tabwriter.NewWriter(env.stdout, 0, 0, 2, ' ', 0)
	for _, s := range services {
		fmt.Fprintf(table, "%s\t%q\t%v\n", s.Channel(), s.Name, s.ID)
	}

	fmt.Fprintf(table, "%d services are known.\n", len(services))
	return table.Flush()
}
