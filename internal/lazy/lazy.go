// Package lazy puts off work that most runs never need, so that it costs an idle agent no memory. It touches nothing.
package lazy

import (
	"regexp"
	"sync"
)

// Regexp compiles its expression when it is first used.
func Regexp(expression string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(expression) })
}
