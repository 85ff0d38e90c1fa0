package hdhomerun

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/tuner/driver"
	"github.com/atsc3gw/atsc3gw/internal/wire/hdhr"
)

const (
	maxLineup = 2000
	maxName   = 64
	// nextGenOffset is what the device adds to the major number of an ATSC 3.0 channel.
	nextGenOffset = 100
	// ownScanTime is how long the device's own scan may take.
	ownScanTime = 15 * time.Minute
)

// Lineup returns the unit's channels. It includes those that the owner has hidden, because one of them may be the
// simulcast of an encrypted channel.
func (u *unit) Lineup(ctx context.Context) (channels []driver.Channel, err error) {
	shown, err := u.readLineup(ctx, "?tuning", "")
	if err != nil {
		return nil, err
	}

	found, _ := u.readLineup(ctx, "?show=found&tuning", "?show=found") // old firmware has only the shown channels
	isListed := map[string]bool{}
	for i, e := range slices.Concat(shown, found) {
		c, ok := channelOf(&e)
		c.IsHidden = i >= len(shown)
		if ok && !isListed[c.Number] && len(channels) < maxLineup {
			isListed[c.Number] = true
			channels = append(channels, c)
		}
	}

	return channels, nil
}

// readLineup returns the lineup for the first of some queries that the unit answers.
func (u *unit) readLineup(ctx context.Context, queries ...string) (entries []hdhr.LineupEntry, err error) {
	for _, query := range queries {
		entries = nil
		err = u.getJSON(ctx, "/lineup.json"+query, &entries)
		if err == nil {
			return entries, nil
		}
	}

	return nil, err
}

func channelOf(e *hdhr.LineupEntry) (driver.Channel, bool) {
	const maxNumber = 999

	c := driver.Channel{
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

// ScanItself has the unit look for channels, as its own page would, and waits until the unit has finished.
func (u *unit) ScanItself(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, ownScanTime)
	defer cancel()

	if !u.postScan(ctx, "start&source=Antenna") {
		return
	}

	for clock.Sleep(ctx, clock.Wall{}, time.Second) == nil {
		var status struct{ ScanInProgress int }
		err := u.getJSON(ctx, "/lineup_status.json", &status)
		if ctx.Err() == nil && (err != nil || status.ScanInProgress == 0) {
			return
		}
	}

	u.postScan(ctx, "abort")
}

// postScan sends the unit's scan a command, and reports whether the unit has taken it. The request outlives ctx, or
// else a scan could be left running.
func (u *unit) postScan(ctx context.Context, command string) bool {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), documentTime)
	defer cancel()

	response, err := u.network.send(ctx, http.MethodPost, "http://"+u.location().documents+"/lineup.post?scan="+command)

	return err == nil && response.Body.Close() == nil && response.StatusCode < http.StatusMultipleChoices
}
