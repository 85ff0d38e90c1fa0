package pool

import (
	"context"
	"fmt"
	"io"
	"net"
	"strconv"
	"strings"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/wire/hdhr"
)

const (
	controlTime = 2 * time.Second
	// controlRest is how long a device that has not answered is not asked again.
	controlRest = 10 * time.Minute
	// A tuner that has not locked after quietTime finds nothing if the strength is under minStrength. After
	// lockTime it is left to the stream to show.
	quietTime   = 1500 * time.Millisecond
	lockTime    = 4 * time.Second
	minStrength = 45
)

var errNotNextGen = fmt.Errorf("%w (the tuner says so)", errNoSignal)

// control is a connection for the get and set requests of a device.
type control struct{ net.Conn }

func dialControl(ctx context.Context, at location) (control, error) {
	ctx, cancel := context.WithTimeout(ctx, controlTime)
	defer cancel()

	host, _, _ := net.SplitHostPort(at.streams)
	conn, err := dial(ctx, "tcp", net.JoinHostPort(host, strconv.Itoa(hdhr.Port)))

	return control{conn}, err
}

// ask gets a variable of a tuner or, given a value, sets it.
func (c control) ask(tuner int, name, value string) (string, error) {
	request := hdhr.Variable{Name: fmt.Sprintf("/tuner%d/%s", tuner, name), Value: value}
	_ = c.SetDeadline(time.Now().Add(controlTime)) // it fails only once the connection has
	if _, err := c.Write(request.Marshal()); err != nil {
		return "", err
	}

	packet := make([]byte, hdhr.FrameHeaderSize)
	if _, err := io.ReadFull(c, packet); err != nil {
		return "", err
	}

	packet = append(packet, make([]byte, hdhr.FrameSize(packet)-len(packet))...)
	if _, err := io.ReadFull(c, packet[hdhr.FrameHeaderSize:]); err != nil {
		return "", err
	}

	reply, err := hdhr.ParseVariable(packet)
	if reply.Error != "" {
		err = fmt.Errorf("the tuner answered %.80q", reply.Error)
	}

	return reply.Value, err
}

// finding is what a tuner has said of a frequency.
type finding struct{ status, plpinfo string }

// survey asks the device what is on a frequency. It returns the PLPs to ask for, or errNotNextGen. If the device
// does not say, it returns neither.
func (h *hdHomeRun) survey(ctx context.Context, at location, channel int) ([]int, error) {
	found := h.examine(ctx, at, channel)
	status := hdhr.Pairs(found.status)
	switch lock := status["lock"]; {
	case strings.Contains(lock, "atsc3"):
		plps := hdhr.LockedPLPs(found.plpinfo)
		return plps[:min(len(plps), maxPLPs)], nil
	case isLocked(status), lock == "none" && isQuiet(status):
		return nil, errNotNextGen
	}

	return nil, nil
}

func isLocked(status map[string]string) bool { return status["lock"] != "" && status["lock"] != "none" }

func isQuiet(status map[string]string) bool {
	percent, _, _ := strings.Cut(status["ss"], "(") // some units add the dBm
	strength, err := strconv.Atoi(percent)

	return err == nil && strength < minStrength
}

// examine tunes an idle tuner to a frequency, one at a time. It returns nothing if the device does not answer.
func (h *hdHomeRun) examine(ctx context.Context, at location, channel int) finding {
	select {
	case h.examining <- struct{}{}:
		defer func() { <-h.examining }()
	case <-ctx.Done():
		return finding{}
	}

	if time.Since(h.unansweredAt) < controlRest {
		return finding{}
	}

	c, err := dialControl(ctx, at)
	if err != nil {
		h.unansweredAt = time.Now()
		return finding{}
	}
	defer c.Close()

	// A stream takes the first tuner that is free, so the last is the least likely to be disturbed.
	for tuner := at.tuners - 1; tuner >= 0; tuner-- {
		status, err := c.ask(tuner, "status", "")
		if err != nil {
			h.unansweredAt = time.Now()
			break
		}

		if hdhr.Pairs(status)["ch"] == "none" {
			return c.examine(ctx, tuner, channel)
		}
	}

	return finding{}
}

func (c control) examine(ctx context.Context, tuner, channel int) (found finding) {
	tuned := fmt.Sprint("auto:", channel)
	if _, err := c.ask(tuner, "channel", tuned); err != nil {
		return finding{}
	}

	for waited := stepInterval; clock.Sleep(ctx, clock.Wall{}, stepInterval) == nil; waited += stepInterval {
		found.status, _ = c.ask(tuner, "status", "") // no answer is no channel
		status := hdhr.Pairs(found.status)
		if !isOn(status["ch"], channel) {
			return finding{} // somebody else has taken the tuner, and it is theirs to free
		}

		if strings.Contains(status["lock"], "atsc3") {
			found.plpinfo, _ = c.ask(tuner, "plpinfo", "") // then the usual PLPs are tried
		}

		awaitsPLPs := strings.Contains(status["lock"], "atsc3") && len(hdhr.LockedPLPs(found.plpinfo)) == 0
		if (isLocked(status) && !awaitsPLPs) || (waited >= quietTime && isQuiet(status)) || waited >= lockTime {
			break
		}
	}

	_, _ = c.ask(tuner, "channel", "none") // the device frees an unused tuner by itself too

	return found
}

// isOn reports whether a value like "auto:33" or "atsc3:587000000" names an RF channel.
func isOn(value string, channel int) bool {
	parts := strings.Split(value, ":")
	return len(parts) > 1 && (parts[1] == strconv.Itoa(channel) || parts[1] == strconv.Itoa(hertz(channel)))
}
