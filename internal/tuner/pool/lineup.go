package pool

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/hdhr"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
)

const (
	maxLineup = 2000
	maxName   = 64
	// nextGenOffset is what the device adds to the major number of an ATSC 3.0 channel.
	nextGenOffset = 100
	// ownScanTime is how long the device's own scan may take.
	ownScanTime = 15 * time.Minute
)

// virtualChannel is an entry of the device's own lineup. Its JSON is stored.
type virtualChannel struct {
	// Number is as the device has it, and Major and Minor as the station does.
	Number      string `json:"number"`
	Major       uint16 `json:"major"`
	Minor       uint16 `json:"minor"`
	Name        string `json:"name"`
	IsNextGen   bool   `json:"nextGen,omitempty"`
	IsProtected bool   `json:"protected,omitempty"`
	// TSID is 0 if the device does not say.
	TSID uint16 `json:"tsid,omitempty"`
}

// lineupDevice is a Device that also has channels of its own, each as a transport stream.
type lineupDevice interface {
	Device
	// lineup returns them. With mayScan, a device that has none is asked to look.
	lineup(ctx context.Context, mayScan bool) ([]virtualChannel, error)
	// plainTuners returns how many more tuners it has, which cannot do ATSC 3.0.
	plainTuners() int
}

func (h *hdHomeRun) plainTuners() int {
	at, _ := h.known()
	return at.allTuners - at.tuners
}

func (h *hdHomeRun) lineup(ctx context.Context, mayScan bool) ([]virtualChannel, error) {
	at, _ := h.known()
	channels, err := readLineup(ctx, at)
	if err != nil || len(channels) > 0 || !mayScan {
		return channels, err
	}

	scanItself(ctx, at)

	return readLineup(ctx, at)
}

func readLineup(ctx context.Context, at location) (channels []virtualChannel, err error) {
	var entries []hdhr.LineupEntry
	if getJSON(ctx, at.documents, "/lineup.json?tuning", &entries) != nil {
		err = getJSON(ctx, at.documents, "/lineup.json", &entries)
	}

	for _, e := range entries[:min(len(entries), maxLineup)] {
		if c, ok := channelOf(&e); ok {
			channels = append(channels, c)
		}
	}

	return channels, err
}

func channelOf(e *hdhr.LineupEntry) (virtualChannel, bool) {
	const maxNumber = 999

	c := virtualChannel{
		Number:      e.GuideNumber,
		Name:        strings.ToValidUTF8(e.GuideName[:min(len(e.GuideName), maxName)], ""),
		IsProtected: e.IsProtected(),
		TSID:        uint16(e.TransportStreamID),
	}

	_, err := fmt.Sscanf(e.GuideNumber, "%d.%d", &c.Major, &c.Minor)
	if err != nil || media.ChannelNumber(c.Major, c.Minor) != e.GuideNumber || c.Major > maxNumber {
		return c, false
	}

	hasOffset := c.Major > nextGenOffset && c.Major < 2*nextGenOffset
	c.IsNextGen = strings.Contains(e.Modulation, "atsc3") || e.AudioCodec == "AC4" ||
		(e.Modulation == "" && hasOffset && e.VideoCodec != "MPEG2")
	if c.IsNextGen && hasOffset {
		c.Major -= nextGenOffset
	}

	return c, true
}

// scanItself has the device look for channels, as its own page would, and waits for that.
func scanItself(ctx context.Context, at location) {
	ctx, cancel := context.WithTimeout(ctx, ownScanTime)
	defer cancel()

	response, err := send(ctx, http.MethodPost, "http://"+at.documents+"/lineup.post?scan=start&source=Antenna")
	if err != nil || response.Body.Close() != nil || response.StatusCode >= http.StatusMultipleChoices {
		return
	}

	for clock.Sleep(ctx, clock.Wall{}, time.Second) == nil {
		var status struct{ ScanInProgress int }
		if getJSON(ctx, at.documents, "/lineup_status.json", &status) != nil || status.ScanInProgress == 0 {
			return
		}
	}
}

// findOwn returns the device's entry for a NextGen service, or nil.
func findOwn(lineup []virtualChannel, e *lls.Service) *virtualChannel {
	for i, c := range lineup {
		if c.IsNextGen && c.Major == e.Major && c.Minor == e.Minor {
			return &lineup[i]
		}
	}

	return nil
}

// findSimulcast returns the ATSC 1.0 channel that has a service's programme in the clear, or nil. It goes by the
// SLT's SimulcastTSID (A/331 §6.3.2), or else by the channel number.
func findSimulcast(lineup []virtualChannel, e *lls.Service) (best *virtualChannel) {
	major := cmp.Or(e.Simulcast.Major, e.Major)
	minor := cmp.Or(e.Simulcast.Minor, e.Minor)
	score := func(c *virtualChannel) int {
		hasTSID := c.TSID != 0 && c.TSID == e.Simulcast.TSID
		hasNumber := c.Major == major && c.Minor == minor
		switch {
		case c.IsNextGen || c.IsProtected:
			return 0
		case hasTSID && hasNumber:
			return 3
		case hasTSID && c.Minor == minor:
			return 2
		case hasNumber:
			return 1
		}

		return 0
	}

	for i := range lineup {
		if c := &lineup[i]; score(c) > 0 && (best == nil || score(c) > score(best)) {
			best = c
		}
	}

	return best
}
