// Package bytesize reads and writes a number of bytes the way people do. It touches nothing.
package bytesize

import "fmt"

// Format gives up to three digits and a unit that counts in thousands, such as "1.07 GB".
func Format(bytes int64) string {
	value, units := float64(bytes), []string{"B", "kB", "MB", "GB", "TB"}
	for ; value >= 999.5 && len(units) > 1; units = units[1:] {
		value /= 1000
	}
	return fmt.Sprintf("%.3g %s", value, units[0])
}
