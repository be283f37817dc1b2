//go:build e2e

package ship

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"webdm/e2e/rig"
)

// The make targets have tests of their own, so here they only have to exist.
func TestTheExamplesInTheREADME(t *testing.T) {
	t.Parallel()
	readme, err := os.ReadFile(rig.Path("README.md"))
	rig.Must(t, err)
	c := rig.NewContainer(t, rig.ContainerOptions{NoSnapd: true})
	c.CopyIn(t, rig.Release(t, "1.0.0")+".deb", "/root/webdm_1.0.0_arm64.deb")
	c.WriteFile(t, "/etc/systemd/system/webdm.service.d/test.conf", "[Service]\nEnvironment=WEBDM_PACKAGES_SETTLE=1s\n")
	for _, file := range []string{"hello-web_1.0.snap", "hello-web_2.0.snap"} {
		c.CopyIn(t, filepath.Join(rig.Examples(t), file), "/root/"+file)
	}

	var printed string
	for _, block := range regexp.MustCompile("(?s)```sh\n(.*?)```").FindAllStringSubmatch(string(readme), -1) {
		if !strings.HasPrefix(block[1], "make ") {
			printed += c.Run(t, "bash", "-ec", "set -o pipefail; cd; sudo() { \"$@\"; }\n"+block[1])
			continue
		}
		for line := range strings.Lines(block[1]) {
			rig.Output(t, exec.Command("make", "-C", rig.Path(), "--dry-run", strings.Fields(line)[1]))
		}
	}
	for _, wanted := range []string{":4200/#/pair/", `"version":"1.0"`, "Soup of the day", `{"title":"Winter"}`} {
		if !strings.Contains(printed, wanted) {
			t.Errorf("the examples did not print %s:\n%s", wanted, printed)
		}
	}
}
