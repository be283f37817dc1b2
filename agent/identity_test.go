package agent_test

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"webdm/agent"
	"webdm/agent/internal/agenttest"
)

const identityPath = "/api/v2/identity"

func onBoard(t *testing.T, serial string) func(*agent.Config) {
	root := t.TempDir()
	writeFile(t, filepath.Join(root, "sys/firmware/devicetree/base/serial-number"), serial+"\x00")
	return func(config *agent.Config) { config.SetMachineRoot(root) }
}

// withBoot gives the agent a boot partition, and gives the path of a recovery file there.
func withBoot(t *testing.T) (func(*agent.Config), string) {
	boot := t.TempDir()
	must(t, os.Chmod(boot, 0o755))
	return func(config *agent.Config) { must(t, config.Set("identity.recovery_folders", boot)) }, filepath.Join(boot, "webdm-recovery.txt")
}

// copyOf stops an agent for as long as it takes to copy its card.
func copyOf(t *testing.T, a *agenttest.Agent) func(*agent.Config) {
	a.Stop()
	dir := t.TempDir()
	must(t, exec.Command("cp", "-a", a.Config.StateDir+"/.", dir).Run())
	a.Restart()
	return func(config *agent.Config) { config.StateDir = dir }
}

func idOf(a *agenttest.Agent) string {
	return field(a.Call(a.Admin, "GET", identityPath, "").Expect(200), "id")
}

func keyOf(t *testing.T, a *agenttest.Agent) string {
	key, err := os.ReadFile(filepath.Join(a.Config.StateDir, "tls", "self-signed.pem"))
	must(t, err)
	return string(key)
}

func awaitID(t *testing.T, a *agenttest.Agent, holds func(id string) bool) {
	t.Helper()
	agenttest.Eventually(t, "the identity changes", func() bool {
		now, err := a.Identity(t.Context())
		return err == nil && holds(now.ID)
	})
}

func pairWith(a *agenttest.Agent, code string) agenttest.Answer {
	body, _ := json.Marshal(map[string]string{"code": code})
	return a.Call("", "POST", authPath+"pair", string(body))
}

func TestACopyTakesAnIdentityOfItsOwnAndKeepsItsContent(t *testing.T) {
	t.Parallel()
	image := func(config *agent.Config) {
		agenttest.InUnreachableFleet(t)(config)
		config.PairingCode, config.Fleet.Device = "shop-front-7", "till"
	}
	original := agenttest.Start(t, onBoard(t, "10000000a3e1b2c4"), image)
	original.Call(original.Admin, "MKCOL", "/underlay/menus", "").Expect(201)
	loginOfAda(original)
	writeFile(t, filepath.Join(original.Config.StateDir, "mdns", "name.json"), `{"format":1,"name":"webdm-7"}`)
	id, card := idOf(original), copyOf(t, original)

	second := agenttest.Start(t, onBoard(t, "100000005d7f9e01"), image, card)
	newID := idOf(second)
	if _, err := os.Stat(filepath.Join(second.Config.StateDir, "mdns", "name.json")); err == nil || newID == id || keyOf(t, second) == keyOf(t, original) || idOf(original) != id {
		t.Errorf("the copy has the ID %s beside %s, or the same key or name", newID, id)
	}
	second.Call(original.Admin, "GET", packagesPath, "").Expect(401)
	second.Call("", "POST", authPath+"login", `{"name":"ada","password":"password"}`).Expect(403)
	second.Call("", "GET", "/underlay/menus", "").Expect(200)
	second.Call(second.Admin, "GET", "/api/v2/fleet", "").Expect(200, `"till-`+newID[:6]+`"`)
	original.Call(original.Admin, "GET", "/api/v2/fleet", "").Expect(200, `"till"`)
	second.Call(second.Admin, "GET", "/api/v2/audit", "").Expect(200, "took the new identity "+newID+" in place of "+id)
	if !strings.Contains(second.Console.String(), "preset code") {
		t.Errorf("the copy offers no way in: %s", second.Console)
	}

	second.Call(second.Admin, "DELETE", identityPath+"/former/"+id, "").Expect(204)
	second.Restart()
	second.Call(second.Admin, "POST", identityPath+"/former/"+id+"/take-back", "").Expect(404)
	second.Call(second.Admin, "GET", identityPath, "").Expect(200, newID, `"former":[]`)
}

func TestACardOfTheFirstReleaseAdoptsItsBoardAndCanBeMovedToAnother(t *testing.T) {
	t.Parallel()
	top := unpack(t, "testdata/state-1.tar.gz")
	stored, err := os.ReadFile(filepath.Join(top, "token"))
	must(t, err)
	token := strings.TrimSpace(string(stored))
	a := agenttest.Start(t, onBoard(t, "10000000a3e1b2c4"), pinsOnLoopback, func(config *agent.Config) { config.StateDir = filepath.Join(top, "state") })
	id, key := field(a.Call(token, "GET", identityPath, "").Expect(200, `"former":[]`), "id"), keyOf(t, a)

	onBoard(t, "100000005d7f9e01")(&a.Config)
	a.Restart()
	a.Call(token, "GET", identityPath, "").Expect(401)
	phone := a.Token("admin")
	a.Call(phone, "POST", identityPath+"/former/previous/take-back", "").Expect(202)
	awaitID(t, a, func(now string) bool { return now == id })
	a.Restart()
	a.Call(phone, "GET", identityPath, "").Expect(200, id, `"former":[]`)
	a.Call(token, "GET", "/api/v2/audit", "").Expect(200, "took back the identity "+id)
	if keyOf(t, a) != key {
		t.Error("the certificate did not come back")
	}
}

func TestEachCopyOfAResetImageMakesItsOwnIdentityEvenWithNoSignal(t *testing.T) {
	t.Parallel()
	a := agenttest.Start(t, onBoard(t, ""))
	a.Call(a.Admin, "MKCOL", "/underlay/menus", "").Expect(201)
	id := idOf(a)
	must(t, a.ResetIdentity(t.Context()))
	awaitID(t, a, func(now string) bool { return now != id })
	a.Call(a.Admin, "GET", packagesPath, "").Expect(401)
	a.Stop()
	if secrets, _ := filepath.Glob(filepath.Join(a.Config.StateDir, "[at][ul][ts]*", "*")); len(secrets) > 0 {
		t.Errorf("the image holds %v", secrets)
	}
	second := agenttest.Start(t, onBoard(t, ""), copyOf(t, a))
	a.Admin = a.Token("admin")
	if ours := idOf(a); ours == id || ours == idOf(second) || keyOf(t, a) == keyOf(t, second) {
		t.Errorf("the IDs are %s and %s, after %s", ours, idOf(second), id)
	}
	second.Restart()
	second.Call(second.Admin, "GET", "/api/v2/audit", "").Expect(200, "reset the identity "+id)
	second.Call("", "GET", "/underlay/menus", "").Expect(200)
}

func TestARecoveryFileLetsOneAdminInOnce(t *testing.T) {
	t.Parallel()
	boot, file := withBoot(t)
	a := agenttest.Start(t, boot, func(config *agent.Config) { config.PairingCode = "shop-front-7" })
	start := func() {
		a.Restart()
		idOf(a)
	}
	start()
	before := backUp(t, a)
	writeFile(t, file, "\uFEFFcode: Shop Front 7\r\n")
	a.Call(a.Admin, "GET", "/api/v2/doctor", "").Expect(200)
	pairWith(a, "shop-front-7").Expect(403)
	start()
	start()
	phone := field(pairWith(a, "shop-front-7").Expect(201, `"admin"`), "token")
	pairWith(a, "shop-front-7").Expect(403)
	trail := a.Call(phone, "GET", "/api/v2/audit?kind=change", "").Expect(200, "let an admin in with the code in "+file).Body
	if strings.Count(trail, "opened a way in") != 1 || strings.Contains(strings.ToLower(trail), "front") {
		t.Errorf("the trail is %s", trail)
	}

	// Neither an old backup nor another spelling makes the code good again.
	must(t, a.Restore(t.Context(), strings.NewReader(before)))
	writeFile(t, file, "SHOPFRONT7")
	start()
	pairWith(a, "shop-front-7").Expect(403)

	writeFile(t, file, "code: short")
	start()
	a.Call(a.Admin, "GET", "/api/v2/doctor", "").Expect(200, file+" is not used: line 1")
	must(t, os.Remove(file))
	if findings := a.Call(a.Admin, "GET", "/api/v2/doctor", "").Body; strings.Contains(findings, file) {
		t.Errorf("the doctor still minds a file that is gone: %s", findings)
	}
	writeFile(t, file, "code: another long one")
	start()
	pairWith(a, "another long one").Expect(201)
}

func TestARecoveryFileWhereUploadsGoIsRefused(t *testing.T) {
	t.Parallel()
	boot, file := withBoot(t)
	writeFile(t, file, "code: from an upload")
	a := agenttest.Start(t, boot, func(config *agent.Config) {
		must(t, os.Symlink(filepath.Dir(file), filepath.Join(config.StateDir, "catalog")))
	})
	a.Call(a.Admin, "GET", "/api/v2/doctor", "").Expect(200, "an upload could have put it there")
	pairWith(a, "from an upload").Expect(403)
}

func TestARecoveryFileTakesTheOldIdentityBack(t *testing.T) {
	t.Parallel()
	boot, file := withBoot(t)
	a := agenttest.Start(t, boot, onBoard(t, "10000000a3e1b2c4"))
	id := idOf(a)
	writeFile(t, file, "code: the board has died\nidentity: previous\n")
	onBoard(t, "100000005d7f9e01")(&a.Config)
	a.Restart()
	awaitID(t, a, func(now string) bool { return now == id })
	a.Call(a.Admin, "GET", "/api/v2/audit", "").Expect(200, `"who":"recovery file","what":"took back the identity `+id)
	pairWith(a, "the board has died").Expect(201)

	// The file is still there when the card is next copied, and has no say in that.
	if second := agenttest.Start(t, boot, onBoard(t, "10000000c0ffee42"), copyOf(t, a)); idOf(second) == id {
		t.Error("the copy took the identity too")
	}
}

// identity moves a card of its own from board to board, and reports to the tour's checker.
func (v tour) identity() {
	a := agenttest.Start(v.t, onBoard(v.t, "1a"))
	a.Checker = v.Checker
	for serial, request := range map[string]string{"1b": "DELETE " + identityPath + "/former/previous", "1c": "POST " + identityPath + "/former/previous/take-back"} {
		onBoard(v.t, serial)(&a.Config)
		a.Restart()
		a.Admin = a.Token("admin")
		tour{a, v.t}.admin("GET "+identityPath, request)
	}
	a.Restart()
	tour{a, v.t}.admin("POST " + identityPath + "/reset")
}
