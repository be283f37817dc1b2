//go:build e2e

package underlay

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"webdm/agent/client"
	"webdm/e2e/rig"
)

func (d device) blobCount(t testing.TB) int {
	blobs, err := os.ReadDir(filepath.Join(d.StateDir, "underlay", "blobs"))
	rig.Must(t, err)
	return len(blobs)
}

func TestAKillLeavesTheOldTreeOrTheNew(t *testing.T) {
	t.Parallel()
	d, random := startDevice(t), rand.New(rand.NewPCG(3, 4))
	const path = "/a/b/c/count"
	version := func(n int) string { return strings.Repeat(fmt.Sprintln(n), 50_000) }
	d.Run(t, "content", "mkdir", filepath.Dir(path))
	d.put(t, path, textFile(version(0)))
	confirmed := 0
	for range 10 {
		var writer sync.WaitGroup
		writer.Go(func() {
			for ; ; confirmed++ {
				if _, err := d.api.PutResource(t.Context(), path, textFile(version(confirmed+1))); err != nil {
					return
				}
			}
		})
		time.Sleep(time.Duration(random.IntN(60_000)) * time.Microsecond)
		d.Kill()
		writer.Wait()
		d.Start(t)

		text, below := d.read(t, path, "")
		if text == version(confirmed+1) {
			confirmed++
		} else if text != version(confirmed) {
			t.Fatalf("after write %d the file begins %.20q", confirmed, text)
		}
		for _, ancestor := range []string{"/a/b/c", "/a/b", "/a", "/"} {
			text, cid := d.read(t, ancestor, client.NQuads)
			if actual, _ := client.CID(strings.NewReader(text)); actual != cid || !strings.Contains(text, below) {
				t.Fatalf("%s is tagged %s and should list %s, but is\n%s", ancestor, cid, below, text)
			}
			below = cid
		}
		if blobs := d.blobCount(t); blobs != 1 {
			t.Fatalf("one file takes %d blobs", blobs)
		}
	}
	if confirmed == 0 {
		t.Error("no write ever succeeded")
	}
}

func TestAFullDiskChangesNothing(t *testing.T) {
	t.Parallel()
	d := startDevice(t, "WEBDM_DISK_RESERVE=0")
	d.Stop()
	dir := filepath.Join(d.StateDir, "underlay")
	rig.Output(t, exec.Command("mount", "-t", "tmpfs", "-o", "size=2m", "tmpfs", dir))
	t.Cleanup(func() { rig.Output(t, exec.Command("umount", "--lazy", dir)) })
	d.Start(t)
	d.put(t, "file", textFile("old"))
	_, root := d.read(t, "/", client.NQuads)
	_, err := d.api.PutResource(t.Context(), "file", textFile(strings.Repeat("x", 2<<20)))
	if refusal, ok := errors.AsType[*client.Error](err); !ok || refusal.Status != http.StatusInsufficientStorage {
		t.Errorf("got %v, want a 507", err)
	}
	text, _ := d.read(t, "file", "")
	if _, after := d.read(t, "/", client.NQuads); text != "old" || after != root || d.blobCount(t) != 1 {
		t.Errorf("the file is %.20q, the root %s instead of %s, and there are %d blobs", text, after, root, d.blobCount(t))
	}
	d.put(t, "file", textFile("new"))
}

const capMB = 64

// startCappedDevice matters to the peak, since the agent collects garbage harder near a cap.
func startCappedDevice(t *testing.T) device {
	d := startDevice(t)
	d.Stop()
	d.CapMemory(t, capMB<<20)
	d.Start(t)
	return d
}

func TestTheLargestDatasetsAtOnceFitIn64MB(t *testing.T) {
	t.Parallel()
	d := startCappedDevice(t)
	padding := strings.Repeat("x", 120)
	bodies := [][2]string{
		{client.NQuads, lines(100_000, func(i int) string { return fmt.Sprintf(`_:n%d <a:p> "\u0041%s%d" .`, i/2, padding, i) })},
		{client.NQuads, lines(25_000, func(i int) string { return fmt.Sprintf(`_:a%d <a:%s%[2]s%[2]s> _:b%[1]d .`, i, padding) })},
		{client.JSONLD, `{"a:p": [` + lines(49_000, func(i int) string { return fmt.Sprintf(`"%s%d",`, padding[:55], i) }) + `1]}`},
		{client.JSONLD, `[` + lines(16_600, func(i int) string { return fmt.Sprintf(`{"a:p": "%s%d"},`, padding, i) }) + `{}]`},
	}
	var running sync.WaitGroup
	for i, sent := range bodies {
		running.Go(func() {
			if _, err := d.api.PutResource(t.Context(), fmt.Sprint(i), body(client.ResourceAssertion, sent[0], sent[1])); err != nil {
				t.Errorf("dataset %d: %v", i, err)
			}
		})
	}
	running.Wait()
	d.checkPeak(t)
}

func TestALargePackageIsReadAndCopiedIn64MB(t *testing.T) {
	t.Parallel()
	d := startCappedDevice(t)
	cid := d.put(t, "file", textFile("shared"))
	manifest := fmt.Sprintf("_:p <http://www.w3.org/ns/prov#hadMember> <dweb:/ipfs/%s> .\n<dweb:/ipfs/%[1]s> <http://purl.org/dc/terms/format> \"a/b\" .\n", cid) +
		lines(20_000, func(i int) string {
			return fmt.Sprintf(`<dweb:/ipfs/%s> <http://purl.org/dc/terms/title> "a name of a usual length %05d.txt" .`, cid, i)
		})
	d.put(t, "large", body(client.ResourcePackage, client.NQuads, manifest))
	whole, _ := d.read(t, "large", client.NQuads)
	var running sync.WaitGroup
	for range 6 {
		running.Go(func() {
			content, _, err := d.api.OpenResource(t.Context(), "large", client.JSONLD)
			for try := 0; isBusy(err) && try < 10; try++ {
				content, _, err = d.api.OpenResource(t.Context(), "large", client.JSONLD)
			}
			if err == nil {
				_, err = io.Copy(io.Discard, content)
				_ = content.Close()
			}
			if err != nil {
				t.Error(err)
			}
		})
	}
	d.put(t, "copy", body(client.ResourcePackage, client.NQuads, whole))
	running.Wait()
	d.checkPeak(t)
}

// isBusy is the answer after a long wait for a turn, which a loaded machine can cause.
func isBusy(err error) bool {
	refusal, ok := errors.AsType[*client.Error](err)
	return ok && refusal.Status == http.StatusTooManyRequests
}

// checkPeak leaves out the mapped binary and database, whose pages the kernel drops under a cap, but keeps room for them.
func (d device) checkPeak(t *testing.T) {
	const roomMB = 8
	peak := rig.MemoryMB(t, d.PID, "VmHWM") - rig.MemoryMB(t, d.PID, "RssFile")
	if t.Logf("the peak was %.0f MB, without mapped files", peak); peak > capMB-roomMB {
		t.Fail()
	}
}
