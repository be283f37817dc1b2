//go:build e2e

package rig

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"syscall"
	"testing"
	"time"
)

// Process is a program that runs beside the test, and ends with it.
type Process struct {
	PID     int
	logPath string
	exited  chan struct{}
}

// Start runs cmd in a process group of its own. Its output is shown if the test fails.
func Start(t testing.TB, cmd *exec.Cmd) *Process {
	t.Helper()
	log, err := os.Create(filepath.Join(t.TempDir(), "output"))
	Must(t, err)
	defer log.Close()
	cmd.Stdout, cmd.Stderr = log, log
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	Must(t, cmd.Start())
	process := &Process{PID: cmd.Process.Pid, logPath: log.Name(), exited: make(chan struct{})}
	go func() {
		_ = cmd.Wait()
		close(process.exited)
	}()
	t.Cleanup(func() {
		process.Stop()
		if output := process.Output(); t.Failed() {
			t.Logf("output of %s:\n%s", cmd, output[max(0, len(output)-6000):])
		}
	})
	return process
}

// Output is all that the process has printed.
func (p *Process) Output() string {
	output, _ := os.ReadFile(p.logPath)
	return string(output)
}

// Await waits for output that matches pattern, and returns the match and its groups.
func (p *Process) Await(t testing.TB, pattern string) (match []string) {
	t.Helper()
	wanted := regexp.MustCompile(pattern)
	Eventually(t, 2*time.Minute, func() error {
		if match = wanted.FindStringSubmatch(p.Output()); match == nil {
			return fmt.Errorf("nothing printed matches %s", pattern)
		}
		return nil
	})
	return match
}

// Exited is closed once the process has ended.
func (p *Process) Exited() <-chan struct{} { return p.exited }

// Kill ends the process group as a power cut would.
func (p *Process) Kill() {
	p.signal(syscall.SIGKILL)
	<-p.exited
}

// Stop asks the process group to end, and kills it after ten seconds.
func (p *Process) Stop() {
	p.signal(syscall.SIGTERM)
	select {
	case <-p.exited:
	case <-time.After(10 * time.Second):
		p.Kill()
	}
}

func (p *Process) signal(signal syscall.Signal) {
	select {
	case <-p.exited: // The ID may be another's by now.
	default:
		_ = syscall.Kill(-p.PID, signal)
	}
}

// MemoryMB reads a field of a process's status, such as VmRSS, VmHWM or RssAnon.
func MemoryMB(t testing.TB, pid int, field string) float64 {
	t.Helper()
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	Must(t, err)
	match := regexp.MustCompile(field + `:\s+(\d+) kB`).FindSubmatch(status)
	if match == nil {
		t.Fatalf("process %d has no %s", pid, field)
	}
	kilobytes, err := strconv.ParseFloat(string(match[1]), 64)
	Must(t, err)
	return kilobytes / 1024
}

// AddedRSS runs work and returns by how many MB the process's peak RSS exceeded its RSS before.
func AddedRSS(t testing.TB, pid int, work func()) float64 {
	t.Helper()
	const resetPeak = "5"
	Must(t, os.WriteFile(fmt.Sprintf("/proc/%d/clear_refs", pid), []byte(resetPeak), 0))
	before := MemoryMB(t, pid, "VmRSS")
	work()
	return MemoryMB(t, pid, "VmHWM") - before
}
