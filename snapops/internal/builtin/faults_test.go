package builtin

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"testing"

	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/enginetest"
)

const victimVariable = "BUILTIN_TEST_VICTIM"

type victimOrder struct {
	Config Config
	Op     engine.Op
	// KillAt counts checkpoints from 1. With 0 the victim lives on after the Op.
	KillAt int
}

// playVictim is an agent that gets SIGKILL in the middle of an Op.
func playVictim(text string) {
	var order victimOrder
	if err := json.Unmarshal([]byte(text), &order); err != nil {
		panic(err)
	}
	e, err := Open(order.Config)
	if err != nil {
		panic(err)
	}
	e.checkpoint = func(string) error {
		if order.KillAt--; order.KillAt == 0 {
			_ = syscall.Kill(os.Getpid(), syscall.SIGKILL)
			select {}
		}
		return nil
	}
	stay := order.KillAt == 0
	if err := e.Apply(context.Background(), order.Op, nil); err != nil {
		panic(err)
	}
	if stay {
		_, _ = os.Stdin.Read(make([]byte, 1))
	}
	os.Exit(0)
}

func (f *fixture) victim(op engine.Op, killAt int) *exec.Cmd {
	must(f.T, f.engine.Close())
	order, err := json.Marshal(victimOrder{Config{Dir: f.dir, Runner: runnerName()}, op, killAt})
	must(f.T, err)
	cmd := exec.Command("/proc/self/exe")
	if emulator := os.Getenv("TEST_EMULATOR"); emulator != "" {
		cmd = exec.Command(emulator, os.Args[0])
	}
	cmd.Env, cmd.Stderr = append(os.Environ(), victimVariable+"="+string(order)), os.Stderr
	return cmd
}

// processes lists those that run from the fixture's folder, by their environment.
func (f *fixture) processes() []int {
	return findProcesses(func(pid, _ int) bool { return carries(pid, "SNAP="+f.dir) })
}

// condition sums up the record, the files and the processes, and fails if they disagree.
func (f *fixture) condition() string {
	f.T.Helper()
	snap := f.Snap()
	var state engine.ServiceState
	if snap.Name != "" {
		var kept []string
		for _, revision := range snap.Kept {
			kept = append(kept, revision.Revision)
		}
		slices.Sort(kept)
		link, _ := os.Readlink(f.path(currentLink))
		if got, want := link+"; "+listing(f.path())+"; "+listing(f.path(dataDir)),
			fmt.Sprintf("%s; current data state.json %s; common current %[2]s", snap.Revision, strings.Join(kept, " ")); got != want {
			f.T.Fatalf("the files are %q, want %q", got, want)
		}
		states, err := f.Engine.Services(f.T.Context(), snap)
		must(f.T, err)
		state = states[0]
	}
	enginetest.Eventually(f.T, func() error {
		if all := f.processes(); !slices.Equal(all, state.PIDs) || len(all) > 1 || len(all) == 1 && !carries(all[0], "SNAP="+snap.Dir+"\x00") {
			return fmt.Errorf("the processes are %v, and the service of %s is %+v", all, snap.Dir, state)
		}
		return nil
	})
	data, _ := os.ReadFile(f.path(dataDir, snap.Revision, "owned"))
	return fmt.Sprintf("version=%s disabled=%t state=%s data=%s", snap.Version, snap.Disabled, state.State, data)
}

const (
	absent      = "version= disabled=false state= data="
	runningOne  = "version=1 disabled=false state=running data=mine"
	runningTwo  = "version=2 disabled=false state=running data=mine"
	stoppedOne  = "version=1 disabled=false state=stopped data=mine"
	disabledOne = "version=1 disabled=true state=stopped data=mine"
)

// An interruption applies op with a fault at a checkpoint, and reports whether the Op got that far.
type interruption func(f *fixture, op engine.Op, at int) bool

func failAt(f *fixture, op engine.Op, at int) bool {
	f.engine.checkpoint = func(string) error {
		if at--; at == 0 {
			return syscall.ENOSPC
		}
		return nil
	}
	err := f.Engine.Apply(f.T.Context(), op, nil)
	if err != nil && (!errors.Is(err, syscall.ENOSPC) || errors.Is(err, engine.ErrDoesNotStart)) {
		f.T.Fatal(err)
	}
	if err == nil {
		// Past the commit a fault only leaves rubbish, for the next start.
		f.open(runnerName())
	}
	return at <= 0
}

func killAt(f *fixture, op engine.Op, at int) bool {
	err := f.victim(op, at).Run()
	if _, killed := fatalSignal(err); !killed {
		must(f.T, err)
	}
	f.open(runnerName())
	return err != nil
}

func TestAFaultAtAnyStepLeavesTheOldOrTheNew(t *testing.T) {
	idle := map[string]string{"main": "exec sleep 600"}
	for fault, interrupt := range map[string]interruption{"failure": failAt, "kill": killAt} {
		for _, test := range []struct {
			kind          engine.Kind
			before, after string
		}{
			{engine.Install, absent, "version=2 disabled=false state=running data="},
			{engine.Upgrade, runningOne, runningTwo},
			{engine.Revert, runningTwo, runningOne},
			{engine.Remove, runningOne, absent},
			{engine.Disable, runningOne, disabledOne},
			{engine.Enable, disabledOne, runningOne},
			{engine.Stop, runningOne, stoppedOne},
		} {
			t.Run(fault+"/"+string(test.kind), func(t *testing.T) {
				t.Parallel()
				f := newFixture(t, fault+"-"+string(test.kind))
				one, two := f.Pack("1", idle), f.Pack("2", idle)
				outcomes := map[string]bool{}
				for at, reached := 1, true; reached; at++ {
					if f.condition() != test.before {
						f.arrange(test.before, one, two)
					}
					op := f.Op(engine.Op{Kind: test.kind, File: two, Purge: true})
					reached = interrupt(f, op, at)
					got := f.condition()
					if outcomes[got] = true; got != test.before && got != test.after {
						t.Fatalf("a fault at step %d left %s", at, got)
					}
					if got == test.before && at%4 != 0 {
						continue
					}
					op.Resumed = true
					must(t, f.Engine.Apply(t.Context(), op, nil))
					if got := f.condition(); got != test.after || test.kind == engine.Upgrade && len(f.Snap().Kept) != 2 {
						t.Fatalf("resuming after a fault at step %d left %s, with %v", at, got, f.Snap().Kept)
					}
				}
				if len(outcomes) != 2 {
					t.Errorf("the only outcome was %v", outcomes)
				}
			})
		}
	}
}

func (f *fixture) arrange(condition, one, two string) {
	if f.Snap().Name != "" {
		f.Do(engine.Op{Kind: engine.Remove, Purge: true})
	}
	if condition == absent {
		return
	}
	f.Do(engine.Op{Kind: engine.Install, File: one})
	must(f.T, os.WriteFile(f.path(dataDir, currentLink, "owned"), []byte("mine"), 0o644))
	switch condition {
	case runningTwo:
		f.Do(engine.Op{Kind: engine.Upgrade, File: two})
	case disabledOne:
		f.Do(engine.Op{Kind: engine.Disable})
	}
}

func TestRandomOpsKeepRecordFilesAndProcessesInStep(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	f := newFixture(t, "random")
	file := f.Pack("1", map[string]string{"main": "exec sleep 600"})
	kinds := []engine.Kind{
		engine.Install, engine.Install, engine.Upgrade, engine.Revert, engine.Remove, engine.Enable, engine.Enable,
		engine.Disable, engine.Hold, engine.Start, engine.Stop, engine.Restart,
	}
	for range 150 {
		before, op := f.condition(), engine.Op{Kind: kinds[random.IntN(len(kinds))], File: file, Purge: random.IntN(2) == 0}
		if err := f.Try(op); err != nil && f.condition() != before {
			t.Fatalf("%s failed with %v, but changed %s to %s", op.Kind, err, before, f.condition())
		}
	}
}

func TestChildrenEndWithAKilledAgent(t *testing.T) {
	if _, err := exec.LookPath("setsid"); err != nil {
		t.Fatal(err)
	}
	f := newFixture(t, "orphans")
	const family = `trap '' TERM; sleep 600 & setsid sleep 600 & echo up >"$SNAP_COMMON/out"; wait`
	for _, guardToo := range []bool{false, true} {
		agent := f.victim(f.Op(engine.Op{Kind: engine.Install, File: f.Pack("1", map[string]string{"main": "#yaml stop-timeout: 50ms\n" + family})}), 0)
		_, err := agent.StdinPipe()
		must(t, errors.Join(err, agent.Start()))
		var pids []int
		enginetest.Eventually(t, func() error {
			stored, err := f.engine.load(f.Name)
			if pids = f.processes(); err != nil || len(pids) != 3 || stored.Numbered != map[bool]int{false: 1, true: 2}[guardToo] {
				return fmt.Errorf("the processes are %v, %w", pids, err)
			}
			return nil
		})
		if guardToo {
			guard, err := syscall.Getpgid(slices.MinFunc(pids, func(a, b int) int { return leadsItself(a) - leadsItself(b) }))
			must(t, err)
			must(t, syscall.Kill(guard, syscall.SIGKILL))
		}
		must(t, agent.Process.Kill())
		_ = agent.Wait()
		if guardToo {
			f.open("children")
		}
		enginetest.ExpectGone(t, pids)
	}
}

func leadsItself(pid int) int {
	group, _ := syscall.Getpgid(pid)
	return map[bool]int{true: 1}[group == pid]
}

// carries reports whether a variable of the process begins so.
func carries(pid int, variable string) bool {
	environment, _ := os.ReadFile(fmt.Sprintf("/proc/%d/environ", pid))
	return strings.Contains("\x00"+string(environment), "\x00"+variable)
}

func TestAFaultAtAnyStepLosesNoData(t *testing.T) {
	idle := map[string]string{"main": "exec sleep 600"}
	const (
		saved    = "one+shared"
		changed  = "two+other"
		reverted = "1 running one+other"
	)
	for fault, interrupt := range map[string]interruption{"failure": failAt, "kill": killAt} {
		for kind, test := range map[engine.Kind]struct{ before, after string }{
			engine.Save:    {"2 running " + changed + " [" + saved + "]", "2 running " + changed + " [" + changed + " " + saved + "]"},
			engine.Restore: {"2 running " + changed + " [" + saved + "]", "2 running " + saved + " [" + saved + "]"},
			engine.Forget:  {"2 running " + changed + " [" + saved + "]", "2 running " + changed + " []"},
			engine.Upgrade: {reverted + " [" + saved + "]", "2 running one+other [two+ " + saved + "]"},
			engine.Remove:  {reverted + " [" + saved + "]", "  + [one+other two+ " + saved + "]"},
		} {
			t.Run(fault+"/"+string(kind), func(t *testing.T) {
				t.Parallel()
				f := newFixture(t, "data-"+fault+"-"+string(kind))
				one, two := f.Pack("1", idle), f.Pack("2", idle)
				outcomes := map[string]bool{}
				var id uint64
				for at, reached := 1, true; reached; at++ {
					if f.holdings() != test.before {
						id = f.arrangeData(one, two, strings.HasPrefix(test.before, reverted))
					}
					op := f.Op(engine.Op{Kind: kind, File: two, Snapshot: id})
					reached = interrupt(f, op, at)
					got := f.holdings()
					if outcomes[got] = true; got != test.before && got != test.after {
						t.Fatalf("a fault at step %d left %s", at, got)
					}
					if got == test.before && at%4 != 0 {
						continue
					}
					op.Resumed = true
					must(t, f.Engine.Apply(t.Context(), op, nil))
					if got := f.holdings(); got != test.after {
						t.Fatalf("resuming after a fault at step %d left %s", at, got)
					}
				}
				if len(outcomes) != 2 {
					t.Errorf("the only outcome was %v", outcomes)
				}
			})
		}
	}
}

// arrangeData leaves version 2 with data of its own, and gives a snapshot of version 1.
func (f *fixture) arrangeData(one, two string, revert bool) uint64 {
	for _, old := range f.snapshots() {
		if old.InPlace {
			f.Do(engine.Op{Kind: engine.Remove, Purge: true})
		} else {
			f.Do(engine.Op{Kind: engine.Forget, Snapshot: old.ID})
		}
	}
	f.arrange(absent, one, two)
	f.Do(engine.Op{Kind: engine.Install, File: one})
	f.write("one", "shared")
	f.Do(engine.Op{Kind: engine.Save})
	f.Do(engine.Op{Kind: engine.Upgrade, File: two})
	f.write("two", "other")
	if revert {
		f.Do(engine.Op{Kind: engine.Revert})
	}
	return f.snapshots()[0].ID
}
