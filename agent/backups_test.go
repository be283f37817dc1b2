package agent_test

import (
	"errors"
	"io"
	"io/fs"
	"maps"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"webdm/agent"
	"webdm/agent/client"
	"webdm/agent/internal/agenttest"
)

// noise is text that does not compress.
func noise(seed byte, size int) string {
	text := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(text)
	return string(text)
}

func setFolderTarget(t *testing.T, a *agenttest.Agent) (disk string, source client.BackupSource) {
	t.Helper()
	target := client.BackupTarget{URL: t.TempDir(), SameDisk: true}
	plan, err := a.SetBackupTarget(t.Context(), client.BackupTargetRequest{Target: target})
	must(t, err)
	return filepath.Join(target.URL, plan.Folder), client.BackupSource{Target: &target, RecoveryKey: plan.RecoveryKey}
}

func goodBackup(t *testing.T, a *agenttest.Agent) client.StoredBackup {
	t.Helper()
	plan := runBackup(t, a)
	if plan.Error != "" || plan.Warning != "" {
		t.Fatalf("the plan is %+v", plan)
	}
	return *plan.LastGood
}

func treeOf(t *testing.T, dir string) map[string]string {
	files := map[string]string{}
	must(t, filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() {
			files[path] = contentOf(path)
		}
		return err
	}))
	return files
}

func TestOnlyWhatChangedIsSentAndOnlyCiphertextLeaves(t *testing.T) {
	t.Parallel()
	const secret = "the owner's private diary"
	data := noise(2, 24<<20)
	theirs, ours := &parcels{files: [][2]string{{"a.snap", noise(1, 4<<20)}, {"diary", secret}, {"data", data}}}, new(parcels)
	from, to := agenttest.Start(t, theirs.add), agenttest.Start(t, ours.add)
	disk, source := setFolderTarget(t, from)
	first := goodBackup(t, from)
	theirs.with(func() { theirs.files[2][1] = data[:5<<20] + noise(3, 1e6) + data[5<<20:] })
	second := goodBackup(t, from)
	if first.Sent < 28<<20 || second.Sent < 1e6 || second.Sent > 10<<20 || theirs.reads != 5 {
		t.Errorf("it sent %d and then %d bytes, in %d reads", first.Sent, second.Sent, theirs.reads)
	}
	public := regexp.MustCompile(`age1\w+`).FindString(contentOf(inState(from, "backups/plan.json")))
	for path, content := range treeOf(t, disk) {
		if strings.Contains(content, secret) || strings.Contains(content, "diary") || strings.Contains(content, data[:64]) || strings.Contains(content, public) {
			t.Errorf("%s gives something away", path)
		}
	}
	for path, content := range treeOf(t, from.Config.StateDir) {
		if strings.Contains(content, source.RecoveryKey) {
			t.Errorf("%s holds the recovery key", path)
		}
	}

	_, err := from.ChangeBackupPlan(t.Context(), client.BackupPlanChange{Keep: new(1)})
	must(t, err)
	theirs.with(func() { theirs.files = theirs.files[:2] })
	writeFile(t, filepath.Join(disk, "data", "the owner's"), "stays")
	third := goodBackup(t, from)
	if kept, err := to.Backups(t.Context(), source); err != nil || len(kept) != 1 || kept[0] != third || len(treeOf(t, disk)) > 25 || contentOf(filepath.Join(disk, "data", "the owner's")) == "" {
		t.Errorf("it keeps %v in %d files (%v)", kept, len(treeOf(t, disk)), err)
	}
	begun, err := to.RestoreBackup(t.Context(), "latest", source, client.RestoreOptions{})
	must(t, err)
	if _, err = to.WaitRestore(t.Context(), begun); err != nil || len(ours.imports) != 1 || ours.imports[0] != begun.ID+" a.snap="+noise(1, 4<<20)+" diary="+secret {
		t.Errorf("the export did not come back (%v)", err)
	}
	if goodBackup(t, to).ID[0] != '4' {
		t.Error("the restored device does not carry on with the same backups")
	}
}

func TestAFailedBackupHarmsAndPrunesNothing(t *testing.T) {
	t.Parallel()
	p := &parcels{files: [][2]string{{"a", "1"}}}
	a := agenttest.Start(t, p.add)
	disk, source := setFolderTarget(t, a)
	goodBackup(t, a)
	good := goodBackup(t, a)
	a.Call(a.Admin, "GET", "/api/v2/doctor", "").Expect(200, `"ok":true,"message":"the last good backup is 0 min old"`)
	a.Call(a.Admin, "PATCH", "/api/v2/backups/plan", `{"keep":1}`).Expect(200)
	before := treeOf(t, disk)

	p.with(func() { p.cut = errors.New("snapd went away") })
	if plan := runBackup(t, a); plan.Error != "snapd went away" || *plan.LastGood != good {
		t.Errorf("the plan is %+v", plan)
	}
	p.with(func() { p.cut = nil })
	// An unmounted disk leaves an empty folder.
	must(t, errors.Join(os.Rename(source.Target.URL, source.Target.URL+"-disk"), os.Mkdir(source.Target.URL, 0o700)))
	if plan := runBackup(t, a); !strings.Contains(plan.Error, "mount its disk") {
		t.Errorf("the plan is %+v", plan)
	}
	must(t, errors.Join(os.Remove(source.Target.URL), os.Rename(source.Target.URL+"-disk", source.Target.URL)))
	after := treeOf(t, disk)
	if maps.DeleteFunc(after, func(path, _ string) bool { return before[path] == "" }); !maps.Equal(before, after) {
		t.Error("the earlier backups were changed")
	}

	a.Stop()
	writeFile(t, inState(a, "backups/plan.json"), regexp.MustCompile(`"created_at":"\d+`).ReplaceAllString(contentOf(inState(a, "backups/plan.json")), `"created_at":"2001`))
	a.Restart()
	a.Call(a.Admin, "GET", "/api/v2/doctor", "").Expect(200, `"ok":false,"message":"a backup is overdue`)
	a.Call(a.Admin, "GET", "/metrics", "").Expect(200, "webdm_backup_overdue 1", "webdm_backup_failed 1", "webdm_backup_age_seconds")
}

func TestDamageOnTheTargetIsFoundRefusedAndMended(t *testing.T) {
	t.Parallel()
	a := agenttest.Start(t, (&parcels{files: [][2]string{{"a.snap", noise(1, 2<<20)}}}).add)
	disk, source := setFolderTarget(t, a)
	key := `{"recovery_key":"` + source.RecoveryKey + `"}`
	for name, harm := range map[string]func(index string, pieces []string){
		"a flipped bit": func(_ string, pieces []string) {
			content := []byte(contentOf(pieces[1]))
			content[300] ^= 1
			writeFile(t, pieces[1], string(content))
		},
		"a lost piece":   func(_ string, pieces []string) { must(t, os.Remove(pieces[1])) },
		"a changed list": func(index string, _ []string) { writeFile(t, index+".list", contentOf(index + ".list")[57:]) },
		"a forged record": func(index string, _ []string) {
			writeFile(t, index+".json", strings.Replace(contentOf(index+".json"), `"size":`, `"size":1`, 1))
		},
	} {
		index := filepath.Join(disk, "backups", runBackup(t, a).LastGood.ID)
		a.Call(a.Admin, "POST", "/api/v2/backups/latest/verify", key).Expect(200, `"decrypted":true`)
		var pieces []string
		for piece := range strings.FieldsSeq(contentOf(index + ".list")) {
			pieces = append(pieces, filepath.Join(disk, piece))
		}
		t.Log(name)
		harm(index, pieces)
		a.Call(a.Admin, "POST", "/api/v2/backups/latest/verify", "").Expect(422, "damaged")
		a.Call(a.Admin, "POST", "/api/v2/backups/latest/restore", key).Expect(422, "damaged")
	}
	runBackup(t, a)
	a.Call(a.Admin, "POST", "/api/v2/backups/latest/verify", key).Expect(200)
	a.Call(a.Admin, "POST", "/api/v2/backups/latest/restore", "").Expect(400, "recovery key")
	a.Call(a.Admin, "POST", "/api/v2/backups/9-20300101-000000/verify", "").Expect(404)
	_, other := setFolderTarget(t, agenttest.Start(t))
	a.Call(a.Admin, "POST", "/api/v2/backups/search", `{"recovery_key":"`+other.RecoveryKey+`"}`).Expect(404, "check the key")
}

func TestABadTargetIsRefusedAndItsSecretsAreNotRepeated(t *testing.T) {
	t.Parallel()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		switch bucket := strings.Split(r.URL.Path, "/")[1]; bucket {
		case "slow":
			<-r.Context().Done()
		case "full":
			w.WriteHeader(http.StatusInsufficientStorage)
		case "refusing":
			http.Error(w, "<Error><Code>SignatureDoesNotMatch</Code><Message>"+r.Header.Get("Authorization")+"</Message></Error>", http.StatusForbidden)
		}
	}))
	defer server.Close()
	a := agenttest.Start(t, func(config *agent.Config) { must(t, config.Set("backups.timeout", "1s")) })
	const keys = `","access_key":"hush","secret_key":"hush`
	for target, says := range map[string]string{
		"usb":                            "a folder such as",
		"/no/such/folder":                "mount the disk",
		t.TempDir():                      "no disk seems to be mounted",
		inState(a, "auth"):               "part of the state directory",
		"sftp://me:hush@127.0.0.1/":      "may not hold a password",
		"sftp://127.0.0.1/":              "name the user",
		"sftp://me@127.0.0.1/":           "password or an SSH key",
		`sftp://me@x/","ssh_key":"hush`:  "cannot use the SSH key",
		server.URL + keys:                "name the bucket",
		server.URL + "/slow" + keys:      "target-slow",
		server.URL + "/full" + keys:      "target-full",
		server.URL + "/refusing" + keys:  "SignatureDoesNotMatch",
		server.URL + "/a-website" + keys: "not that of an S3 server",
		"sftp://me@" + server.Listener.Addr().String() + `","password":"hush`: "cannot connect",
	} {
		if answer := a.Call(a.Admin, "PUT", "/api/v2/backups/target", `{"target":{"url":"`+target+`"}}`); answer.Status < 400 || !strings.Contains(answer.Body, says) || strings.Contains(answer.Body, "hush") {
			t.Errorf("%s gave %d %s, want %q", target, answer.Status, answer.Body, says)
		}
	}
	for _, change := range []string{`{"keep":0}`, `{"every":5}`, `{"skip_folders":["nothing"]}`, `{"skip_folders":["underlay/blobs"]}`, `{"skip_folders":["tls"]}`} {
		a.Call(a.Admin, "PATCH", "/api/v2/backups/plan", change).Expect(400)
	}
}

func TestADamagedPlanDoesNotStopARestore(t *testing.T) {
	t.Parallel()
	a := agenttest.Start(t)
	setFolderTarget(t, a)
	archive := backUp(t, a)
	writeFile(t, inState(a, "backups/plan.json"), "{")
	a.Restart()
	a.Call(a.Admin, "POST", "/api/v2/backups/run", "").Expect(503, "damaged")
	restoreWith(t, a, "", archive)
	goodBackup(t, a)
}
