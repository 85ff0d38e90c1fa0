package health

import "time"

// Code names a kind of entry. Programs rely on these, so a released code keeps its spelling and its meaning.
type Code string

// The codes. docs/troubleshooting.md explains each.
const (
	TunerNotFound    Code = "tuner-not-found"
	TunerUnreachable Code = "tuner-unreachable"
	TunerRefuses     Code = "tuner-refuses"
	ScanFailed       Code = "scan-failed"
	InputFailed      Code = "input-failed"
	InputLost        Code = "input-lost"
	InputTrouble     Code = "input-trouble"
	NoSignal         Code = "no-signal"
	SignalRuined     Code = "signal-ruined"
	SignalWeak       Code = "signal-weak"
	ChannelSilent    Code = "channel-silent"
	Unverified       Code = "unverified"
	NotSaving        Code = "not-saving"
	DatabaseReplaced Code = "database-replaced"
	PauseLimited     Code = "pause-limited"
	ClockWrong       Code = "clock-wrong"
	HomeUnknown      Code = "home-unknown"
	CannotConvert    Code = "cannot-convert"
	ConversionFailed Code = "conversion-failed"
	GatewayStuck     Code = "gateway-stuck"
)

// graceTimes holds how long a problem must last before it is listed, for those that also come and go by themselves.
var graceTimes = map[Code]time.Duration{
	InputLost:     3 * time.Second,
	TunerRefuses:  3 * time.Second,
	NoSignal:      3 * time.Second,
	ChannelSilent: 10 * time.Second,
}
