package receive_test

import (
	"context"
	"fmt"

	"github.com/atsc3gw/atsc3gw/receive"
	"github.com/atsc3gw/atsc3gw/receive/input"
)

// printer is a Sink that wants only services and segments. Discard supplies the other methods.
type printer struct {
	receive.Discard
	known map[receive.ServiceID]bool
}

// UpdateService is called whenever anything about a service changes, and about once a second.
func (p *printer) UpdateService(s *receive.Service) {
	if !p.known[s.ID] {
		p.known[s.ID] = true
		fmt.Println("service", s.ID, s.Channel(), s.Name)
	}
}

// AddSegment is given each CMAF segment. Its bytes are s.Data, and those of its init segment s.Track.Init.Data.
func (p *printer) AddSegment(id receive.ServiceID, s *receive.Segment) {
	fmt.Println("segment", id, s.Track.Kind, s.Track.Codecs, s.Samples, "samples")
}

// This receives a capture: two seconds of one channel of the built-in station.
func Example() {
	faults := new(receive.Faults)
	capture, err := input.Open("testdata/station.pcap.gz", input.Options{Faults: faults})
	if err != nil {
		fmt.Println(err)
		return
	}

	receiver := receive.New(&printer{known: map[receive.ServiceID]bool{}}, faults)
	defer receiver.Close()

	if err := capture.Run(context.Background(), receiver, nil); err != nil {
		fmt.Println(err)
		return
	}

	fmt.Println(len(faults.Counts()), "faults")
	// Output:
	// service 3000-1 2.1 Load1
	// segment 3000-1 audio mp4a.40.2 47 samples
	// segment 3000-1 video avc1.4D401E 30 samples
	// segment 3000-1 audio mp4a.40.2 47 samples
	// segment 3000-1 video avc1.4D401E 30 samples
	// 0 faults
}
