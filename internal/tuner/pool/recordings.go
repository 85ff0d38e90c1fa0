package pool

import (
	"fmt"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
)

// recorderName stands for a client's address where the tuners' holders are named.
const recorderName = "a recording"

// Record tunes a service for a recording, which must go on asking to keep it. If all tuners are in use, it takes that
// of the viewer who has asked least lately, but never that of another recording.
func (m *Manager) Record(id media.ServiceID) error {
	_, err := m.want(viewer{client: recorderName, service: id, isRecorder: true})
	return err
}

// Need returns a name that two services share if one tuner receives both, and how many tuners can receive the service.
func (m *Manager) Need(id media.ServiceID) (tuning string, tuners int) {
	m.mu.Lock()
	defer m.mu.Unlock()

	carriers := m.frequenciesOf(id)
	switch {
	case !m.usesStandIn(id) && len(carriers) > 0:
		return fmt.Sprint("RF ", carriers[0].Channel), m.tuners
	case m.standIns[id].IsNextGen:
		return id.String(), m.tuners
	}

	return id.String(), m.tuners + m.plainTuners
}

func (t *tuning) isRecording(now time.Time) bool {
	for v, at := range t.viewers {
		if v.isRecorder && now.Sub(at) <= leaveTime {
			return true
		}
	}

	return false
}
