package media

import (
	"time"

	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
)

// State says whether a service plays, or why not.
type State string

// The states. Only the first two play.
const (
	StateLive        State = "live"
	StateEnded       State = "ended"
	StateTuning      State = "tuning"
	StateIdle        State = "idle"
	StateSilent      State = "silent"
	StateNoMPD       State = "no-mpd"
	StateEncrypted   State = "encrypted"
	StateDataOnly    State = "data-only"
	StateBroadband   State = "broadband"
	StateUnsupported State = "unsupported"
	StateUnverified  State = "unverified"
)

var explanations = map[State]string{
	StateTuning:      "The first pictures of this channel have not arrived yet.",
	StateIdle:        "This channel is not being received now. It is tuned when somebody watches.",
	StateUnverified:  "This channel's signature is not verified, and the settings refuse such channels.",
	StateSilent:      "This channel is signaled but silent: no playable audio or video is arriving. Check the antenna.",
	StateNoMPD:       "The station sends no MPD for this channel, so its tracks are not described.",
	StateEncrypted:   "This channel is encrypted (DRM). Only a licensed receiver can play it.",
	StateDataOnly:    "This service carries data only, such as a guide or an app. It has no audio or video.",
	StateBroadband:   "This channel is delivered over the internet, not over the air. Allow that in the settings.",
	StateUnsupported: "This service uses a delivery protocol that the gateway does not know.",
}

// Explain returns a sentence for viewers, or "" for a state that plays.
func (s State) Explain() string { return explanations[s] }

// Explain returns a sentence for viewers on the service in a state. It blames the antenna only if packets are
// missing.
func (s *Service) Explain(state State, now time.Time) string {
	const (
		// Signaling is repeated at least every five seconds (A/331 §7.1).
		repeatTime    = 7 * time.Second
		lossRetention = 30 * time.Second
	)

	isReceivedWell := now.Sub(s.HeardAt) < repeatTime && now.Sub(s.LostAt) > lossRetention
	switch {
	case state == StateSilent && s.TunerProblem != "":
		return "The tuner cannot receive this channel now: " + s.TunerProblem
	case state == StateSilent && s.Inactive:
		return "The station says that this channel is off the air for now."
	case state == StateSilent && isReceivedWell && s.Stage != StageUnsignaled:
		return "This channel's signal is good, but the station sends no playable audio or video on it."
	}

	return state.Explain()
}

// MayPlay reports whether a service plays, or would with a tuner and a signal.
func (s State) MayPlay() bool {
	return s.Explain() == "" || s == StateTuning || s == StateIdle || s == StateSilent
}

// Obstacle tells why a service has no media to play.
func (s *Service) Obstacle() State {
	category := s.Entry.Category
	protocol := s.Entry.Signaling.Protocol
	linear := category == lls.CategoryVideo || category == lls.CategoryAudio
	switch {
	case s.Refused:
		return StateUnverified
	case s.Source == SourceSimulcast:
		return StateSilent
	case s.Entry.Protected:
		return StateEncrypted
	case !linear && s.Stage <= StageNoMedia:
		return StateDataOnly
	case s.Source != "":
		return StateSilent
	case !s.Entry.Signaling.Dst.IsValid(), s.Stage == StageBroadband,
		s.Entry.NeedsBroadband() && s.Stage != StageDescribed:
		return StateBroadband
	case protocol != lls.ProtocolROUTE && protocol != lls.ProtocolMMTP:
		return StateUnsupported
	case (s.Stage == StageNoMedia || s.Stage == StageUndescribed) && !s.Inactive:
		return StateNoMPD
	}

	return StateSilent
}
