package pool

import (
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"
)

var (
	// errBusy marks trouble that has nothing to do with what was asked for. Any other refusal leads to the next way.
	errBusy = errors.New("the HDHomeRun cannot be used now")

	errUnreachable = fmt.Errorf("%w: it cannot be reached; check its power and its cable", errBusy)

	errNoFormat = errors.New("this HDHomeRun offers no raw ATSC 3.0 format (alp-pcap, ipv4-pcap or dbg), " +
		"and lists no NextGen channel of its own. Update its firmware, and scan for channels on its own page")
	errNoLock = fmt.Errorf("%w (the tuner could not lock)", errNoSignal)
	errNoData = fmt.Errorf("%w (the tuner found no data)", errNoSignal)
	// errRefused is any refusal that says no more.
	errRefused = errors.New("the HDHomeRun has refused the request")
	errHungUp  = fmt.Errorf("%w by hanging up", errRefused)

	// advice holds what to tell the user, by the number in X-HDHomeRun-Error.
	advice = map[int]error{
		803: fmt.Errorf("%w: it is busy, perhaps with its own channel scan; wait a few minutes", errBusy),
		804: fmt.Errorf("%w: another program is using this tuner; stop it, or wait", errBusy),
		805: fmt.Errorf("%w: other programs are using all tuners that can do this; stop one, or wait", errBusy),
		806: errNoLock,
		807: errNoData,
		808: errors.New("the HDHomeRun reports a failure of its recorder; restart it"),
		809: fmt.Errorf("%w: it has too many connections; close one of its other apps", errBusy),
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

// moreTelling returns the one of two refusals that says more of a frequency.
func moreTelling(a, b error) error {
	if a == nil || errors.Is(a, errRefused) || errors.Is(b, errNoSignal) {
		return b
	}

	return a
}
