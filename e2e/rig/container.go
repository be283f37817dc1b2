//go:build e2e

package rig

import (
	"crypto/rand"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

// ContainerOptions vary a container. The zero value has snapd and no Avahi.
type ContainerOptions struct {
	// NoSnapd masks snapd, so that its socket never exists.
	NoSnapd bool
	// TestKeys runs a snapd that trusts what Store signs. The first use on a machine builds it.
	TestKeys bool
	// Avahi starts Avahi at boot. See also SetAvahi.
	Avahi bool
	// NetworkManager and UDisks leave those daemons unmasked.
	NetworkManager, UDisks bool
	// Hostname is "device" by default.
	Hostname string
	// Host is the network to boot in; by default a new one.
	Host *Host
}

// Container is a device with real systemd, D-Bus, snapd and Avahi.
type Container struct {
	// Host is its network, which can join a LAN.
	Host *Host
	// Store is what its snapd takes for the Snap Store; nil without snapd.
	Store *Store
	// PID is that of its init, as seen from outside.
	PID int

	name, root string
	cgroups    []string
	nspawn     *Process
}

// NewContainer boots a container that lasts as long as the test. With snapd, it
// returns once snapd is ready and has the snaps "snapd" and BaseSnap.
func NewContainer(t testing.TB, options ContainerOptions) *Container {
	t.Helper()
	Need(t, "systemd-nspawn", "systemd-container")
	c := &Container{Host: options.Host, name: "webdm-" + strings.ToLower(rand.Text()[:10])}
	if c.Host == nil {
		c.Host = NewHost(t)
	}
	t.Cleanup(func() { _ = os.Remove("/run/systemd/nspawn/propagate/" + c.name) })
	c.mountRoot(t)
	c.makeCgroups(t)
	c.configure(t, options)
	if !options.NoSnapd {
		c.Store = NewStore(t, c.Host)
	}
	if options.TestKeys {
		c.trustTestKeys(t)
	}
	c.boot(t)
	if !options.NoSnapd {
		c.Install(t, SnapdStandIn(t))
		c.Install(t, BusyBase(t, BaseSnap))
	}
	return c
}

// mountRoot lays a disk in memory over the cached root. It outlasts a reboot.
func (c *Container) mountRoot(t testing.TB) {
	lower, dir := ContainerRoot(t), t.TempDir()
	Must(t, syscall.Mount("tmpfs", dir, "tmpfs", 0, "mode=0700"))
	t.Cleanup(func() { Must(t, syscall.Unmount(dir, syscall.MNT_DETACH)) })
	for _, name := range []string{"upper", "work", "root"} {
		Must(t, os.Mkdir(filepath.Join(dir, name), 0o755))
	}
	c.root = filepath.Join(dir, "root")
	Must(t, syscall.Mount("overlay", c.root, "overlay", 0, fmt.Sprintf("lowerdir=%s,upperdir=%s/upper,workdir=%[2]s/work", lower, dir)))
}

// makeCgroups covers each hierarchy that systemd tracks processes in, on a unified or a hybrid host.
func (c *Container) makeCgroups(t testing.TB) {
	for _, hierarchy := range []string{"/sys/fs/cgroup", "/sys/fs/cgroup/unified", "/sys/fs/cgroup/systemd"} {
		if _, err := os.Stat(hierarchy + "/cgroup.procs"); err == nil {
			group := filepath.Join(hierarchy, c.name)
			c.cgroups = append(c.cgroups, group)
			t.Cleanup(func() { removeCgroup(t, group) })
		}
	}
}

func removeCgroup(t testing.TB, group string) {
	Eventually(t, 30*time.Second, func() (err error) {
		var dirs []string
		_ = filepath.WalkDir(group, func(path string, entry fs.DirEntry, err error) error {
			if err == nil && entry.IsDir() {
				dirs = append(dirs, path)
			}
			return nil
		})
		for _, dir := range slices.Backward(dirs) {
			err = os.Remove(dir)
		}
		return err
	})
}

func (c *Container) configure(t testing.TB, options ContainerOptions) {
	if options.Hostname == "" {
		options.Hostname = "device"
	}
	id := make([]byte, 16)
	_, _ = rand.Read(id)
	for path, content := range map[string]string{
		"etc/machine-id": fmt.Sprintf("%x\n", id),
		"etc/hostname":   options.Hostname + "\n",
		"etc/hosts":      "127.0.0.1 localhost\n::1 localhost\n",
		"etc/systemd/system/snapd.service.d/store.conf": fmt.Sprintf(
			"[Unit]\nStartLimitIntervalSec=0\n[Service]\nEnvironment=SNAPPY_FORCE_API_URL=%s/ SNAPPY_FORCE_SAS_URL=%[1]s/ SNAP_REEXEC=0\n", storeURL),
	} {
		path = filepath.Join(c.root, path)
		Must(t, os.MkdirAll(filepath.Dir(path), 0o755))
		Must(t, os.RemoveAll(path))
		Must(t, os.WriteFile(path, []byte(content), 0o644))
	}
	masked := []string{"console-getty.service", "apt-daily.timer", "apt-daily-upgrade.timer", "ldconfig.service"}
	if options.NoSnapd {
		masked = append(masked, "snapd.service", "snapd.socket", "snapd.seeded.service")
	}
	if !options.Avahi {
		masked = append(masked, avahiUnits...)
	}
	for unit, wanted := range map[string]bool{"NetworkManager.service": options.NetworkManager, "udisks2.service": options.UDisks} {
		if !wanted {
			masked = append(masked, unit)
		}
	}
	masked = append(masked, "NetworkManager-wait-online.service")
	for _, unit := range masked {
		Must(t, os.Symlink("/dev/null", filepath.Join(c.root, "etc/systemd/system", unit)))
	}
	// systemd's generators serve real hardware, and double the time of the many reloads.
	generators, _ := filepath.Glob(c.root + "/usr/lib/systemd/system-generators/systemd-*")
	for _, generator := range generators {
		Must(t, os.Remove(generator))
	}
}

func (c *Container) boot(t testing.TB) {
	t.Helper()
	const enterCgroups = `for group in $0; do mkdir -p $group; echo $$ >$group/cgroup.procs; done; exec "$@"`
	cmd := exec.Command("sh", "-ec", enterCgroups, strings.Join(c.cgroups, " "),
		"systemd-nspawn", "--quiet", "--boot", "--directory="+c.root, "--machine="+c.name, "--register=no", "--keep-unit",
		"--network-namespace-path=/run/netns/"+c.Host.Name, "--resolv-conf=off", "--timezone=off", "--link-journal=no",
		// The clock and the kernel's modules are the host's.
		"--capability=all", "--drop-capability=CAP_SYS_TIME,CAP_SYS_MODULE",
		"--bind=/dev/fuse", "--console=passive", "--kill-signal=SIGKILL", "systemd.show_status=error")
	cmd.Env = append(os.Environ(), "SYSTEMD_NSPAWN_UNIFIED_HIERARCHY=1")
	c.nspawn = Start(t, cmd)
	Eventually(t, time.Minute, func() error {
		select {
		case <-c.nspawn.Exited():
			t.Fatal("the container ended while it booted")
		default:
		}
		return c.findInit()
	})
	Must(t, advanceNamespaceIDs())
	booted := *c
	t.Cleanup(func() { booted.showJournal(t) })
	Eventually(t, 2*time.Minute, func() error {
		state, _ := c.Command("timeout", "60", "systemctl", "is-system-running", "--wait").CombinedOutput()
		if !slices.Contains([]string{"running\n", "degraded\n"}, string(state)) {
			return fmt.Errorf("the container is %s", state)
		}
		return nil
	})
	if c.Store != nil {
		c.Run(t, "snap", "wait", "system", "seed.loaded")
	}
}

func (c *Container) findInit() error {
	// Not every kernel lists a process's children under /proc.
	processes, _ := filepath.Glob("/proc/[0-9]*/stat")
	for _, path := range processes {
		var pid, parent int
		var state string
		stat, _ := os.ReadFile(path)
		if _, err := fmt.Sscanf(string(stat), "%d (systemd) %s %d", &pid, &state, &parent); err == nil && parent == c.nspawn.PID {
			c.PID = pid
			return nil
		}
	}
	return fmt.Errorf("the container has no init yet")
}

// advanceNamespaceIDs makes later namespaces get higher IDs than the container's.
// snapd can keep a snap's mount namespace only if that holds, and Linux 6.18
// deals IDs to each CPU in batches. This uses up the batch of each.
func advanceNamespaceIDs() error {
	const batch = 4096
	result := make(chan error)
	go func() {
		runtime.LockOSThread() // Never unlocked: the thread ends with the goroutine.
		var allowed unix.CPUSet
		err := unix.SchedGetaffinity(0, &allowed)
		for cpu, left := 0, allowed.Count(); left > 0 && err == nil; cpu++ {
			if !allowed.IsSet(cpu) {
				continue
			}
			left--
			var only unix.CPUSet
			only.Set(cpu)
			err = unix.SchedSetaffinity(0, &only)
			for i := 0; i < batch && err == nil; i++ {
				err = unix.Unshare(unix.CLONE_NEWUTS)
			}
		}
		result <- err
	}()
	return <-result
}

func (c *Container) showJournal(t testing.TB) {
	select {
	case <-c.nspawn.Exited():
	default:
		if t.Failed() {
			journal, _ := c.Command("journalctl", "--lines=60", "--no-hostname").CombinedOutput()
			t.Logf("the container's journal:\n%s", journal)
		}
	}
}

// Exited is closed once the container has powered off or asked for a reboot.
func (c *Container) Exited() <-chan struct{} { return c.nspawn.Exited() }

// Reboot cuts the power, unless the container has ended by itself, and boots it
// again with its disk and its network as they were.
func (c *Container) Reboot(t testing.TB) {
	t.Helper()
	c.PowerCut(t, func() {})
}

// PowerCut is Reboot with work to do while the container is off.
func (c *Container) PowerCut(t testing.TB, meanwhile func()) {
	t.Helper()
	c.nspawn.Stop()
	for _, group := range c.cgroups {
		removeCgroup(t, group)
	}
	meanwhile()
	c.boot(t)
}

// Command prepares a program to run inside, as root.
func (c *Container) Command(program string, args ...string) *exec.Cmd {
	cmd := exec.Command("nsenter", append([]string{"--target", fmt.Sprint(c.PID), "--all", "--", program}, args...)...)
	cmd.Env = []string{"PATH=/usr/local/bin:/usr/sbin:/usr/bin:/snap/bin", "HOME=/root", "LANG=C.UTF-8"}
	return cmd
}

// Run runs a program inside that has to succeed, and returns its standard output.
func (c *Container) Run(t testing.TB, program string, args ...string) string {
	t.Helper()
	return Output(t, c.Command(program, args...))
}

// Shell is Run for a script, which stops at its first failure.
func (c *Container) Shell(t testing.TB, script string) string {
	t.Helper()
	return c.Run(t, "sh", "-ec", script)
}

// WriteFile makes a file inside, with its folders.
func (c *Container) WriteFile(t testing.TB, path, content string) {
	t.Helper()
	c.write(t, path, strings.NewReader(content), 0o644)
}

// CopyIn copies a file of the host to path inside, with its mode.
func (c *Container) CopyIn(t testing.TB, source, path string) {
	t.Helper()
	file, err := os.Open(source)
	Must(t, err)
	defer file.Close()
	stat, err := file.Stat()
	Must(t, err)
	c.write(t, path, file, stat.Mode().Perm())
}

func (c *Container) write(t testing.TB, path string, content io.Reader, mode fs.FileMode) {
	t.Helper()
	cmd := c.Command("sh", "-ec", `mkdir -p "$0"; cat >"$0/.copy$$"; chmod "$2" "$0/.copy$$"; mv "$0/.copy$$" "$1"`,
		filepath.Dir(path), path, fmt.Sprintf("%o", mode))
	cmd.Stdin = content
	Output(t, cmd)
}

// Install has snapd install an unsigned file of the host, as its owner would by hand.
func (c *Container) Install(t testing.TB, snapFile string) {
	t.Helper()
	inside := "/root/snaps/" + filepath.Base(snapFile)
	c.CopyIn(t, snapFile, inside)
	c.Run(t, "snap", "install", "--dangerous", inside)
}

var avahiUnits = []string{"avahi-daemon.socket", "avahi-daemon.service"}

// SetAvahi starts or stops Avahi, for later boots too.
func (c *Container) SetAvahi(t testing.TB, on bool) {
	t.Helper()
	script := "systemctl mask --now %s"
	if on {
		script = "systemctl unmask %s; systemctl reset-failed; systemctl start %[1]s"
	}
	c.Shell(t, fmt.Sprintf(script, strings.Join(avahiUnits, " ")))
}
