// Command simulator runs a simulated HDHomeRun for the browser tests, which start it in
// a network namespace. Each line on stdin pulls its cable, or puts it back.
package main

import (
	"bufio"
	"fmt"
	"log"
	"net"
	"net/http/httptest"
	"os"
	"sync"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/station/simulator"
	"github.com/atsc3gw/atsc3gw/internal/wire/hdhr"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
)

func main() {
	tuner := &simulator.Tuner{
		Clock:   clock.Wall{},
		Formats: []string{"dbg"},
		Stations: map[int]station.Options{
			20: {},
			31: {BSID: 3100, Lineup: station.Load(lls.ProtocolROUTE, 1, 0, 1)},
		},
	}

	conn, err := net.ListenUDP("udp4", &net.UDPAddr{Port: hdhr.Port})
	if err != nil {
		log.Fatal(err)
	}

	server := httptest.NewServer(tuner)

	var answering sync.WaitGroup
	defer answering.Wait()
	defer conn.Close()

	answering.Go(func() { simulator.Answer(conn, server.Listener.Addr().(*net.TCPAddr).Port) })
	fmt.Println(server.URL)
	for out, lines := true, bufio.NewScanner(os.Stdin); lines.Scan(); out = !out {
		tuner.Unplug(out)
	}
}
