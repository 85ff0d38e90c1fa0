package main

import (
	"bufio"
	"bytes"
	"context"
	"io"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// execute runs a command line to its end, and returns what it printed.
func execute(ctx context.Context, commandLine string) (string, error) {
	var stdout bytes.Buffer
	env := &environment{stdin: strings.NewReader("hello"), stdout: &stdout, stderr: io.Discard}
	err := run(ctx, strings.Fields(commandLine), env)

	return stdout.String(), err
}

func TestRefusals(t *testing.T) {
	t.Chdir(t.TempDir())
	t.Setenv("XDG_STATE_HOME", t.TempDir())
	require.NoError(t, os.WriteFile("text", []byte("hello"), 0o600))

	const serve = "serve --listen=127.0.0.1:0 --no-mdns "
	for commandLine, want := range map[string]string{
		"inspect -":                           "it is text",
		"inspect udp://eth0":                  "a udp:// input has no end",
		"inspect - --roots=.":                 "has no .pem, .crt, .cer or .der file",
		"inspect - --roots=text":              "holds no readable certificate",
		"extract missing out":                 "no such file",
		"transmit --out=- --loss=100":         "--loss must be at least 0 and below 100",
		"transmit --out=- --duration=-1s":     "--duration must not be negative",
		"transmit --out=ftp://host":           "cannot send to ftp://",
		"transmit --out=udp://missing0":       `no network interface is named "missing0"`,
		"scan --input=text":                   "cannot be tuned",
		serve + "--timeshift=7h":              "--timeshift must be between 2s and 6h",
		serve + "--memory=1M":                 "--memory must be 8MiB or more",
		serve + "--memory=lots":               "is not a size like 512MiB",
		serve + "--app-ports=9-1":             "is not a range like",
		serve + "--scan-channels=14-70":       "--scan-channels must lie within 2-69",
		serve + "--notification-sdp=missing":  "--notification-sdp: open missing",
		serve + "--input=- --input=-":         "is given twice",
		serve + "--input=- --home=89101":      "is not a place",
		serve + "--input=- --alert-webhook=x": "must be an http:// or https:// URL",
		"demo --listen=127.0.0.1:99999":       "choose another address with --listen",
	} {
		_, err := execute(t.Context(), commandLine)
		assert.ErrorContains(t, err, want, commandLine) //nolint:testifylint // each row stands alone
	}
}

func TestSizes(t *testing.T) {
	for text, want := range map[string]byteSize{"512MiB": 512 << 20, "2g": 2 << 30, "1.5 KB": 1536} {
		var size byteSize
		require.NoError(t, size.UnmarshalText([]byte(text)))
		require.Equal(t, want, size)
	}
}

func TestTransmitInspectAndExtract(t *testing.T) {
	t.Chdir(t.TempDir())
	succeed := func(commandLine string) string {
		printed, err := execute(t.Context(), commandLine)
		require.NoError(t, err)

		return printed
	}

	succeed("transmit --out=station.pcap --duration=4s")
	require.Regexp(t, `tsi 10 +video +avc1.4D401E +640x360 +\d+ kbit/s +4 segments +4.0 s`,
		succeed("inspect station.pcap"))
	require.Contains(t, succeed("inspect --json station.pcap"), `"state": "encrypted"`)
	require.Contains(t, succeed("extract station.pcap out"), "No faults.")

	for name, want := range map[string]string{
		"3000-3/manifest.mpd":      `type="static"`,
		"3000-1/track-1/init.mp4":  "moov",
		"3000-1/signaling/mpd.xml": `type="dynamic"`,
		"3000-9/files/logo-1.svg":  "<svg",
	} {
		data, err := os.ReadFile("out/" + name)
		require.NoError(t, err)
		require.Contains(t, string(data), want)
	}
}

func TestTheDemoIsHealthyUntilItStops(t *testing.T) {
	ctx, stop := context.WithCancel(t.Context())
	defer stop()

	output, stdout := io.Pipe()
	stopped := make(chan error)
	go func() {
		args := strings.Fields("demo --listen=127.0.0.1:0 --no-mdns --max-conversions=0")
		stopped <- run(ctx, args, &environment{stdout: stdout, stderr: io.Discard})
	}()

	greeting, err := bufio.NewReader(output).ReadString('\n')
	require.NoError(t, err)
	health := "health --listen=" + regexp.MustCompile(`127\.0\.0\.1:\d+`).FindString(greeting)

	_, err = execute(t.Context(), health)
	require.NoError(t, err)

	stop()
	require.NoError(t, <-stopped)
	_, err = execute(t.Context(), health)
	require.ErrorContains(t, err, "refused")
}

func TestAVersionIsNeverMadeUp(t *testing.T) {
	require.Equal(t, "v1.2.0", firstKnown("v1.2.0", "v1.1.0"))
	require.Equal(t, "940318c", firstKnown("", "%(describe:tags)", "940318c", "(devel)"))
	require.Equal(t, "unknown", firstKnown("", "$Format", "(devel)"))
}
