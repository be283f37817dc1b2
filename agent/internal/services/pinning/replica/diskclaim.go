package replica

// claimStep is claimed ahead for blocks whose size no entry foretold.
const claimStep = 1 << 20

// The caller of each of these holds a.mu.

// claimRest claims room for the content to come. Without it, entries are still
// followed while they fit, since the next may delete what is too large.
func (a *Archive) claimRest(toCome int64) error {
	if a.shortfall > 0 {
		if err := a.claim(a.shortfall); err != nil {
			a.stopAsking()
			return err
		}
	}
	err := a.claim(max(toCome, a.shortfall))
	if a.shortfall = 0; err != nil {
		a.lanes[content].unasked = nil
	}
	return err
}

// spend reports whether a block may be stored. Authors can understate sizes,
// so every block is paid for as it arrives.
func (a *Archive) spend(cost int64) bool {
	if cost > a.room && a.claim(cost+claimStep) != nil && a.claim(cost) != nil {
		a.shortfall = cost
		a.stopAsking()
		return false
	}
	a.room -= cost
	return true
}

func (a *Archive) claim(bytes int64) error {
	used := DiskUsage(a.options.Dir)
	err := a.options.Claim(used, used+bytes)
	if a.room = bytes; err != nil {
		a.room = 0
	}
	return err
}

func (a *Archive) stopAsking() {
	a.lanes[metadata].unasked, a.lanes[content].unasked = nil, nil
}
