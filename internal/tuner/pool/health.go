package pool

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/atsc3gw/atsc3gw/internal/base/health"
	"github.com/atsc3gw/atsc3gw/internal/tuner/driver"
)

// Health returns what is wrong with the devices, for the gateway's list of that.
func (p *Pool) Health() (entries []health.Entry) {
	p.mu.Lock()
	defer p.mu.Unlock()

	for _, in := range p.roster.inputs {
		for _, entry := range slices.Concat(absences(p.roster, in), p.failures(in)) {
			entry.Input = in.Spec
			entries = append(entries, entry)
		}
	}

	if !p.scan.isRunning && p.scan.failure != nil {
		entries = append(entries, health.Entry{
			Code:     health.ScanFailed,
			Severity: health.Warning,
			Text:     fmt.Sprintf("The last scan for channels has failed: %v.", p.scan.failure),
			Input:    p.roster.inputs[0].Spec,
		})
	}

	return entries
}

// absences reports an input's devices that are missing. That is serious only while no device with ATSC 3.0 answers.
func absences(r *roster, in *inputState) []health.Entry {
	severity := health.Serious
	var gone []string
	for _, d := range r.devices {
		if !d.isUnreachable && d.hasNextGen() {
			severity = health.Warning
		}

		if d.isUnreachable && d.foundBy == in {
			_, name, _ := strings.Cut(d.ID, "://")
			gone = append(gone, name)
		}
	}

	if problem := r.problemOf(in); problem != nil {
		text := "No tuner was found: " + problem.Error() + "."
		if severity == health.Warning {
			text = "One of the tuners was not found: " + problem.Error() + "."
		}

		return []health.Entry{{Code: health.TunerNotFound, Severity: severity, Text: text}}
	}

	if len(gone) == 0 {
		return nil
	}

	subject := "The tuner"
	if len(r.devices) > 1 {
		subject += " " + strings.Join(gone, " and the tuner ")
	}

	text := subject + " cannot be reached. Check its power and its network cable. The gateway keeps trying."

	return []health.Entry{{Code: health.TunerUnreachable, Severity: severity, Text: text}}
}

// failures reports the oldest reception of an input that fails while the household wants a channel of it.
func (p *Pool) failures(in *inputState) []health.Entry {
	for _, rx := range p.board.open {
		failure := rx.progress().failure
		if rx.foundBy != in || failure == nil || rx.tuner.device.isUnreachable {
			continue
		}

		switch watched := p.watchedOn(rx); {
		case watched == "":
		case errors.Is(failure, driver.ErrNoSignal):
			text := "The tuner finds no signal for " + watched + ". Check the antenna's cable, or move the antenna."
			return []health.Entry{{Code: health.NoSignal, Severity: health.Serious, Text: text}}
		default:
			text := fmt.Sprintf("The tuner cannot receive %s: %v.", watched, failure)
			return []health.Entry{{Code: health.TunerRefuses, Severity: health.Serious, Text: text}}
		}
	}

	return nil
}

// watchedOn names the channels that the household wants of a reception. The signal meter wants none.
func (p *Pool) watchedOn(rx *reception) string {
	var names []string
	for _, d := range p.demands {
		if d.reception == rx && !d.isGuest && d.channel == 0 && d.isWatching(p.config.Clock.Now()) {
			names = append(names, p.nameOf(d.service))
		}
	}

	slices.Sort(names)

	return strings.Join(slices.Compact(names), " and ")
}
