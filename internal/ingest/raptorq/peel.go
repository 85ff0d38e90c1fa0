package raptorq

// plan is an order in which sparse equations give one unknown each, if the
// inactive unknowns are taken as given (RFC 6330 §5.4.2.2).
type plan struct {
	pivots   []pivot
	inactive []int32
	spare    []int32 // the equations that are left for the inactive ones
}

type pivot struct{ equation, unknown int32 }

// peel orders the sparse equations so that each gives one unknown. The unknowns from active up to total
// are inactive from the start.
func peel(equations []equation, active, total int) (p plan) {
	settled := make([]bool, total)
	degrees := make([]int32, len(equations))
	for u := active; u < total; u++ {
		settled[u] = true
		p.inactive = append(p.inactive, int32(u))
	}

	uses := usesOf(equations, total)
	// byDegree may list an equation under degrees that it no longer has.
	var byDegree [5][]int32
	list := func(e int32) {
		if d := int(degrees[e]); d > 0 && d < len(byDegree) {
			byDegree[d] = append(byDegree[d], e)
		}
	}

	p.pivots = make([]pivot, 0, active)
	for e := range equations {
		for _, u := range equations[e].terms {
			if !settled[u] {
				degrees[e]++
			}
		}

		list(int32(e))
	}

	used := make([]bool, len(equations))
	for degree := 1; degree < len(byDegree); degree++ {
		if len(byDegree[degree]) == 0 {
			continue
		}

		last := len(byDegree[degree]) - 1
		e := byDegree[degree][last]
		byDegree[degree] = byDegree[degree][:last]
		degree = 0
		if degrees[e] == 0 {
			continue
		}

		for _, u := range equations[e].terms {
			if settled[u] {
				continue
			}

			settled[u] = true
			if degrees[e] == 1 {
				used[e] = true
				p.pivots = append(p.pivots, pivot{equation: e, unknown: u})
			} else {
				p.inactive = append(p.inactive, u)
			}

			for _, other := range uses[u] {
				degrees[other]--
				list(other)
			}
		}
	}

	for u := range active {
		if !settled[u] {
			p.inactive = append(p.inactive, int32(u))
		}
	}

	for e := range equations {
		if !used[e] {
			p.spare = append(p.spare, int32(e))
		}
	}

	return p
}

// usesOf returns the equations that each unknown is in.
func usesOf(equations []equation, total int) [][]int32 {
	counts := make([]int, total)
	sum := 0
	for _, e := range equations {
		for _, u := range e.terms {
			counts[u]++
		}

		sum += len(e.terms)
	}

	uses := make([][]int32, total)
	room := make([]int32, sum)
	for u, count := range counts {
		uses[u] = room[:0:count]
		room = room[count:]
	}

	for e := range equations {
		for _, u := range equations[e].terms {
			uses[u] = append(uses[u], int32(e))
		}
	}

	return uses
}
