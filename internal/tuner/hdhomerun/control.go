package hdhomerun

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"strconv"
	"strings"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/tuner/driver"
	"github.com/atsc3gw/atsc3gw/internal/wire/hdhr"
)

const (
	controlTime = 2 * time.Second
	// controlRest is how long a device that has not answered is not asked again.
	controlRest = 10 * time.Minute
	// pollInterval is how often a tuner is asked whether it has locked.
	pollInterval = 250 * time.Millisecond
	// A frequency is empty if the tuner has not locked after quietTime and the strength is under minStrength, which
	// is libhdhomerun's threshold. After lockTime, only a request for the stream can tell.
	quietTime   = 1500 * time.Millisecond
	lockTime    = 4 * time.Second
	minStrength = 35
)

// errQuiet is the verdict on a frequency whose strength is that of noise.
var errQuiet = fmt.Errorf("%w, and too weak to try", driver.ErrNotNextGen)

// control is a connection for the get and set requests of a device.
type control struct{ net.Conn }

func (u *unit) dialControl(ctx context.Context) (control, error) {
	ctx, cancel := context.WithTimeout(ctx, controlTime)
	defer cancel()

	host, _, _ := net.SplitHostPort(u.location().streams)
	conn, err := u.network.dial(ctx, "tcp", net.JoinHostPort(host, strconv.Itoa(hdhr.Port)))

	return control{conn}, err
}

// ask gets a variable of a tuner or, given a value, sets it.
func (c control) ask(tuner int, name, value string) (string, error) {
	request := hdhr.Variable{Name: fmt.Sprintf("/tuner%d/%s", tuner, name), Value: value}
	_ = c.SetDeadline(time.Now().Add(controlTime)) // the write reports a closed connection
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
	switch {
	case strings.Contains(reply.Error+reply.Value, "tuner busy"):
		return "", errScanning
	case reply.Error != "":
		return "", fmt.Errorf("the tuner answered %.80q", reply.Error)
	}

	return reply.Value, err
}

// finding is what a tuner has said of a frequency.
type finding struct{ status, plpinfo string }

// survey asks a tuner what is on a frequency. It returns the PLPs to ask for, driver.ErrNotNextGen, or why the tuner
// is busy. If the unit does not say, survey returns neither PLPs nor an error.
func (u *unit) survey(ctx context.Context, request driver.Request) ([]int, error) {
	found, err := u.examine(ctx, request.Tuner, request.Channel)
	status := hdhr.Pairs(found.status)
	switch lock := status["lock"]; {
	case err != nil:
		return nil, err
	case strings.Contains(lock, "atsc3"):
		plps := hdhr.LockedPLPs(found.plpinfo)
		return plps[:min(len(plps), driver.MaxPLPs)], nil
	case isLocked(status):
		return nil, driver.ErrNotNextGen
	case lock == "none" && isQuiet(status):
		return nil, errQuiet
	}

	return nil, nil
}

func isLocked(status map[string]string) bool { return status["lock"] != "" && status["lock"] != "none" }

func isQuiet(status map[string]string) bool {
	percent, _, _ := strings.Cut(status["ss"], "(") // some units add the dBm
	strength, err := strconv.Atoi(percent)

	return err == nil && strength < minStrength
}

// examine tunes a tuner to a frequency. It finds nothing if the tuner is in use or the unit does not answer, and
// returns an error only while the unit is scanning.
func (u *unit) examine(ctx context.Context, tuner, channel int) (finding, error) {
	if u.habits.isControlResting() {
		return finding{}, nil
	}

	c, err := u.dialControl(ctx)
	if err != nil {
		u.restControl(ctx)
		return finding{}, nil //nolint:nilerr // the request for the stream finds out instead
	}
	defer c.Close()

	for {
		status, err := c.ask(tuner, "status", "")
		switch {
		case errors.Is(err, errScanning):
			return finding{}, err
		case err != nil:
			u.restControl(ctx)
			return finding{}, nil
		case hdhr.Pairs(status)["ch"] == "none":
			return c.examine(ctx, tuner, channel), nil
		case !u.awaitFreeing(ctx, tuner):
			return finding{}, nil
		}
	}
}

// restControl spares later scans the wait for a unit that does not answer. A cancelled request proves nothing.
func (u *unit) restControl(ctx context.Context) {
	if ctx.Err() == nil {
		u.habits.restControl()
	}
}

func (c control) examine(ctx context.Context, tuner, channel int) (found finding) {
	tuned := fmt.Sprint("auto:", channel)
	if _, err := c.ask(tuner, "channel", tuned); err != nil {
		return finding{}
	}

	for waited := pollInterval; clock.Sleep(ctx, clock.Wall{}, pollInterval) == nil; waited += pollInterval {
		found.status, _ = c.ask(tuner, "status", "") // no answer is no channel
		status := hdhr.Pairs(found.status)
		if !isOn(status["ch"], channel) {
			return finding{} // another program has taken the tuner, and will free it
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
	return len(parts) > 1 && (parts[1] == strconv.Itoa(channel) || parts[1] == strconv.Itoa(driver.Hertz(channel)))
}
