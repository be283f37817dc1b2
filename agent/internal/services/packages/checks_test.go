package packages

import (
	"strings"
	"testing"

	"webdm/snapops"
)

func TestAStoreThatDoesNotAnswerIsFoundAndHasAFix(t *testing.T) {
	if finding := checkStore(snapops.StoreUnreachable); finding.OK || finding.Fix == "" || !strings.Contains(finding.Message, "does not answer") {
		t.Errorf("got %+v", finding)
	}
}
