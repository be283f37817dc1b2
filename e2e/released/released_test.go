package released

import "testing"

// Only a constant without a type can be assigned to these.
type (
	anyString string
	anyNumber float64
)

func unchanged(t *testing.T, name string, same bool) {
	t.Helper()
	if !same {
		t.Errorf("the constant %s has another value than it had when it was released", name)
	}
}
