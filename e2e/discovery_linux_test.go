package e2e

import (
	"bufio"
	"bytes"
	"context"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/testkit"
)

// background runs a tool until the test ends, and returns a function that waits for a line of its output.
func background(t *testing.T, args ...string) (await func(text string) string) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), testkit.Tool(t, args[0]), args[1:]...)
	output, input, err := os.Pipe()
	require.NoError(t, err)
	cmd.Stdout = input
	cmd.Stderr = input
	require.NoError(t, cmd.Start())
	t.Cleanup(func() {
		_ = cmd.Wait()
		_ = input.Close()
		_ = output.Close()
	})

	lines := bufio.NewScanner(output)
	return func(text string) string {
		require.NoError(t, output.SetReadDeadline(time.Now().Add(30*time.Second)))
		var seen []string
		for lines.Scan() {
			seen = append(seen, lines.Text())
			if strings.Contains(lines.Text(), text) {
				return lines.Text()
			}
		}

		require.Failf(t, "a tool fell silent", "%v never said %q, only %q", args, text, seen)
		return ""
	}
}

// connectPhone makes a second namespace, "phone", at the far end of the interface "home".
func connectPhone(t *testing.T) {
	t.Helper()
	require.NoError(t, syscall.Mount("none", "/run", "tmpfs", 0, ""))
	testkit.IP(
		t,
		"netns add phone",
		"link add home type veth peer name wifi netns phone",
		"address add 192.0.2.1/24 dev home",
		"link set home up",
	)

	testkit.Run(t, []byte("address add 192.0.2.2/24 dev wifi\nlink set wifi up\nroute add default dev wifi\n"), "ip",
		"-n", "phone", "-batch", "-")
}

func onPhone(args ...string) []string {
	return append([]string{"ip", "netns", "exec", "phone"}, args...)
}

func startAvahi(t *testing.T, hostName string) {
	t.Helper()
	write := func(name, content string) string {
		path := filepath.Join(t.TempDir(), name)
		require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
		return path
	}

	require.NoError(t, os.MkdirAll("/run/dbus", 0o755))
	background(t, "dbus-daemon", "--nofork", "--print-address", "--config-file",
		write("bus.conf", `<busconfig><type>system</type>
		<listen>unix:path=/run/dbus/system_bus_socket</listen><policy context="default"><allow user="*"/><allow
		own="*"/>
		<allow send_destination="*"/><allow receive_sender="*"/></policy></busconfig>`))("unix:")

	config := write("avahi.conf", "[server]\nhost-name="+hostName+"\nuse-ipv6=no\n")
	background(t, onPhone("avahi-daemon", "--no-drop-root", "--no-chroot", "--no-rlimits", "-f", config)...)(
		"startup complete",
	)
}

func TestAvahiFindsTheGateway(t *testing.T) {
	t.Parallel()
	testkit.InNamespace(t, func() {
		connectPhone(t)
		startAvahi(t, "atsc3gw") // so the gateway has to find another name
		// The port is shared, as it is with an avahi on the same machine.
		neighbour, err := new(net.ListenConfig).ListenPacket(context.Background(), "udp4", "224.0.0.251:5353")
		require.NoError(t, err)
		defer neighbour.Close()

		g := start(t, "demo", "--listen=:8330", "--no-mdns=false")
		browse := background(t, "avahi-browse", "--parsable", "--resolve", "_atsc3gw._tcp")
		found := browse("=;")
		require.Contains(t, found, ";atsc3gw-2.local;192.0.2.1;8330;")
		require.Contains(t, found, `"events=/events" "esg=/esg" "signaling=/signaling" "api=/api/v1"`)
		require.Contains(t, background(t, "avahi-browse", "--parsable", "--resolve", "_http._tcp")("=;"), "path=/")

		testkit.IP(t, "address del 192.0.2.1/24 dev home", "address add 192.0.2.7/24 dev home")
		g.await("the new address", func() bool {
			output, _ := testkit.Run(t, nil, "avahi-resolve", "-4", "--name", "atsc3gw-2.local")
			return strings.Contains(output, "192.0.2.7")
		})

		browse = background(t, "avahi-browse", "--parsable", "_atsc3gw._tcp")
		browse("+;")
		g.stop()
		browse("-;")
	})
}

func TestCompanionFindsThePrimaryDevice(t *testing.T) {
	t.Parallel()
	testkit.InNamespace(t, func() {
		connectPhone(t)
		testkit.IP(
			t,
			"link add docker0 type veth peer name container",
			"address add 198.51.100.1/24 dev docker0",
			"link set docker0 up",
			"link set container up",
		)

		g := start(t, "demo", "--listen=:8330", "--no-mdns=false")
		groups := func(device string) string {
			output, _ := testkit.Run(t, nil, "ip", "-4", "maddress", "show", "dev", device)
			return output
		}

		g.await("SSDP", func() bool { return strings.Contains(groups("home"), "239.255.255.250") })
		require.NotContains(t, groups("docker0"), "239.255.255.250")

		answer := background(t, onPhone("node", "-e",
			`const s = require("dgram").createSocket("udp4").on("message", (m) => console.log(String(m)));
						const target = "urn:schemas-atsc.org:device:primaryDevice:1.0";
			const search = 'M-SEARCH * HTTP/1.1\r\nMAN: "ssdp:discover"\r\nMX: 1\r\nST: ' + target + '\r\n\r\n';
			s.send(search, 1900, "239.255.255.250")`)...)
		g.url = "http://192.0.2.1:8330"
		description := g.request("GET", strings.TrimSpace(strings.TrimPrefix(answer("LOCATION"), "LOCATION:")), "")
		require.True(t, bytes.Contains(description.body, []byte("primaryDevice")))
		require.Contains(t, string(g.get(description.header.Get("Application-URL")+"/ATSC")),
			"<X_ATSC_WSURL>ws://192.0.2.1:8330/atscCD<")
	})
}
