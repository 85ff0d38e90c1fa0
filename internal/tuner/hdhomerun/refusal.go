package hdhomerun

import (
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"

	"github.com/atsc3gw/atsc3gw/internal/tuner/driver"
)

var (
	errNoFormat = errors.New("this HDHomeRun offers no raw ATSC 3.0 format (alp-pcap, ipv4-pcap or dbg), " +
		"and lists no NextGen channel of its own. Update its firmware, and scan for channels on its own page")
	errTunerInUse = driver.BusyError("another program is using this tuner; stop it, or wait")
	errScanning   = driver.BusyError("the tuner is busy, perhaps with its own channel scan; wait a few minutes")
	// errTuneFailed is the answer of a tuner that cannot receive the channel's standard, or lacks the programme.
	errTuneFailed = fmt.Errorf("%w; scan for channels again, on the HDHomeRun's own page too", driver.ErrTuneFailed)
	errNoData     = fmt.Errorf("%w (the tuner found no data)", driver.ErrNoSignal)
	errNoLock     = fmt.Errorf("%w (the tuner could not lock)", driver.ErrNoSignal)
	// errEmpty is an answer that says OK and then ends.
	errEmpty = fmt.Errorf("%w (the stream ended at once)", driver.ErrNoSignal)
	// errRefused is any refusal that says no more.
	errRefused       = errors.New("the HDHomeRun has refused the request")
	errUnknownFormat = fmt.Errorf("%w for that format", errRefused)
	errHungUp        = fmt.Errorf("%w by hanging up", errRefused)

	// advice holds what to tell the user, by the number in X-HDHomeRun-Error.
	advice = map[int]error{
		802: errUnknownFormat,
		803: errScanning,
		804: errTunerInUse,
		805: driver.BusyError("other programs are using all tuners that can do this; stop one, or wait"),
		806: errTuneFailed,
		807: errNoData,
		808: errors.New("the HDHomeRun reports a failure of its recorder; restart it"),
		809: driver.BusyError("the tuner has too many connections; close one of its other apps"),
		810: errors.New("the HDHomeRun's recorder is full; delete recordings, or unplug its disk"),
		811: errors.New("the HDHomeRun will not hand this out, because it is protected by DRM"),
	}
)

// refusal returns nil for a good response, and else what the tuner's refusal means. What a retail unit says to the
// raw formats is not documented.
func refusal(response *http.Response) error {
	number, _, _ := strings.Cut(response.Header.Get("X-HDHomeRun-Error"), " ")
	code, _ := strconv.Atoi(number)
	switch {
	case response.StatusCode == http.StatusOK:
		return nil
	case advice[code] != nil:
		return advice[code]
	case response.StatusCode == http.StatusServiceUnavailable && code == 0:
		return errNoData
	}

	return errRefused
}

// isAboutTheSignal reports whether the tuner has taken a request, and has then failed to receive.
func isAboutTheSignal(err error) bool {
	return errors.Is(err, driver.ErrNoSignal) || errors.Is(err, driver.ErrTuneFailed)
}

// moreTelling returns the one of two refusals that says more of a frequency.
func moreTelling(a, b error) error {
	if a == nil || errors.Is(a, errRefused) || isAboutTheSignal(b) {
		return b
	}

	return a
}
