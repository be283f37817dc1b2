package route

import "sync/atomic"

// The outcomes of a request: served, refused with a 4xx, or failed with a 5xx.
const (
	served = iota
	refused
	failed
)

var outcomeNames = [...]string{"served", "refused", "failed"}

// tally counts one service's requests.
type tally struct {
	service  string
	outcomes [len(outcomeNames)]atomic.Uint64
}

// Count is how many of a service's requests had one outcome.
type Count struct {
	Service, Outcome string
	Requests         uint64
}

// Counts gives the requests since the start.
func (d *Dispatcher) Counts() (counts []Count) {
	for _, tally := range d.table.tallies {
		for outcome, name := range outcomeNames {
			counts = append(counts, Count{tally.service, name, tally.outcomes[outcome].Load()})
		}
	}
	return counts
}
