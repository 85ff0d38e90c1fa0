package testkit

import (
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// StartNginx runs nginx on a free port until the test ends. http returns the content of its http block.
func StartNginx(tb testing.TB, http func(address string) string) (url string) {
	tb.Helper()
	listener, err := new(net.ListenConfig).Listen(tb.Context(), "tcp", "127.0.0.1:0")
	require.NoError(tb, err)
	address := listener.Addr().String()
	dir := tb.TempDir()
	account := ""
	if os.Geteuid() == 0 {
		account = "user root;"
	}

	config := fmt.Sprintf(
		"%s daemon off; worker_processes auto; pid pid; error_log stderr crit; events { worker_connections 2048; "+
			"} http { access_log off;",
		account,
	)

	config += "client_body_temp_path temp; proxy_temp_path temp; fastcgi_temp_path temp; uwsgi_temp_path temp; " +
		"scgi_temp_path temp;"
	require.NoError(tb, errors.Join(listener.Close(),
		os.WriteFile(filepath.Join(dir, "nginx.conf"), []byte(config+"\n"+http(address)+"\n}"), 0o600)))
	cmd := exec.CommandContext(tb.Context(), Tool(tb, "nginx"), "-p", dir, "-c", "nginx.conf", "-e", "stderr")
	cmd.Stderr = os.Stderr
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	require.NoError(tb, cmd.Start())
	tb.Cleanup(func() { _ = cmd.Wait() }) // the context has stopped it
	require.Eventually(tb, func() bool {
		conn, err := new(net.Dialer).DialContext(tb.Context(), "tcp", address)
		return err == nil && conn.Close() == nil
	}, 20*time.Second, 10*time.Millisecond)

	return "http://" + address
}
