package route

import (
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/ingest/assembly"
	"github.com/atsc3gw/atsc3gw/internal/wire/sls"
)

const (
	// endTime is how long a file without a Close Object flag must pause to count as sent.
	endTime        = 5 * time.Second
	maxRepairs     = 4 // attempts for one file
	maxRepairParts = 16
)

// repairFiles asks the EFDT's servers for what a file lacks, after the APD's back-off (A/331 §8.3).
func (c *channel) repairFiles(apd *sls.APD, now time.Time) {
	for toi, o := range c.objects.Unfinished {
		file, _ := c.table.entry(toi)
		s := c.stateOf(toi, o)
		length := max(o.Length, int(min(file.Size(), assembly.MaxObjectSize)))
		switch {
		case s.repairs >= min(len(file.Alternates), maxRepairs) ||
			length == 0 ||
			(!o.HasEnd() && now.Sub(o.Last) < endTime):
		case s.repairAt.IsZero():
			s.repairAt = now.Add(apd.Offset + c.service.repairTime(c, toi) + rand.N(apd.Window+1))
		case !now.Before(s.repairAt):
			c.repairFile(s, file.Alternates[s.repairs], length, now)
		}
	}
}

// repairFile asks a server for the holes of a file. Many holes are asked for as one range.
func (c *channel) repairFile(s *objectState, url string, length int, now time.Time) {
	holes := s.object.Have.Holes(length)
	if len(holes) > maxRepairParts {
		holes = assembly.Ranges{{From: holes[0].From, To: holes[len(holes)-1].To}}
	}

	fill := func(parts [][]byte, err error, now time.Time) {
		s.repairAt = now
		if err != nil {
			c.fault(fault.BadRepair, fmt.Errorf("toi %d: %w", s.toi, err))
		}

		for i, data := range parts {
			piece := assembly.Piece{
				Offset:   int64(holes[i].From),
				Data:     data,
				Length:   int64(length),
				Patience: filePatience,
			}

			if c.objects.Get(s.toi) == s.object && !s.object.IsWhole() && c.flow != nil {
				c.add(s.toi, &piece, now)
			}
		}

		if s.object.IsWhole() {
			c.stats.RepairedObjects++
		}
	}

	if started := c.service.host.Fetch(url, holes, fill); started {
		s.repairs++
		s.repairAt = now.Add(filePatience)
	}
}
