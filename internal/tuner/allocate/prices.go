package allocate

import "slices"

// What makes one arrangement of the tuners worse than another, from the least to the worst. Each step is larger than
// the sum of all smaller ones can be with 128 tuners, so a lesser reason never outweighs a greater.
const (
	priceOfPosition  int64 = 1       // for each place down a claim's list of options
	priceOfIdle      int64 = 1 << 16 // for each idle stream that is less wanted than the one that is ended
	priceOfWaste     int64 = 1 << 31
	priceOfEviction  int64 = 1 << 38 // of a guest or a scan
	priceOfDoubt     int64 = 1 << 45
	priceOfMove      int64 = 1 << 52
	priceOfRecording int64 = 1 << 44 // on top of priceOfMove, so that a viewer moves before a recording does
)

// prices holds, for each tuner, what it costs to end the stream that a scan, a guest or nobody is using there.
type prices map[int]int64

// newPrices takes the claims that move no streams, the most important first.
func newPrices(gentle []*candidate) prices {
	p := prices{}
	for _, c := range slices.Backward(gentle) {
		if c.held == nil {
			continue
		}

		p[c.held.Tuner] = priceOfIdle * int64(len(p)+1)
		if c.Rank == Scan || c.Rank == Guest {
			p[c.held.Tuner] += priceOfEviction
		}
	}

	return p
}

// of returns the price of an option for a stream that runs as held, which is nil for a new stream.
func (p prices) of(o Option, held *Option, rank Rank) (price int64) {
	if o.IsDoubtful {
		price += priceOfDoubt
	}

	if held != nil && o.Tuning == held.Tuning {
		return price
	}

	// A stream with no signal loses nothing by moving to a better one.
	if held != nil && (!held.IsDoubtful || o.IsDoubtful) {
		price += priceOfMove
		if rank == Recording {
			price += priceOfRecording
		}
	}

	if o.IsWasteful {
		price += priceOfWaste
	}

	return price + p[o.Tuner]
}
