package simulator

import (
	"fmt"
	"net"
	"strconv"
	"strings"

	"github.com/atsc3gw/atsc3gw/internal/wire/hdhr"
)

// ServeControl answers the get and set requests of one connection, until that ends.
func (t *Tuner) ServeControl(conn net.Conn) {
	defer conn.Close()

	// A client waits for each reply, so a read gives one request.
	buffer := make([]byte, 1460)
	for {
		n, err := conn.Read(buffer)
		if err != nil {
			return
		}

		request, err := hdhr.ParseVariable(buffer[:n])
		if err != nil {
			return
		}

		if _, err := conn.Write(t.answerControl(request).Marshal()); err != nil {
			return
		}
	}
}

func (t *Tuner) answerControl(request hdhr.Variable) hdhr.Variable {
	t.mu.Lock()
	defer t.mu.Unlock()

	var tuner uint
	var name string
	_, err := fmt.Sscanf(request.Name, "/tuner%d/%s", &tuner, &name)

	reply := hdhr.Variable{Reply: true, Name: request.Name, Value: request.Value}
	switch {
	case err != nil || tuner >= tuners:
		reply.Error = "ERROR: unknown getset variable"
	case t.isScanning():
		reply.Error = "ERROR: tuner busy"
	case name == "channel":
		t.slots[tuner].examinedAt = t.Clock.Now()
		t.slots[tuner].examined, _ = strconv.Atoi(strings.TrimPrefix(request.Value, "auto:")) // "none" is 0
	case name == "status":
		reply.Value = t.lockStatus(tuner)
	case name == "plpinfo":
		reply.Value = fmt.Sprintf("bsid=0x0001\n%d: sfi=0 mod=qam256 cod=10/15 layer=core ti=cti lls=0 lock=1\n"+
			"%d: sfi=0 mod=qpsk cod=8/15 layer=core ti=cti lls=1 lock=1\n", t.LLSPLP+1, t.LLSPLP)
	}

	return reply
}

func (t *Tuner) lockStatus(tuner uint) string {
	s := &t.slots[tuner]
	channel := s.examined
	weak := t.Weak[channel]
	_, isNextGen := t.Stations[channel]
	switch {
	case !s.isFree():
		return "ch=auto:99 lock=atsc3 ss=87 snq=93 seq=100"
	case channel == 0:
		return "ch=none lock=none ss=0 snq=0 seq=0"
	case t.Clock.Now().Sub(s.examinedAt) < weak.LockTime:
		return fmt.Sprintf("ch=auto:%d lock=none ss=%d snq=0 seq=0", channel, weak.Strength)
	case isNextGen:
		return fmt.Sprintf("ch=auto:%d lock=atsc3 ss=87(-52dBm) snq=93 seq=100", channel)
	case t.Multiplexes[channel] != nil:
		return fmt.Sprintf("ch=auto:%d lock=8vsb ss=87 snq=93 seq=100", channel)
	}

	return fmt.Sprintf("ch=auto:%d lock=none ss=28 snq=0 seq=0", channel)
}
