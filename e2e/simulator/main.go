// Command simulator runs a simulated HDHomeRun for the browser tests, which start it in
// a network namespace. Each line on stdin pulls its cable, or puts it back.
//
// Given a transport stream of NextGen TV and one of ATSC 1.0, it is a unit that refuses every raw format, has never
// scanned, and does not answer discovery.
package main

import (
	"bufio"
	"errors"
	"fmt"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"sync"
	"time"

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

	if len(os.Args) == 3 {
		runRetail(os.Args[1], os.Args[2])
		return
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

func runRetail(nextGenPath, atsc1Path string) {
	nextGen, nextGenErr := os.ReadFile(nextGenPath)
	atsc1, atsc1Err := os.ReadFile(atsc1Path)
	if err := errors.Join(nextGenErr, atsc1Err); err != nil {
		log.Fatal(err)
	}

	tuner := &simulator.Tuner{
		Clock:       clock.Wall{},
		IsUnscanned: true,
		Channels: []simulator.Channel{
			{Number: "5.1", Name: "LOCKED-HD", Stream: atsc1},
			{Number: "104.1", Name: "CLEAR", IsNextGen: true, Stream: nextGen},
			{Number: "105.1", Name: "LOCKED", IsNextGen: true, IsProtected: true},
		},
	}

	// A device that lists no channel does not say where its streams are, so they must be on the usual port.
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1), Port: 5004})
	if err != nil {
		log.Fatal(err)
	}

	streams := httptest.NewUnstartedServer(tuner)
	streams.Listener = listener
	streams.Start()

	fmt.Println("http://127.0.0.1:5004/")
	documents := &http.Server{Addr: "127.0.0.1:80", Handler: tuner, ReadHeaderTimeout: time.Minute}
	log.Fatal(documents.ListenAndServe())
}
