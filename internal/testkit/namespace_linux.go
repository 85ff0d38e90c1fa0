package testkit

import (
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
)

const insideVariable = "ATSC3GW_TEST_IN_NAMESPACE"

// InNamespace runs a top-level test's body in a network namespace of its own,
// which has only a loopback interface. It does so by starting the test again.
func InNamespace(t *testing.T, body func()) {
	t.Helper()
	if ranInside(t, body) {
		return
	}

	output := again(t, "-test.run=^"+regexp.QuoteMeta(t.Name())+"$", "-test.v")
	require.Contains(t, output, "--- PASS: "+t.Name())
}

// BenchmarkInNamespace is InNamespace for a benchmark that runs once and reports its own figures.
func BenchmarkInNamespace(b *testing.B, body func()) {
	b.Helper()
	if ranInside(b, body) {
		return
	}

	_, line, _ := strings.Cut(again(b, "-test.run=^$", "-test.bench=^"+b.Name()+"$", "-test.benchtime=1x"), b.Name())
	line, _, _ = strings.Cut(line, "\n")
	b.ReportMetric(0, "ns/op")
	for _, figure := range regexp.MustCompile(`([\d.]+) (\S+)`).FindAllStringSubmatch(line, -1) {
		value, _ := strconv.ParseFloat(figure[1], 64)
		b.ReportMetric(value, figure[2])
	}
}

// ranInside runs the body if this is the process that was started again.
func ranInside(tb testing.TB, body func()) bool {
	tb.Helper()
	if os.Getenv(insideVariable) != tb.Name() {
		return false
	}

	IP(tb, "link set lo up")
	body()
	return true
}

func again(t testing.TB, args ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), os.Args[0], args...)
	cmd.Env = append(os.Environ(), insideVariable+"="+t.Name())
	cmd.SysProcAttr = &syscall.SysProcAttr{Unshareflags: syscall.CLONE_NEWNET | syscall.CLONE_NEWNS}
	if os.Geteuid() != 0 {
		cmd.SysProcAttr = &syscall.SysProcAttr{
			Cloneflags:  syscall.CLONE_NEWUSER | syscall.CLONE_NEWNET | syscall.CLONE_NEWNS,
			UidMappings: []syscall.SysProcIDMap{{HostID: os.Geteuid(), Size: 1}},
			GidMappings: []syscall.SysProcIDMap{{HostID: os.Getegid(), Size: 1}},
		}
	}

	output, err := cmd.CombinedOutput()
	switch {
	case cmd.ProcessState == nil:
		Missing(t, "root, or the right to make a network namespace")
	case strings.Contains(string(output), "--- SKIP: "+t.Name()+" "):
		t.Skipf("%s", output)
	}

	require.NoError(t, err, "%s", output)
	return string(output)
}

// Cable makes a link with the ends "out" and "in".
func Cable(tb testing.TB) {
	tb.Helper()
	IP(
		tb,
		"link add out type veth peer name in",
		"address add 192.0.2.1/24 dev out",
		"address add 192.0.2.2/24 dev in",
		"link set out up",
		"link set in up",
	)

	// Both ends are in one namespace, so the sender's address looks like our own.
	require.NoError(tb, os.WriteFile("/proc/sys/net/ipv4/conf/in/accept_local", []byte("1"), 0))
}

// IP runs commands of iproute2.
func IP(t testing.TB, commands ...string) {
	t.Helper()
	Run(t, []byte(strings.Join(commands, "\n")+"\n"), "ip", "-batch", "-")
}
