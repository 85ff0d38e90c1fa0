// Package e2e tests the built program from outside.
package e2e

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/testkit"
)

// binaryVariable hands the program on to tests that start again in a namespace.
const binaryVariable = "E2E_BINARY"

func TestMain(m *testing.M) {
	if os.Getenv(binaryVariable) == "" {
		dir, err := os.MkdirTemp("", "atsc3gw-e2e")
		if err != nil {
			panic(err)
		}
		defer os.RemoveAll(dir)
		build(filepath.Join(dir, "atsc3gw"))
	}

	m.Run()
}

func build(path string) {
	info, _ := debug.ReadBuildInfo()
	race := slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
	args := []string{"build", "-o", path}
	if race {
		// These are the Makefile's.
		args = append(args, "-race", "-gcflags=modernc.org/...=-d=checkptr=0",
			"-gcflags=modernc.org/sqlite/lib=-race=false")
	}

	cmd := exec.CommandContext(context.Background(), "go", append(args, "../cmd/atsc3gw")...)
	if output, err := cmd.CombinedOutput(); err != nil {
		panic(fmt.Sprintf("%v: %s", err, output))
	}

	if err := os.Setenv(binaryVariable, path); err != nil {
		panic(err)
	}
}

// releasedBuild returns a program that is built as the Makefile does it.
var releasedBuild = sync.OnceValue(func() string {
	path := os.Getenv(binaryVariable) + "-released"
	cmd := exec.CommandContext(context.Background(), "go", "build", "-o", path, "../cmd/atsc3gw")
	cmd.Env = append(os.Environ(), "CGO_ENABLED=0")
	if output, err := cmd.CombinedOutput(); err != nil {
		panic(fmt.Sprintf("%v: %s", err, output))
	}

	return path
})

func command(program string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(context.Background(), program, args...)
	cmd.Env = append(os.Environ(), "GORACE=atexit_sleep_ms=0")
	return cmd
}

// run runs a command to its end.
func run(stdin []byte, args ...string) (stdout, stderr string, err error) {
	var out, diagnostics bytes.Buffer
	cmd := command(os.Getenv(binaryVariable), args...)
	cmd.Stdin = bytes.NewReader(stdin)
	cmd.Stdout = &out
	cmd.Stderr = &diagnostics
	err = cmd.Run()
	return out.String(), diagnostics.String(), err
}

func mustRun(t *testing.T, stdin []byte, args ...string) string {
	t.Helper()
	stdout, stderr, err := run(stdin, args...)
	require.NoError(t, err, stderr)
	return stdout
}

// gateway is a running program.
type gateway struct {
	t   *testing.T
	url string // without its last slash
	cmd *exec.Cmd
	log *bytes.Buffer // to be read once it has stopped
}

// start runs serve or demo until the test ends, and then expects a clean stop.
func start(t *testing.T, name string, args ...string) *gateway {
	t.Helper()
	return startProgram(t, os.Getenv(binaryVariable), name, args...)
}

func startProgram(t *testing.T, program, name string, args ...string) *gateway {
	t.Helper()
	g := &gateway{t: t, log: new(bytes.Buffer)}
	g.cmd = command(program, append([]string{name, "--listen=127.0.0.1:0", "--no-mdns", "--data-dir", t.TempDir()},
		args...)...)
	g.cmd.Stderr = g.log
	stdout, err := g.cmd.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, g.cmd.Start())
	t.Cleanup(g.stop)
	line, err := bufio.NewReader(stdout).ReadString('\n')
	require.NoError(t, err)
	_, url, _ := strings.Cut(line, "Open ")
	g.url = strings.TrimSuffix(url, "/\n")
	return g
}

func (g *gateway) stop() {
	if g.cmd.ProcessState == nil {
		require.NoError(g.t, g.cmd.Process.Signal(syscall.SIGTERM))
		require.NoError(g.t, g.cmd.Wait(), g.log)
	}
}

func (g *gateway) kill() {
	require.NoError(g.t, g.cmd.Process.Kill())
	require.Error(g.t, g.cmd.Wait())
}

// serveCapture returns once the gateway has read all of a capture.
func serveCapture(t *testing.T, path string, args ...string) *gateway {
	t.Helper()
	g := start(t, "serve", append(args, "--pace=fast", "--input", path)...)
	g.await("the capture's end", func() bool { return g.input().State == "ended" })
	return g
}

func capturePath(t *testing.T, name string) string {
	t.Helper()
	return testkit.CorpusPath(t, "captures/"+name+".pcap")
}

// stationCapture writes some of the built-in station's signal.
func stationCapture(t *testing.T, args ...string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "station.pcap")
	mustRun(t, nil, append([]string{"transmit", "--out", path}, args...)...)
	return path
}

// await polls, because another process's clock cannot be injected.
func (g *gateway) await(what string, done func() bool) {
	g.t.Helper()
	ticker := time.NewTicker(20 * time.Millisecond)
	deadline := time.Now().Add(90 * time.Second)
	defer ticker.Stop()
	for !done() {
		require.True(g.t, (<-ticker.C).Before(deadline), "gave up waiting for %s", what)
	}
}

type response struct {
	status int
	header http.Header
	body   []byte
}

// request takes header names and values in turn.
func (g *gateway) request(method, path, body string, header ...string) response {
	g.t.Helper()
	request, err := http.NewRequestWithContext(g.t.Context(), method, g.url+strings.TrimPrefix(path, g.url),
		strings.NewReader(body))
	require.NoError(g.t, err)
	for pair := range slices.Chunk(header, 2) {
		request.Header.Set(pair[0], pair[1])
	}

	request.Host = request.Header.Get("Host")
	answer, err := http.DefaultClient.Do(request)
	require.NoError(g.t, err)
	defer answer.Body.Close()
	data, err := io.ReadAll(answer.Body)
	require.NoError(g.t, err)
	return response{status: answer.StatusCode, header: answer.Header, body: data}
}

func (g *gateway) get(path string) []byte {
	g.t.Helper()
	r := g.request(http.MethodGet, path, "")
	require.Equal(g.t, http.StatusOK, r.status, "%s: %s", path, r.body)
	return r.body
}

func getJSON[T any](g *gateway, path string) (value T) {
	g.t.Helper()
	require.NoError(g.t, json.Unmarshal(g.get(path), &value))
	return value
}

type inputStatus struct {
	State, Message string
	Packets        int
	Faults         []struct{ Reason, Last string }
}

func (g *gateway) input() inputStatus {
	return getJSON[struct{ Inputs []inputStatus }](g, "/api/v1/status").Inputs[0]
}

type service struct {
	ID, Channel, Name, Protocol, State string

	URLs   map[string]string
	Tracks []struct {
		ID, Kind, Codec, Flow, Language string
		Segments                        int
	}
}

func (g *gateway) services() []service { return getJSON[[]service](g, "/api/v1/services") }
