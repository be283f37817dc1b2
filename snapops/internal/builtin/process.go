package builtin

import (
	"bufio"
	"bytes"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"
)

const (
	maxLineBytes = 4096
	// killWait bounds the wait for processes that even SIGKILL does not end at once.
	killWait = 5 * time.Second
)

// guardScript waits for the end of its input, which comes when the agent dies.
// It then kills what carries the marker $0, and its own process group.
const guardScript = `trap '' HUP INT TERM
echo; read -r line
for path in $(grep -lsF -e "$0" /proc/[0-9]*/environ); do path=${path%/*}; kill -9 "${path#/proc/}"; done
kill -9 0`

// markerPrefix begins a variable that all processes of an engine's services
// inherit. It finds those that have left their process group.
func markerPrefix(engineDir string) string {
	sum := sha256.Sum256([]byte(engineDir))
	return fmt.Sprintf("%s%x-", markerVariable, sum[:12])
}

// A process is a program and all that it starts.
type process struct {
	pid, group int
	marker     string
	// guard leads the group, so that its ID cannot pass to another. It is nil on a machine without a shell.
	guard *exec.Cmd

	exited chan struct{}
	err    error
	output *os.File
	read   chan struct{}
}

func spawn(command, environment []string, dir, markerPrefix string, log func(line string)) (*process, error) {
	output, input, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer input.Close()
	p := &process{marker: markerPrefix + rand.Text(), output: output, exited: make(chan struct{}), read: make(chan struct{})}
	if err := p.startGuard(); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, errors.Join(err, output.Close())
	}
	cmd := &exec.Cmd{
		Path: command[0], Args: command, Env: append(environment, p.marker), Dir: dir, Stdout: input, Stderr: input,
		SysProcAttr: &syscall.SysProcAttr{Setpgid: true, Pgid: p.group},
	}
	if p.guard == nil {
		cmd.SysProcAttr.Pdeathsig = syscall.SIGKILL
	}
	started := make(chan error)
	go func() {
		// Pdeathsig comes when the thread that forked ends.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		err := cmd.Start()
		if started <- err; err == nil {
			p.err = cmd.Wait()
			close(p.exited)
		}
	}()
	if err := <-started; err != nil {
		p.dismissGuard()
		if _, absent := os.Stat(command[0]); absent == nil && errors.Is(err, fs.ErrNotExist) {
			err = fmt.Errorf("this machine lacks the interpreter or the C library of %s", command[0])
		}
		return nil, errors.Join(err, output.Close())
	}
	if p.pid = cmd.Process.Pid; p.guard == nil {
		p.group = p.pid
	}
	go p.readLines(log)
	return p, nil
}

func (p *process) startGuard() error {
	guard := exec.Command("/bin/sh", "-c", guardScript, p.marker)
	guard.Env, guard.Dir, guard.SysProcAttr = []string{"PATH=/usr/bin:/bin"}, "/", &syscall.SysProcAttr{Setpgid: true}
	// The Cmd holds this end of the pipe open until Wait.
	if _, err := guard.StdinPipe(); err != nil {
		return err
	}
	ready, err := guard.StdoutPipe()
	if err == nil {
		err = guard.Start()
	}
	if err != nil {
		return err
	}
	p.guard, p.group = guard, guard.Process.Pid
	if _, err := io.ReadFull(ready, make([]byte, 1)); err != nil {
		p.dismissGuard()
		return fmt.Errorf("cannot run /bin/sh: %w", err)
	}
	return nil
}

func (p *process) dismissGuard() {
	if p.guard != nil {
		_ = syscall.Kill(-p.group, syscall.SIGKILL)
		_ = p.guard.Wait()
	}
}

func (p *process) readLines(log func(line string)) {
	defer close(p.read)
	for lines := bufio.NewReaderSize(p.output, maxLineBytes); ; {
		line, _, err := lines.ReadLine()
		if err != nil {
			return
		}
		if len(line) > 0 {
			log(string(bytes.ToValidUTF8(line, []byte("\uFFFD"))))
		}
	}
}

// terminate asks every process to end, and kills those left when patience ends.
func (p *process) terminate(patience context.Context) {
	left := p.members()
	signalAll(left, syscall.SIGTERM)
	for pause := time.Millisecond; left != nil && patience.Err() == nil; pause = min(2*pause, 100*time.Millisecond) {
		time.Sleep(pause)
		// A process that was forked during the last signal has not had one.
		known := left
		left = p.members()
		if !slices.Contains(left, p.pid) {
			signalAll(slices.DeleteFunc(slices.Clone(left), func(pid int) bool { return slices.Contains(known, pid) }), syscall.SIGTERM)
		}
	}
	if left != nil {
		killUntilGone(p.members)
	}
	p.dismissGuard()
	_ = p.output.SetReadDeadline(time.Now().Add(time.Second))
	<-p.read
	_ = p.output.Close()
}

func (p *process) members() []int { return p.membersBy(markerOf) }

func (p *process) membersBy(markerOf func(pid int) string) []int {
	return findProcesses(func(pid, group int) bool {
		return (p.guard == nil || pid != p.group) && (pid == p.pid && !p.hasExited() || group == p.group || markerOf(pid) == p.marker)
	})
}

func (p *process) hasExited() bool {
	select {
	case <-p.exited:
		return true
	default:
		return false
	}
}

// killMarked ends what an earlier agent left running.
func killMarked(prefix string) {
	killUntilGone(func() []int {
		return findProcesses(func(pid, _ int) bool { return strings.HasPrefix(markerOf(pid), prefix) })
	})
}

func killUntilGone(find func() []int) {
	for began, left := time.Now(), find(); left != nil && time.Since(began) < killWait; left = find() {
		signalAll(left, syscall.SIGKILL)
		time.Sleep(5 * time.Millisecond)
	}
}

func signalAll(pids []int, signal syscall.Signal) {
	for _, pid := range pids {
		_ = syscall.Kill(pid, signal)
	}
}

// findProcesses leaves out this process and zombies.
func findProcesses(matches func(pid, group int) bool) (pids []int) {
	listing, _ := os.ReadDir("/proc")
	for _, item := range listing {
		pid, err := strconv.Atoi(item.Name())
		if err != nil || pid == os.Getpid() {
			continue
		}
		if group, err := syscall.Getpgid(pid); err == nil && matches(pid, group) && !isZombie(pid) {
			pids = append(pids, pid)
		}
	}
	return pids
}

// isZombie is false while a process has threads that are still ending, and so holds its ports.
func isZombie(pid int) bool {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	return err != nil || bytes.Contains(status, []byte("\nState:\tZ")) && bytes.Contains(status, []byte("\nThreads:\t1\n"))
}
