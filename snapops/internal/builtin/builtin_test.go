package builtin

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"go.uber.org/goleak"

	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/enginetest"
	"webdm/snapops/internal/snapfile/snaptest"
)

var inContainer = flag.Bool("in-container", false, "the machine is a throw-away container: run services as systemd units")

func runnerName() string {
	if *inContainer {
		return "systemd"
	}
	return "children"
}

func TestMain(m *testing.M) {
	if order := os.Getenv(victimVariable); order != "" {
		playVictim(order)
	}
	goleak.VerifyTestMain(m)
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

type fixture struct {
	*enginetest.Harness
	engine *Engine
	dir    string
}

// newFixture has a state folder with a name that needs quoting.
func newFixture(t *testing.T, name string) *fixture {
	f := &fixture{Harness: &enginetest.Harness{T: t, Name: name}, dir: filepath.Join(t.TempDir(), "50% $tate é", "builtin")}
	f.open(runnerName())
	t.Cleanup(func() {
		must(t, f.engine.Close())
		if *inContainer {
			must(t, dropUnits(f.engine.dir, []string{name}))
		}
	})
	return f
}

func (f *fixture) open(runner string) {
	f.T.Helper()
	if f.engine != nil {
		must(f.T, f.engine.Close())
	}
	opened, err := Open(Config{Dir: f.dir, Runner: runner})
	must(f.T, err)
	f.engine, f.Engine = opened, opened
}

func (f *fixture) path(elements ...string) string {
	return filepath.Join(append([]string{f.dir, f.Name}, elements...)...)
}

func (f *fixture) put(kind engine.Kind, version string) {
	f.T.Helper()
	f.Do(engine.Op{Kind: kind, File: f.Pack(version, map[string]string{"main": enginetest.Reporter})})
}

func (f *fixture) packYAML(yaml, script string) string {
	return snaptest.Pack(f.T, snaptest.Files{"meta/snap.yaml": "name: " + f.Name + "\nversion: '1'\n" + yaml, "run": "#!/bin/sh\n" + script, "text": ""})
}

func (f *fixture) awaitFile(name, want string) {
	f.T.Helper()
	enginetest.Eventually(f.T, func() error {
		if got, _ := os.ReadFile(f.path(dataDir, commonDir, name)); string(got) != want {
			return fmt.Errorf("%s holds %q, want %q", name, got, want)
		}
		return nil
	})
}

func listing(dir string) string {
	items, _ := os.ReadDir(dir)
	return strings.Join(namesOf(items), " ")
}

func TestConformance(t *testing.T) { enginetest.Run(t, newFixture(t, "unused").engine) }

func TestKeepsThreeRevisionsAndTheDataOfARemovedSnap(t *testing.T) {
	f := newFixture(t, "kept")
	seen := ""
	for _, version := range []string{"1", "2", "3", "4"} {
		f.put(engine.Install, version)
		seen += version + ","
		f.AwaitReport("main", "data="+seen+" common="+seen)
	}
	if got := listing(f.path()) + "; " + listing(f.path(dataDir)); got != "current data state.json x2 x3 x4; common current x2 x3 x4" {
		t.Errorf("the folders hold %s", got)
	}
	f.Do(engine.Op{Kind: engine.Remove})
	if got := listing(f.path()) + "; " + listing(f.path(dataDir)); got != "data state.json; common x4" {
		t.Errorf("after removal the folders hold %s", got)
	}
	f.open(runnerName())
	f.put(engine.Install, "5")
	f.AwaitReport("main", "data=1,2,3,4,5, common=1,2,3,4,5,")
	f.Do(engine.Op{Kind: engine.Remove, Purge: true})
	if got := listing(f.dir); got != "" {
		t.Errorf("a purge left %s", got)
	}
}

func snapshot(t *testing.T, dir string, withTimes bool) map[string]string {
	all := map[string]string{}
	must(t, filepath.Walk(dir, func(path string, stat fs.FileInfo, err error) error {
		if err != nil {
			return err
		}
		target, _ := os.Readlink(path)
		system := stat.Sys().(*syscall.Stat_t)
		description := fmt.Sprint(stat.Mode(), target, system.Nlink)
		if stat.Mode().IsRegular() {
			content, _ := os.ReadFile(path)
			description += fmt.Sprint(stat.ModTime(), len(content), strings.ReplaceAll(string(content), "\x00", ""), strings.Index(string(content), "end"), system.Blocks > 1000)
		}
		if withTimes {
			description += fmt.Sprint(system.Ctim)
		}
		all[strings.TrimPrefix(path, dir)] = description
		return nil
	}))
	return all
}

func TestDataIsCarriedOverAsItIs(t *testing.T) {
	f := newFixture(t, "data")
	f.Do(engine.Op{Kind: engine.Install, File: f.Pack("1", nil)})
	t.Chdir(f.path(dataDir, "x1"))
	sparse, err := os.Create("sparse")
	must(t, err)
	_, err = sparse.WriteAt([]byte("end"), 2<<20)
	must(t, errors.Join(err, sparse.Truncate(4<<20), sparse.Close(), os.Mkdir("locked", 0o755), os.WriteFile("locked/secret", []byte("a"), 0o600),
		os.Link("locked/secret", "same"), os.Symlink("/nowhere", "link"), os.Chmod("locked", 0o555), os.Chtimes("same", time.Unix(9, 0), time.Unix(9, 0))))
	want := snapshot(t, f.path(dataDir, "x1"), false)
	must(t, syscall.Mkfifo("pipe", 0o600))
	f.Do(engine.Op{Kind: engine.Upgrade, File: f.Pack("2", nil)})
	if got := snapshot(t, f.path(dataDir, "x2"), false); !maps.Equal(got, want) {
		t.Errorf("copied %v, want %v", got, want)
	}
	f.Do(engine.Op{Kind: engine.Remove, Purge: true})
	if got := listing(f.dir); got != "" {
		t.Errorf("a purge left %s", got)
	}
}

func TestServicesComeBackAndAStartWritesNothing(t *testing.T) {
	f := newFixture(t, "back")
	f.Do(engine.Op{Kind: engine.Install, File: f.Pack("1", map[string]string{
		"on": "exec sleep 600", "off": "exec sleep 600", "later": "#yaml install-mode: disable\nexec sleep 600",
	})})
	f.Do(engine.Op{Kind: engine.Stop, Service: "off"})
	before, first := snapshot(t, f.dir, true), f.Await("on", engine.StateRunning)
	f.open(runnerName())
	if second := f.Await("on", engine.StateRunning); slices.Equal(first.PIDs, second.PIDs) != *inContainer {
		t.Errorf("with the runner %s, the processes went from %v to %v", runnerName(), first.PIDs, second.PIDs)
	}
	f.Await("off", engine.StateStopped)
	f.Await("later", engine.StateStopped)
	if after := snapshot(t, f.dir, true); !maps.Equal(before, after) {
		t.Errorf("the files went from %v to %v", before, after)
	}
}

func TestStoredStateIsGuarded(t *testing.T) {
	f := newFixture(t, "stored")
	f.Do(engine.Op{Kind: engine.Install, File: f.Pack("1", nil)})
	if _, err := Open(Config{Dir: f.dir, Runner: runnerName()}); err == nil || !strings.Contains(err.Error(), "another agent") {
		t.Errorf("a second Open = %v", err)
	}
	must(t, errors.Join(f.engine.Close(), os.WriteFile(f.path(recordFile), []byte(`{"format":2,"current":{}}`), 0o600)))
	if _, err := Open(Config{Dir: f.dir, Runner: runnerName()}); !errors.Is(err, errNewerFormat) || !strings.Contains(err.Error(), f.path(recordFile)) {
		t.Errorf("Open of a newer format = %v", err)
	}
	for _, damaged := range []string{"", "{}", `{"format":1,"current":"x7"}`} {
		must(t, os.WriteFile(f.path(recordFile), []byte(damaged), 0o600))
		before := snapshot(t, f.dir, true)
		f.open(runnerName())
		if err := f.Try(engine.Op{Kind: engine.Install, File: f.Pack("2", nil)}); err == nil || !maps.Equal(before, snapshot(t, f.dir, true)) {
			t.Errorf("with the record %q, an install gave %v, or files changed", damaged, err)
		}
	}
}

func TestRefusalsNameTheirCauseAndLeaveNothing(t *testing.T) {
	f := newFixture(t, "refused")
	const app = "apps: {a: {daemon: simple, command: run, %s}}"
	doubling := "environment:\n  A0: xxxxxxxx\n"
	for i := range 60 {
		doubling += fmt.Sprintf("  A%d: $A%d$A%[2]d\n", i+1, i)
	}
	for yaml, want := range map[string]string{
		"type: kernel":                                  engine.ErrUnsupported.Error(),
		"architectures: [vax]":                          "built for vax",
		"confinement: classic":                          "classic confinement",
		"apps: {a: {daemon: simple, command: ../../x}}": "not in the snap",
		"apps: {a: {daemon: simple, command: text}}":    `no program "text"`,
		"apps: {a: {daemon: simple}}":                   "no command",
		"apps: {a: {daemon: odd, command: run}}":        "daemon type",
		"apps: {a: {daemon: oneshot, command: run}}":    "last words",
		fmt.Sprintf(app, "timer: mon"):                  engine.ErrUnsupported.Error(),
		fmt.Sprintf(app, "after: [a]"):                  "circle",
		fmt.Sprintf(app, "stop-timeout: soon"):          "stop-timeout",
		fmt.Sprintf(app, "restart-condition: maybe"):    "restart-condition",
		doubling + fmt.Sprintf(app, ""):                 "environment is larger",
	} {
		err := f.Try(engine.Op{Kind: engine.Install, File: f.packYAML(yaml, "echo last words; sleep 0.2; exit 1")})
		if err == nil || !strings.Contains(err.Error(), want) || listing(f.dir) != "" {
			t.Errorf("%.60s: %v, want %q; left %q", yaml, err, want, listing(f.dir))
		}
		if ownFault := strings.Contains(yaml, "apps:"); errors.Is(err, engine.ErrDoesNotStart) != ownFault {
			t.Errorf("%.60s: %v; it should be put down to the snap: %t", yaml, err, ownFault)
		}
	}
	for _, op := range []engine.Op{{Kind: engine.Install}, {Kind: engine.Switch}, {Kind: engine.Configure}, {Kind: engine.Connect}, {Kind: engine.Install, File: "a.snap", Components: []string{"a.comp"}}} {
		if err := f.Try(op); !errors.Is(err, engine.ErrUnsupported) {
			t.Errorf("%s = %v", op.Kind, err)
		}
	}
	file := f.packYAML("", "")
	for _, f.Name = range []string{"other", "../up", "refused_two"} {
		if err := f.Try(engine.Op{Kind: engine.Install, File: file}); err == nil || listing(f.dir) != "" {
			t.Errorf("installing under the name %s = %v", f.Name, err)
		}
	}
}

func TestTextReachesTheServiceAsText(t *testing.T) {
	t.Setenv("AGENT_SECRET", "leaked")
	f := newFixture(t, "text")
	f.Do(engine.Op{Kind: engine.Install, File: f.packYAML(`
environment: {ODD: "%h \"q\" 'r' \\ é;\nExecStartPre=/bin/false", NAME: "<$SNAP_NAME>"}
apps: {a: {daemon: simple, command: "run %n ; $NAME $ODD $UNSET"}}`,
		`printf '[%s]' "$@" "$ODD" "$AGENT_SECRET" >"$SNAP_COMMON/out"; exec sleep 600`)})
	const odd = "[%h \"q\" 'r' \\ é;\nExecStartPre=/bin/false]"
	f.awaitFile("out", "[%n][;][<text>]"+odd+odd+"[]")
}

func TestOrderStopCommandsAndStubbornServices(t *testing.T) {
	f := newFixture(t, "order")
	f.Do(engine.Op{Kind: engine.Install, File: f.packYAML(`apps:
  a: {daemon: simple, command: run main, after: [b], stop-command: run stop, post-stop-command: run post, stop-timeout: 1s}
  b: {daemon: oneshot, command: run second}
  c: {daemon: oneshot, command: run first, before: [b]}`,
		`trap '' TERM; echo "$1" >>"$SNAP_COMMON/out"; [ "$1" != main ] || exec sleep 600`)})
	f.awaitFile("out", "first\nsecond\nmain\n")
	pids := f.Await("a", engine.StateRunning).PIDs
	f.Do(engine.Op{Kind: engine.Stop})
	f.awaitFile("out", "first\nsecond\nmain\nstop\npost\n")
	enginetest.ExpectGone(t, pids)
	f.Await("a", engine.StateStopped)
}

func TestACrashLoopIsGivenUpUntilTheNextStart(t *testing.T) {
	f := newFixture(t, "loop")
	f.Do(engine.Op{Kind: engine.Install, File: f.Pack("1", map[string]string{
		"loop": `[ -e "$SNAP_COMMON/mended" ] && exec sleep 600; sleep 0.05; exit 1`,
		"once": "#yaml restart-condition: never\nsleep 0.05; exit 1",
	})})
	if loop, once := f.Await("loop", engine.StateFailed), f.Await("once", engine.StateFailed); loop.Restarts != startLimit || once.Restarts != 0 {
		t.Errorf("gave up on %+v and %+v", loop, once)
	}
	must(t, os.WriteFile(f.path(dataDir, commonDir, "mended"), nil, 0o644))
	f.Do(engine.Op{Kind: engine.Start, Service: "loop"})
	f.Await("loop", engine.StateRunning)
	f.Await("once", engine.StateFailed)
}

func TestTheLogBookIsBounded(t *testing.T) {
	var book logBook
	for i := range 20_000 {
		book.add("a", fmt.Sprint(i))
	}
	var lines []string
	must(t, book.read(context.Background(), engine.LogQuery{Lines: 20_000}, func(line engine.LogLine) error {
		lines = append(lines, line.Message)
		return nil
	}))
	if len(lines) < 1000 || len(lines) > maxBookBytes/lineOverhead || lines[0] != fmt.Sprint(20_000-len(lines)) || lines[len(lines)-1] != "19999" {
		t.Errorf("kept %d lines, from %s", len(lines), lines[0])
	}
}
