package media

// Source is how a service's picture and sound reach the gateway.
type Source string

// The sources. A service that is received straight from its broadcast has the source "".
const (
	// SourceTransport is an input that is a transport stream.
	SourceTransport Source = "mpegts"
	// SourceTuner is the transport stream that a tuner makes of a NextGen channel.
	SourceTuner Source = "tuner"
	// SourceSimulcast is the same programme in ATSC 1.0, in the place of an encrypted service.
	SourceSimulcast Source = "simulcast"
	// SourceATSC1 is a tuner's channel of ATSC 1.0.
	SourceATSC1 Source = "atsc1"
)

var sourceNotes = map[Source]string{
	SourceTransport: "This is an MPEG transport stream, which brings no guide, alerts or apps.",
	SourceTuner: "The tuner does not hand out this channel's raw signal, so it plays from the tuner's own stream. " +
		"That brings no guide, alerts or apps.",
	SourceSimulcast: "This channel is encrypted, so the same programme plays from its ATSC 1.0 broadcast.",
	SourceATSC1:     "This is an ATSC 1.0 channel. It brings no guide or apps, and its alerts are part of the picture.",
}

// Explain returns a sentence for viewers, or "" for a service that is received as it is broadcast.
func (s Source) Explain() string { return sourceNotes[s] }

// Protocol returns the name of the protocol that delivers the service.
func (s *Service) Protocol() string {
	if s.Source != "" && s.Entry.Signaling.Protocol == 0 {
		return string(SourceTransport)
	}

	return s.Entry.Signaling.Protocol.String()
}
