package pool

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/wire/hdhr"
)

const (
	discoveryTime   = 600 * time.Millisecond
	documentTime    = 5 * time.Second
	maxDocumentSize = 1 << 20
	maxReplies      = 16
	streamPort      = "5004"
	// nextGenTuners is how many of a 4K model's tuners can do ATSC 3.0.
	nextGenTuners = 2
	maxTuners     = 16
)

var (
	deviceID = regexp.MustCompile(`^[0-9A-Fa-f]{8}$`)

	errNoDevice = errors.New(
		"no HDHomeRun answered. Check that it is on and on the same network; in Docker, use host networking",
	)

	dial = (&net.Dialer{Timeout: documentTime}).DialContext

	// client goes straight to the device, and holds no connection that could keep a tuner busy.
	client = &http.Client{
		Transport: &http.Transport{
			DialContext: func(ctx context.Context, network, address string) (net.Conn, error) {
				return dial(ctx, network, address)
			},
			DisableKeepAlives: true,
		},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
)

// location is where a device answers.
type location struct {
	documents, streams string // host and port
	// tuners counts those that can do ATSC 3.0.
	tuners, allTuners int
}

// locate finds a device by its host or its id, or else the first that can do ATSC 3.0.
func locate(ctx context.Context, name string) (location, error) {
	if name != "" && !deviceID.MatchString(name) {
		return probeDevice(ctx, name)
	}

	err := errNoDevice
	for _, host := range discoverHosts(ctx, name) {
		found, examineErr := probeDevice(ctx, host)
		if examineErr == nil {
			return found, nil
		}

		if !errors.Is(examineErr, errGateway) {
			err = examineErr
		}
	}

	return location{}, err
}

var errGateway = errors.New("that is an atsc3gw gateway, not a tuner")

func probeDevice(ctx context.Context, host string) (location, error) {
	var device hdhr.Device
	switch err := getJSON(ctx, host, "/discover.json", &device); {
	case err != nil:
		return location{}, fmt.Errorf(
			"no HDHomeRun answers at %s (%s). Check the address, and the tuner's power and network cable",
			host,
			plainCause(err),
		)
	case device.Manufacturer == hdhr.Manufacturer:
		return location{}, errGateway
	case !strings.Contains(device.ModelNumber, "4K") && !strings.Contains(device.FirmwareName, "atsc3"):
		return location{}, fmt.Errorf(
			"the HDHomeRun at %s is model %.20q, which cannot receive ATSC 3.0; a 4K model can",
			host,
			device.ModelNumber,
		)
	}

	name, port, err := net.SplitHostPort(host)
	if err != nil || port == "80" {
		name = cmp.Or(name, strings.Trim(host, "[]"))
		port = streamPort
	}

	var lineup []hdhr.Channel
	if getJSON(ctx, host, "/lineup.json", &lineup) == nil && len(lineup) > 0 {
		if u, err := url.Parse(lineup[0].URL); err == nil {
			port = cmp.Or(u.Port(), port)
		}
	}

	return location{
		documents: host,
		streams:   net.JoinHostPort(name, port),
		tuners:    min(max(device.TunerCount, 1), nextGenTuners),
		allTuners: min(max(device.TunerCount, 1), maxTuners),
	}, nil
}

// plainCause words why a request has failed, where the network's own error would mean nothing to a householder.
func plainCause(err error) string {
	_, isNetworkError := errors.AsType[net.Error](err)
	_, isUnknownName := errors.AsType[*net.DNSError](err)
	switch {
	case isUnknownName:
		return "that name is not known"
	case errors.Is(err, syscall.ECONNREFUSED):
		return "the connection was refused"
	case isNetworkError, errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return "nothing came back"
	}

	return err.Error()
}

func get(ctx context.Context, address string) (*http.Response, error) {
	return send(ctx, http.MethodGet, address)
}

func send(ctx context.Context, method, address string) (*http.Response, error) {
	request, err := http.NewRequestWithContext(ctx, method, address, http.NoBody)
	if err != nil {
		return nil, err
	}

	response, err := client.Do(request)
	return response, errors.Unwrap(err)
}

func getJSON(ctx context.Context, host, path string, value any) error {
	ctx, cancel := context.WithTimeout(ctx, documentTime)
	defer cancel()
	response, err := get(ctx, "http://"+host+path)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK ||
		json.NewDecoder(io.LimitReader(response.Body, maxDocumentSize)).Decode(value) != nil {
		return fmt.Errorf("%s is not what an HDHomeRun would send (status %d)", path, response.StatusCode)
	}

	return nil
}

// discoverHosts returns the hosts of the devices that answer on any link. A reply
// chooses only its port: the address is the one that it came from.
func discoverHosts(ctx context.Context, id string) (hosts []string) {
	conn, err := net.ListenUDP("udp4", nil)
	if err != nil {
		return nil
	}
	defer conn.Close()
	for _, address := range broadcastAddresses() {
		// A link may be down.
		_, _ = conn.WriteToUDPAddrPort(hdhr.Discovery{ID: hdhr.Any}.Marshal(), netip.AddrPortFrom(address, hdhr.Port))
	}

	_ = conn.SetReadDeadline(time.Now().Add(discoveryTime))
	buffer := make([]byte, 1500)
	for len(hosts) < maxReplies && ctx.Err() == nil {
		n, from, err := conn.ReadFromUDPAddrPort(buffer)
		if err != nil {
			break
		}

		reply, err := hdhr.Parse(buffer[:n])
		base, urlErr := url.Parse(strings.TrimRight(reply.BaseURL, "\x00"))
		isWanted := id == "" || strings.EqualFold(id, fmt.Sprintf("%08x", reply.ID))
		if err == nil && urlErr == nil && reply.Reply && isWanted {
			hosts = append(hosts, net.JoinHostPort(from.Addr().Unmap().String(), cmp.Or(base.Port(), "80")))
		}
	}

	slices.Sort(hosts)
	return slices.Compact(hosts)
}

func broadcastAddresses() (all []netip.Addr) {
	addresses, _ := net.InterfaceAddrs()
	for _, address := range addresses {
		if network, ok := address.(*net.IPNet); ok && network.IP.To4() != nil {
			highest := [4]byte(network.IP.To4())
			mask := network.Mask[len(network.Mask)-4:]
			for i := range highest {
				highest[i] |= ^mask[i]
			}

			all = append(all, netip.AddrFrom4(highest))
		}
	}

	return all
}
