package rpc

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/atsc3gw/atsc3gw/internal/apps/viewer"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

var (
	failScaling  = &rpcError{Code: -8, Message: "video scaling/position failed"}
	failTrack    = &rpcError{Code: -10, Message: "track cannot be selected"}
	failMPD      = &rpcError{Code: -11, Message: "the indicated MPD cannot be accessed"}
	failPlayback = &rpcError{Code: -12, Message: "the content cannot be played"}
	failOffset   = &rpcError{Code: -13, Message: "the requested offset cannot be reached"}
	failDRM      = &rpcError{Code: -14, Message: "unsupported content protection system"}
	failLocked   = &rpcError{Code: -7, Message: "service not authorized"}
)

// basicKeys are the keys of the page's remote. An app gets these keys until its first request for keys, because some
// apps never make that request.
var basicKeys = map[string]int{
	"ArrowUp": 38, "ArrowDown": 40, "ArrowLeft": 37, "ArrowRight": 39, "Select": 13, "Back": 461,
}

// command has the page do something. refusal is the error if it does not.
func (s *Session) command(name string, values jsonObject, refusal *rpcError) (jsonObject, *rpcError) {
	if s.Viewer.Do(s.Context, name, values) != nil {
		return nil, refusal
	}

	return jsonObject{}, nil
}

func (s *Session) playerState() viewer.State {
	state, _ := s.Viewer.State()
	return state
}

// scalePosition moves the picture (A/344 §9.6.2).
func (s *Session) scalePosition(p *params) (jsonObject, *rpcError) {
	// Apps round their percentages.
	const whole = 101

	if p.ScaleFactor < 10 || p.ScaleFactor > 100 || min(p.XPos, p.YPos) < 0 ||
		max(p.XPos, p.YPos)+p.ScaleFactor > whole {
		return nil, failScaling
	}

	return s.command("scale", jsonObject{"scale": p.ScaleFactor, "x": p.XPos, "y": p.YPos}, failScaling)
}

// requestKeys grants the keys of the remote, and the digits (§9.11.1). Those that change the channel stay the viewer's.
func (s *Session) requestKeys(p *params) (jsonObject, *rpcError) {
	accepted := []string{}
	for _, key := range p.Keys.texts() {
		if (basicKeys[key] != 0 || key == "Numeric") && !slices.Contains(accepted, key) {
			accepted = append(accepted, key)
		}
	}

	if _, failed := s.command("requestKeys", jsonObject{"keys": accepted}, failResources); failed != nil {
		return nil, failed
	}

	return jsonObject{"accepted": accepted}, nil
}

// relinquishKeys gives back the keys that a call names, or all keys for a call without names (§9.11.2).
func (s *Session) relinquishKeys(p *params) (jsonObject, *rpcError) {
	keys := p.Keys.texts()
	if len(keys) == 0 {
		keys = append(slices.Sorted(maps.Keys(basicKeys)), "Numeric")
	}

	return s.command("relinquishKeys", jsonObject{"keys": keys}, failResources)
}

// setRMPURL has the player play the app's own media, or go back to the service (§9.6.6). The operations are those of
// later editions, and two of KSNV's own.
func (s *Session) setRMPURL(p *params) (jsonObject, *rpcError) {
	switch strings.ToLower(cmp.Or(p.Operation, "startRmp")) {
	case "startrmp":
		path := s.Locate(p.RMPURL)
		if path == "" {
			return nil, failMPD
		}

		return s.command("start", jsonObject{"path": path, "at": p.RMPSyncTime}, failPlayback)
	case "stoprmp":
		return s.command("stop", jsonObject{"at": p.RMPSyncTime}, failPlayback)
	case "resumeservice":
		return s.command("resume", jsonObject{"at": p.RMPSyncTime}, failPlayback)
	case "pausermp":
		return s.command("pause", nil, failPlayback)
	case "playrmp":
		return s.command("play", jsonObject{"position": p.Position}, failOffset)
	}

	return nil, failParams
}

// selectTrack takes the id of an AdaptationSet, in our MPD or in the station's (§9.7).
func (s *Session) selectTrack(p *params) (jsonObject, *rpcError) {
	service := s.Store.Service(s.Service())
	if service == nil {
		return nil, failService
	}

	wanted := strings.Trim(string(p.SelectionID), `"`)
	snapshot, _ := service.Snapshot()
	for _, stats := range snapshot.Tracks {
		t := stats.Track
		ids := slices.Clone(t.Components)
		for _, variant := range []string{"", "-aac", "-h264", "-vtt"} {
			ids = append(ids, fmt.Sprint(media.AdaptationSetID(t.ID+variant)))
		}

		if slices.Contains(ids, wanted) {
			values := jsonObject{"kind": t.Kind, "language": media.BaseLanguage(t.Language), "role": t.Role()}
			return s.command("select", values, failTrack)
		}
	}

	return nil, failTrack
}

// acquireService changes the viewer's channel (§9.6.1).
func (s *Session) acquireService(p *params) (jsonObject, *rpcError) {
	for _, service := range s.Store.Snapshots() {
		if globalID(service.Service) != p.SvcToAcquire {
			continue
		}

		if service.State == media.StateEncrypted || service.State == media.StateUnverified {
			return nil, failLocked
		}

		return s.command("acquire", jsonObject{"service": service.ID}, failService)
	}

	return nil, failService
}

// audioVolume reads the player's volume, after setting it if asked to (§9.6.7).
func (s *Session) audioVolume(p *params) (jsonObject, *rpcError) {
	if p.AudioVolume != nil && (*p.AudioVolume < 0 || *p.AudioVolume > 1) {
		return nil, failParams
	}

	if p.AudioVolume != nil {
		if _, failed := s.command("volume", jsonObject{"volume": *p.AudioVolume}, failResources); failed != nil {
			return nil, failed
		}
	}

	return jsonObject{"audioVolume": s.playerState().Volume}, nil
}

func (s *Session) queryMediaTime(*params) (jsonObject, *rpcError) {
	result := jsonObject{"currentTime": math.Round(s.Viewer.MediaTime()*1000) / 1000}
	if date := s.playerState().StartDate; date != "" {
		result["startDate"] = date
	}

	return result, nil
}

func (s *Session) queryWallClock(*params) (jsonObject, *rpcError) {
	return jsonObject{"wallClock": xmldoc.FormatTime(s.Store.Now(s.Service().BSID))}, nil
}

func (s *Session) queryPlaybackState(*params) (jsonObject, *rpcError) {
	return jsonObject{"playbackState": s.playerState().PlaybackState}, nil
}

func (s *Session) queryPlaybackRate(*params) (jsonObject, *rpcError) {
	return jsonObject{"playbackRate": s.playerState().PlaybackRate}, nil
}

func (*Session) refuseDRM(*params) (jsonObject, *rpcError) { return nil, failDRM }

// playerChanges returns what has changed in the player since it was last called, by the type of its notification.
func (s *Session) playerChanges() map[string]jsonObject {
	before := s.announcedState
	now := s.playerState()
	s.announcedState = now
	changes := map[string]jsonObject{}
	if now.PlaybackState != before.PlaybackState {
		changes[playbackStateChange], _ = s.queryPlaybackState(nil)
	}

	if now.PlaybackRate != before.PlaybackRate {
		changes[playbackRateChange], _ = s.queryPlaybackRate(nil)
	}

	if now.CurrentTime != before.CurrentTime {
		changes[mediaTimeChange], _ = s.queryMediaTime(nil)
	}

	if now.Captions != before.Captions {
		changes[captionState] = jsonObject{"captionDisplay": now.Captions}
	}

	if now.AudioLanguage != before.AudioLanguage || now.CaptionLanguage != before.CaptionLanguage {
		changes[languageChange], _ = s.queryLanguages(nil)
	}

	return changes
}
