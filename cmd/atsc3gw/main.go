// Command atsc3gw is an ATSC 3.0 home gateway.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"syscall"
	_ "time/tzdata" // recordings are named by local time, and the images have no zone files

	"github.com/alecthomas/kong"

	"github.com/atsc3gw/atsc3gw/internal/base/redact"
)

type commandLine struct {
	LogLevel  slog.Level       `default:"info" help:"Least level to log: debug, info, warn or error."`
	LogFormat string           `default:"text" enum:"text,json" type:"word" help:"Log as text or json."`
	Version   kong.VersionFlag `env:"-" help:"Print the version and exit."`

	Demo     demoCommand     `cmd:"" help:"Run the gateway on the built-in station: no hardware, no files."`
	Serve    serveCommand    `cmd:"" help:"Run the gateway."`
	Scan     scanCommand     `cmd:"" help:"Find a tuner and its channels."`
	Report   reportCommand   `cmd:"" help:"Save a tuner's answers and a short capture, for a bug report."`
	Inspect  inspectCommand  `cmd:"" help:"Show what a capture holds and what is wrong with it."`
	Extract  extractCommand  `cmd:"" help:"Write a capture's services to a folder, as DASH and files."`
	Transmit transmitCommand `cmd:"" help:"Send the built-in station's signal to a capture or as multicast."`
	Health   healthCommand   `cmd:"" help:"Succeed if the gateway on this machine answers."`
}

// environment is what every command runs in.
type environment struct {
	stdin          io.Reader
	stdout, stderr io.Writer
	log            *slog.Logger
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the program at once
	err := run(ctx, os.Args[1:], &environment{stdin: os.Stdin, stdout: os.Stdout, stderr: os.Stderr})
	if err != nil {
		fmt.Fprintln(os.Stderr, "atsc3gw:", redact.Text(err.Error()))
		if _, isUsage := errors.AsType[*kong.ParseError](err); isUsage {
			fmt.Fprintln(os.Stderr, "Run atsc3gw --help to see the commands and flags.")
			os.Exit(2)
		}

		os.Exit(1)
	}
}

func run(ctx context.Context, args []string, env *environment) error {
	tidyVariables()

	var line commandLine
	parser, err := kong.New(&line, append(valueReaders(),
		kong.Name("atsc3gw"), kong.Description("An ATSC 3.0 (NextGen TV) home gateway. To try it, run: atsc3gw demo"),
		kong.DefaultEnvars("ATSC3GW"), kong.Vars{"version": programVersion()}, kong.Writers(env.stdout, env.stderr),
		kong.BindTo(ctx, (*context.Context)(nil)), kong.ConfigureHelp(kong.HelpOptions{Compact: true}))...)
	if err != nil {
		return err
	}

	if len(args) == 0 {
		args = []string{"--help"}
	}

	command, err := parser.Parse(tidyArguments(args))
	if err != nil {
		return err
	}

	options := &slog.HandlerOptions{Level: line.LogLevel}
	env.log = slog.New(slog.NewTextHandler(env.stderr, options))
	if line.LogFormat == "json" {
		env.log = slog.New(slog.NewJSONHandler(env.stderr, options))
	}

	return command.Run(env)
}
