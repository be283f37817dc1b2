//go:build e2e

package fleet

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"webdm/agent/fleetadmin"
	"webdm/e2e/rig"
)

func TestTwentyAgentsOnAClusterOfThree(t *testing.T) {
	t.Parallel()
	const all, staged = 20, ", stages: [10, 50, 100]"
	f := newFleet(t, 3, all)
	f.pushHello(t, "1.0", runs)
	expect(t, rig.Output(t, f.apply(hello("1.0", ""), "--wait")), "+ snap hello: version 1.0", "20 converged")
	f.await(t, all, "converged", "1.0")

	// A good version, while one agent is stopped, one has lost power, and the server that leads the plan is killed.
	f.agents[18].Stop()
	f.agents[19].Kill()
	f.pushHello(t, "2.0", runs)
	leader := f.leaderOf(t, "KV_webdm-plan-shops")
	rollout := rig.Start(t, f.apply(hello("2.0", staged), "--wait", "--patience", "5s"))
	rollout.Await(t, ` 10%: `)
	f.servers[leader].Kill()
	expect(t, rollout.Await(t, `(Rolled out|webdm): .*\n`)[0], "Rolled out", " 0 failed")
	expect(t, rollout.Output(), " 50%: ")
	f.await(t, all-2, "converged", "2.0")
	f.startAgent(t, 18)
	f.startAgent(t, 19)
	f.await(t, all, "converged", "2.0")
	f.start(leader)

	f.pushHello(t, "3.0", crashes)
	refused(t, f.apply(hello("3.0", staged), "--wait"), "halted at 10%", "hello 3.0 was undone, because the service main keeps crashing")
	firstStage := f.await(t, 2, "failed", "2.0")
	f.await(t, all-2, "converged", "2.0")
	for i, agent := range f.agents {
		inStage := slices.ContainsFunc(firstStage, func(d fleetadmin.Device) bool { return d.Device == till(i) })
		fetched, _ := filepath.Glob(filepath.Join(agent.StateDir, "catalog", "hello_3.0*"))
		if tries := strings.Count(agent.Run(t, "jobs"), "to 3.0"); tries != len(fetched) || inStage != (tries == 1) {
			t.Errorf("%s has %q, and has tried it %d times", till(i), fetched, tries)
		}
	}
	expect(t, f.owner.Run(t, "fleet", "status"), "Revision 3 of shops was halted at 10%")
	refused(t, f.apply(hello("3.0", staged), "--wait"), "was halted")

	// The same devices go first again.
	refused(t, f.apply(hello("3.0", staged), "--wait", "--retry"), "halted at 10%")
	again := f.await(t, 2, "failed", "2.0")
	if !slices.EqualFunc(again, firstStage, func(a, b fleetadmin.Device) bool { return a.Device == b.Device }) {
		t.Errorf("the first stage was %+v, and then %+v", firstStage, again)
	}

	expect(t, f.owner.Run(t, "fleet", "rollback", "--wait"), "version 3.0 -> version 2.0", "20 converged")
	expect(t, f.owner.Run(t, "fleet", "rollback", "--wait"), "version 2.0 -> version 1.0", "20 converged")
	f.await(t, all, "converged", "1.0")
	refused(t, f.owner.Command("fleet", "rollback"), "no earlier desired state")
	racingOwners(t, f)
}

// racingOwners has writes meet within the cluster, which then has an error code of its own for the loser.
func racingOwners(t *testing.T, f *fleet) {
	rig.Output(t, f.apply("group: race"))
	var racers sync.WaitGroup
	for i := range 8 {
		racers.Go(func() {
			said, err := f.apply(fmt.Sprintf("{group: race, absent: [snap-%d]}", i)).CombinedOutput()
			if err != nil && !strings.Contains(string(said), "someone else changed the plan") {
				t.Errorf("the loser of a race is told: %s", said)
			}
		})
	}
	racers.Wait()
}

func (f *fleet) leaderOf(t *testing.T, stream string) int {
	js, err := jetstream.New(f.connect(t, "owner", "owner"))
	rig.Must(t, err)
	found, err := js.Stream(t.Context(), stream)
	rig.Must(t, err)
	if cluster := found.CachedInfo().Cluster; len(cluster.Replicas) != 2 {
		t.Fatalf("%s is kept on %+v", stream, cluster)
	}
	return int(found.CachedInfo().Cluster.Leader[1] - '0')
}
