//go:build e2e && slow

package proxies

func init() { everySite = true }
