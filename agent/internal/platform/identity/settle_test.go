package identity

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"webdm/agent/internal/platform/auth"
	"webdm/agent/internal/platform/identity/hardware"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (s State) on(board string) State {
	s.Hardware = hardware.Signals{"cpuinfo": board}
	return s
}

func (s State) start() error { return errors.Join(s.Settle(true)) }

const firstID = "0123456789abcdef"

// card has been used on the board a. Its key is on another disk, behind a link.
func card(t *testing.T) State {
	s := State{Dir: t.TempDir(), Paths: []string{idFile, "tls", "auth", inheritedFile}, FleetName: "till"}.on("a")
	accounts := auth.New(auth.Options{Dir: s.path("auth")})
	must(t, cmp.Or(accounts.Open(), accounts.Close(), os.Symlink(t.TempDir(), s.path("tls")),
		s.write(idFile, []byte(firstID)), s.write("tls/key", []byte("first key")), s.write("content/menu", []byte("soup")), s.start()))
	return s
}

// describe gives all that matters of a card, with any new ID as "new".
func describe(t *testing.T, s State) string {
	name := func(id string) string {
		if id != firstID && id != "" {
			return "new"
		}
		return id
	}
	key, _ := os.ReadFile(s.path("tls/key"))
	menu, _ := os.ReadFile(s.path("content/menu"))
	var formers, notes []string
	for _, f := range s.formers() {
		kept, _ := os.ReadFile(s.path(f.dir(), filesDir, "tls/key"))
		formers = append(formers, name(f.ID)+"/"+string(kept))
	}
	must(t, s.tell(func(_, what string) error { notes = append(notes, strings.Fields(what)[0]); return nil }))
	link, _ := os.Readlink(s.path("tls"))
	left, _ := filepath.Glob(s.path(ownDir, "[rs]*"))
	if string(menu) != "soup" || link == "" || len(left) > 0 || exists(s.path(nextDir)) {
		t.Errorf("the menu is %q, the link %q, and %v are left", menu, link, left)
	}
	return fmt.Sprintf("id=%s key=%s tokens=%v fleet=%s former=%v notes=%v", name(s.storedID()), key, exists(s.path("auth/auth.db")), s.OwnFleetName("abcdef99"), formers, notes)
}

func TestAKillAtAnyStepEndsAsIfThereWasNone(t *testing.T) {
	moved := func(s State) error { return s.on("b").start() }
	for name, c := range map[string]struct {
		before, change func(State) error
		board, want    string
	}{
		"a copy":   {nil, State.start, "b", "id=new key= tokens=false fleet=till-abcdef former=[" + firstID + "/first key] notes=[started]"},
		"a return": {moved, State.start, "a", "id=" + firstID + " key=first key tokens=true fleet=till former=[new/] notes=[started returned]"},
		"taking back": {func(s State) error { return cmp.Or(moved(s), s.store(requestFile, request{TakeBack: firstID})) }, State.start, "b",
			"id=" + firstID + " key=first key tokens=true fleet=till former=[] notes=[started took]"},
		"a reset while it runs": {func(s State) error { return cmp.Or(moved(s), s.store(requestFile, request{})) }, func(s State) error { return errors.Join(s.Settle(false)) }, "b",
			"id= key= tokens=false fleet=till-abcdef former=[] notes=[started reset dropped]"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			for steps, killed := 0, true; killed; steps++ {
				s := card(t)
				if c.before != nil {
					must(t, c.before(s))
				}
				s = s.on(c.board)
				dying, left := s, steps
				dying.beforeStep = func() error {
					if left--; left < 0 {
						return errors.New("killed")
					}
					return nil
				}
				err := c.change(dying)
				if killed = left < 0; !killed {
					must(t, err)
				}
				must(t, cmp.Or(s.start(), s.start()))
				if got := describe(t, s); got != c.want {
					t.Fatalf("after a kill at step %d:\n got %s\nwant %s", steps, got, c.want)
				}
			}
		})
	}
}

func TestACardThatTravelsKeepsItsFirstIdentityAndItsLastFew(t *testing.T) {
	s := card(t)
	var ids []string
	for _, board := range []string{"b", "c", "d", "e", "f", "g"} {
		ids = append(ids, s.storedID())
		must(t, s.on(board).start())
	}
	var kept []string
	for _, f := range s.formers() {
		kept = append(kept, f.ID)
	}
	if want := []string{ids[5], ids[4], ids[3], firstID}; !slices.Equal(kept, want) {
		t.Errorf("it keeps %v, want %v", kept, want)
	}
}

func TestDoubtChangesNothing(t *testing.T) {
	s := card(t)
	blind := s
	blind.Hardware = nil
	for _, unchanged := range []State{s, blind} {
		unchanged.beforeStep = func() error { return errors.New("it wrote to the disk") }
		must(t, unchanged.start())
	}
	must(t, cmp.Or(s.write(hardwareFile, []byte("{")), s.on("b").start(), s.write(hardwareFile, []byte(`{"format":2}`))))
	if problem, err := s.on("c").Settle(true); err != nil || problem == nil || !strings.Contains(problem.Error(), "newer webdm") || s.storedID() != firstID {
		t.Errorf("got %v and %v, and the ID %s", problem, err, s.storedID())
	}
}
