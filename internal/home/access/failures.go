package access

import (
	"net/http"
	"net/netip"
	"sync"
	"time"
)

const (
	// A client that has guessed wrong maxFailures times waits out the failureWindow.
	maxFailures   = 20
	failureWindow = time.Minute
	// maxPeerFailures bounds all clients of one proxy, because a client may be able to forge its address.
	maxPeerFailures = 1000
	maxClients      = 1 << 16
)

// failures counts the wrong passwords of the present window.
type failures struct {
	mu               sync.Mutex
	since            time.Time
	byClient, byPeer map[netip.Addr]int
}

// guesser returns the address that a client's guesses count against. Outside the home, one has a whole IPv6 network.
func guesser(address netip.Addr) netip.Addr {
	if address.Is4() || IsLocal(address, Links) {
		return address
	}

	return netip.PrefixFrom(address, 64).Masked().Addr()
}

// judge reports whether a request has to wait. If not, and its password is wrong, it counts that.
func (f *failures) judge(r *http.Request, isWrong bool, now time.Time) (mustWait bool) {
	client := guesser(Client(r))
	peer, _ := parseNode(r.RemoteAddr)

	f.mu.Lock()
	defer f.mu.Unlock()

	if now.Sub(f.since).Abs() > failureWindow || len(f.byClient) >= maxClients {
		f.since = now
		f.byClient = map[netip.Addr]int{}
		f.byPeer = map[netip.Addr]int{}
	}

	mustWait = f.byClient[client] >= maxFailures || f.byPeer[peer] >= maxPeerFailures
	if isWrong && !mustWait {
		f.byClient[client]++
		f.byPeer[peer]++
	}

	return mustWait
}
