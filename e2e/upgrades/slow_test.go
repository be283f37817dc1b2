//go:build e2e && slow

package upgrades

func init() { everyCase = true }
