//go:build e2e

package fleet

import (
	"crypto/rand"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nkeys"

	"webdm/e2e/rig"
)

// serve starts a server on a port of the host's loopback. DIR in its configuration is a new folder.
func serve(t testing.TB, host *rig.Host, port int, config string) *rig.Process {
	dir := t.TempDir()
	path := filepath.Join(dir, "nats.conf")
	rig.Must(t, os.WriteFile(path, fmt.Appendf(nil, "server_name: n%d\nlisten: 127.0.0.1:%[1]d\n%s", port, strings.ReplaceAll(config, "DIR", `"`+dir+`"`)), 0o600))
	server := rig.Start(t, host.Command(rig.NATSServer(t), "-c", path))
	server.Await(t, "Server is ready")
	return server
}

func ownerAt(t testing.TB, host *rig.Host, port int, env ...string) *fleet {
	url := fmt.Sprint("nats://127.0.0.1:", port)
	return &fleet{host: host, url: url, owner: rig.NewAgent(t, host, append(env, "WEBDM_FLEET_URL="+url)...)}
}

// rollOut has one device, with those settings, take a snap with that much noise in it.
func (f *fleet) rollOut(t testing.TB, noiseBytes int, env ...string) (fileSize int64) {
	noise := make([]byte, noiseBytes)
	_, _ = rand.Read(noise)
	file := rig.Snap{Name: "hello", Files: map[string]string{"noise": string(noise)}}.Pack(t)
	f.owner.Run(t, "fleet", "push", file)
	rig.Output(t, f.apply(hello("1.0", "")))
	rig.StartAgent(t, f.host, append([]string{"WEBDM_FLEET_URL=" + f.url, "WEBDM_FLEET_GROUP=shops", "WEBDM_MDNS_ENABLED=false", "WEBDM_PACKAGES_SETTLE=1s"}, env...)...)
	f.await(t, 1, "converged", "1.0")
	info, err := os.Stat(file)
	rig.Must(t, err)
	return info.Size()
}

func TestAHostedAccountWithASeedAndByteLimits(t *testing.T) {
	t.Parallel()
	var seed []byte
	var user nkeys.KeyPair
	for !strings.Contains(string(seed), "JWT") {
		user, _ = nkeys.CreateUser()
		seed, _ = user.Seed()
	}
	public, _ := user.PublicKey()
	file, host := filepath.Join(t.TempDir(), "user.nk"), rig.NewHost(t)
	rig.Must(t, os.WriteFile(file, append(seed, "\r\n"...), 0o600))
	serve(t, host, 4222, "jetstream {store_dir: DIR}\naccounts {HQ {jetstream {max_file: 100MB, max_bytes_required: true}, users: [{nkey: "+public+"}]}}")
	f := ownerAt(t, host, 4222, "WEBDM_FLEET_CREDENTIALS="+file)
	f.rollOut(t, 0, "WEBDM_FLEET_CREDENTIALS="+file)
	rig.Output(t, f.apply("group: others"))
}

func TestAServerWithoutJetStreamIsNamed(t *testing.T) {
	t.Parallel()
	host := rig.NewHost(t)
	serve(t, host, 4222, "")
	serve(t, host, 4223, "jetstream {store_dir: DIR}\naccounts {HQ {users: [{user: owner}]}}\nno_auth_user: owner")
	for _, f := range []*fleet{ownerAt(t, host, 4222), ownerAt(t, host, 4223)} {
		refused(t, f.apply("group: shops"), "has no JetStream")
		refused(t, f.owner.Command("fleet", "status"), "has no JetStream")
		refused(t, f.owner.Command("fleet", "rollback"), "has no JetStream")
	}
	refused(t, ownerAt(t, host, 4222).owner.Command("fleet", "prune"), "has no JetStream")
}

func TestLeafNodes(t *testing.T) {
	t.Parallel()
	const domain = "WEBDM_FLEET_DOMAIN=hub"
	for name, config := range map[string]string{"plain": "", "with its own JetStream": "jetstream {store_dir: DIR, domain: shop}"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			host := rig.NewHost(t)
			serve(t, host, 4222, "jetstream {store_dir: DIR, domain: hub}\nleafnodes {listen: 127.0.0.1:7422}")
			serve(t, host, 4223, config+"\n"+`leafnodes {remotes: [{url: "nats://127.0.0.1:7422"}]}`)
			refused(t, ownerAt(t, host, 4223).apply("group: shops"), "leaf node", "set fleet.domain")
			leaf := ownerAt(t, host, 4223, domain)
			rig.Eventually(t, time.Minute, func() error { // A leaf is ready before it has reached its hub.
				said, err := leaf.apply("group: others").CombinedOutput()
				return rig.Unless(err == nil, "%s", said)
			})
			leaf.rollOut(t, 0, domain)
			ownerAt(t, host, 4222).await(t, 1, "converged", "1.0")
		})
	}
}

// slowReader passes 16 KiB a second, so that a chunk takes 8 s, and counts them.
type slowReader struct {
	io.Reader
	passed *atomic.Int64
}

func (r slowReader) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p[:min(len(p), 4<<10)])
	r.passed.Add(int64(n))
	time.Sleep(time.Duration(n) * time.Second / (16 << 10))
	return n, err
}

func TestASlowLinkCarriesEachChunkOnce(t *testing.T) {
	t.Parallel()
	host := rig.NewHost(t)
	serve(t, host, 4222, "jetstream {store_dir: DIR}")
	listener := host.Listen(t, "127.0.0.1:4333")
	var passed atomic.Int64
	relay := func(device net.Conn) {
		defer device.Close()
		if server, err := host.Dial(t.Context(), "tcp", "127.0.0.1:4222"); err == nil {
			go func() { _, _ = io.Copy(server, device); _ = server.Close() }()
			_, _ = io.Copy(device, slowReader{server, &passed})
		}
	}
	go func() {
		for device, err := listener.Accept(); err == nil; device, err = listener.Accept() {
			go relay(device)
		}
	}()
	size := ownerAt(t, host, 4222).rollOut(t, 128<<10, "WEBDM_FLEET_URL=nats://127.0.0.1:4333")
	if passed.Load() < size || passed.Load() > size+64<<10 {
		t.Errorf("%d bytes went down the link, for a file of %d", passed.Load(), size)
	}
}
