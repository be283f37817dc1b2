package agent_test

import (
	"bytes"
	"crypto/sha3"
	"encoding/base64"
	"fmt"
	"hash/crc32"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"webdm/agent"
	"webdm/agent/client"
	"webdm/agent/internal/agenttest"
	"webdm/agent/internal/platform/storage"
	"webdm/snapops"
)

const uploadsPath = "/api/v2/uploads"

// tusSender speaks the protocol by hand. The stock client is in e2e/uploads.
type tusSender struct {
	*agenttest.Agent
	token string
}

func (s tusSender) call(method, id, body string, headers ...string) agenttest.Answer {
	return s.Call(s.token, method, uploadsPath+"/"+id, body, append(headers, "Tus-Resumable", "1.0.0")...)
}

func (s tusSender) create(name string, length int64) agenttest.Answer {
	return s.call("POST", "", "", "Upload-Length", fmt.Sprint(length), "Upload-Metadata", "flag,filename "+base64.StdEncoding.EncodeToString([]byte(name)))
}

func (s tusSender) begin(name string, length int) string {
	return path.Base(s.create(name, int64(length)).Expect(http.StatusCreated).Header.Get("Location"))
}

func (s tusSender) patch(id string, offset int, piece string) agenttest.Answer {
	return s.call("PATCH", id, piece, "Upload-Offset", fmt.Sprint(offset), "Content-Type", "application/offset+octet-stream")
}

func (s tusSender) offset(id string) int {
	offset, _ := strconv.Atoi(s.call("HEAD", id, "").Expect(http.StatusOK).Header.Get("Upload-Offset"))
	return offset
}

func partsOf(a *agenttest.Agent) []string {
	files, _ := filepath.Glob(filepath.Join(a.Config.StateDir, "uploads", "parts", "*"))
	return files
}

func TestASnapArrivesInAnyPiecesAcrossRestartsAndIsMovedIn(t *testing.T) {
	t.Parallel()
	a := agenttest.Start(t)
	sender, random := tusSender{a, a.Admin}, rand.New(rand.NewPCG(1, 2))
	content, _ := io.ReadAll(snap{Name: "good", Version: "1"}.File(t).Content)
	id := sender.begin("good_1.snap", len(content))
	use := func(query string) agenttest.Answer {
		return a.Call(a.Admin, "POST", "/api/v2/catalog"+query, "", "Webdm-Upload", id)
	}
	// The first pieces are shorter than what tells a snap from another file.
	for sent, most := 0, 2; sent < len(content); most *= 3 {
		use("?unsigned=true").Expect(http.StatusConflict, "send the rest first")
		next := min(sent+1+random.IntN(most), len(content))
		sender.patch(id, sent+1, "x").Expect(http.StatusConflict, "go on from there")
		sender.patch(id, sent, string(content[sent:])+"x").Expect(http.StatusRequestEntityTooLarge)
		sender.patch(id, sent, string(content[sent:next])).Expect(http.StatusNoContent)
		if sent = next; random.IntN(3) == 0 {
			a.Restart()
		}
		head := sender.call("HEAD", id, "").Header
		if got, want := head.Get("Upload-Offset")+" "+head.Get("Webdm-Upload-Crc32"), fmt.Sprint(sent, crc32.ChecksumIEEE(content[:sent])); got != want {
			t.Fatalf("the offset and CRC are %s, want %s", got, want)
		}
	}
	arrived, err := os.Stat(filepath.Join(a.Config.StateDir, "uploads", "parts", id))
	must(t, err)
	use("").Expect(http.StatusBadRequest, `"unsigned"`)
	digest := sha3.Sum384(content)
	use("?unsigned=true").Expect(http.StatusCreated, base64.RawURLEncoding.EncodeToString(digest[:]))
	stored, err := os.Stat(filepath.Join(a.Config.StateDir, "catalog", "good_1.snap"))
	if err != nil || !os.SameFile(arrived, stored) || len(partsOf(a)) > 0 {
		t.Errorf("the file was not moved (%v), and %v are left", err, partsOf(a))
	}
	use("?unsigned=true").Expect(http.StatusNotFound)
	a.Run(snapops.Request{Action: snapops.Install, Package: "good"})
}

func TestAnUploadIsItsSendersAndGainsNoRights(t *testing.T) {
	t.Parallel()
	a := agenttest.Start(t)
	owner, other, admin := tusSender{a, a.Token("content", "packages")}, tusSender{a, a.Token("content")}, tusSender{a, a.Admin}
	tusSender{a, a.Token("read")}.create("a", 1).Expect(http.StatusForbidden)
	id := owner.begin("a.txt", 5)
	for _, stranger := range []tusSender{other, admin} {
		stranger.patch(id, 0, "x").Expect(http.StatusNotFound)
		stranger.call("HEAD", id, "").Expect(http.StatusNotFound)
	}
	other.call("DELETE", id, "").Expect(http.StatusNotFound)
	other.call("GET", "", "").Expect(http.StatusOK, "[]")
	admin.call("GET", "", "").Expect(http.StatusOK, `"name":"a.txt"`, `"mine":false`)
	owner.patch(id, 0, "hello").Expect(http.StatusNoContent)

	asFile := []string{"Webdm-Upload", id, "Content-Type", "text/plain", "Link", `<http://underlay.org/ns#File>; rel="type"`}
	a.Call(a.Admin, "PUT", "/underlay/a.txt", "", asFile...).Expect(http.StatusNotFound)
	a.Call(owner.token, "POST", "/api/v2/catalog?unsigned=true", "", "Webdm-Upload", id).Expect(http.StatusForbidden)
	a.Call(owner.token, "POST", "/api/v2/restore", "", "Webdm-Upload", id).Expect(http.StatusForbidden)
	a.Call(owner.token, "PUT", packagesPath+"a", "", "Webdm-Upload", id).Expect(http.StatusBadRequest, "takes no upload")
	a.Call(owner.token, "PUT", "/underlay/a.txt", "too", asFile...).Expect(http.StatusBadRequest, "one or the other")
	a.Call(owner.token, "PUT", "/underlay/a.txt", "", asFile...).Expect(http.StatusNoContent)
	a.Call("", "GET", "/underlay/a.txt", "").Expect(http.StatusOK, "hello")

	admin.call("DELETE", other.begin("b", 1), "").Expect(http.StatusNoContent)
	if len(partsOf(a)) > 0 {
		t.Errorf("%v are left", partsOf(a))
	}
}

func TestAMalformedUploadIsRefusedByName(t *testing.T) {
	t.Parallel()
	a := agenttest.Start(t)
	sender := tusSender{a, a.Admin}
	a.Call(a.Admin, "POST", uploadsPath, "", "Upload-Length", "1").Expect(http.StatusPreconditionFailed, "Tus-Resumable")
	sender.create("a", -1).Expect(http.StatusBadRequest, "Upload-Length")
	sender.create("a", 1<<41).Expect(http.StatusRequestEntityTooLarge)
	sender.call("POST", "", "", "Upload-Length", "1", "Upload-Metadata", "filename a.snap").Expect(http.StatusBadRequest, "base64")
	sender.call("PATCH", sender.begin("a", 1), "x", "Upload-Offset", "0").Expect(http.StatusUnsupportedMediaType)
	sender.call("PATCH", "..", "x", "Upload-Offset", "0", "Content-Type", "application/offset+octet-stream").Expect(http.StatusNotFound)
	for range 127 {
		sender.begin("a", 0)
	}
	sender.create("a", 0).Expect(http.StatusTooManyRequests, "128 unfinished")
}

func TestASenderWhoComesBackNeedNotWaitForItsDeadConnection(t *testing.T) {
	t.Parallel()
	a := agenttest.Start(t)
	sender := tusSender{a, a.Admin}
	id := sender.begin("a", 10)
	dead, err := net.Dial("tcp", strings.TrimPrefix(a.URL, "http://"))
	must(t, err)
	defer dead.Close()
	_, _ = fmt.Fprintf(dead, "PATCH %s/%s HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer %s\r\nTus-Resumable: 1.0.0\r\nUpload-Offset: 0\r\n"+
		"Content-Type: application/offset+octet-stream\r\nContent-Length: 10\r\n\r\n1234", uploadsPath, id, a.Admin)
	agenttest.Eventually(t, "the first bytes arrive", func() bool {
		arrived, _ := os.ReadFile(filepath.Join(a.Config.StateDir, "uploads", "parts", id))
		return string(arrived) == "1234"
	})
	if offset := sender.offset(id); offset != 4 {
		t.Fatalf("it goes on from %d", offset)
	}
	// A 401 would sign the page out.
	if answer, _ := io.ReadAll(dead); !bytes.HasPrefix(answer, []byte("HTTP/1.1 409")) {
		t.Errorf("the first connection got %s", answer)
	}
	sender.patch(id, 4, "567890").Expect(http.StatusNoContent)
}

func TestAbandonedUploadsExpireAndRespectTheReserve(t *testing.T) {
	t.Parallel()
	a := agenttest.Start(t)
	sender := tusSender{a, a.Admin}
	id := sender.begin("a", 8<<20)
	sender.patch(id, 0, "x").Expect(http.StatusNoContent)
	disk, err := a.Disk(t.Context())
	if must(t, err); disk.Services["uploads"] == 0 {
		t.Errorf("the disk's uses are %v", disk.Services)
	}

	total, _, err := storage.Space(a.Config.StateDir)
	must(t, err)
	a.Config.DiskReserve = agent.Size(total)
	a.Restart()
	sender.create("b", 1).Expect(http.StatusInsufficientStorage, "disk_reserve", "unfinished uploads")

	must(t, a.Config.Set("uploads.expiry", "1s"))
	a.Restart()
	agenttest.Eventually(t, "the upload expires", func() bool { return len(partsOf(a)) == 0 })
	sender.call("HEAD", id, "").Expect(http.StatusNotFound)
}

func TestTheClientGoesOnOnlyWithTheSameBytes(t *testing.T) {
	t.Parallel()
	a := agenttest.Start(t)
	remote, sender := client.New(a.URL, a.Admin, &http.Transport{DisableKeepAlives: true}), tusSender{a, a.Admin}
	for begun, want := range map[string]string{"0123": "[6 6]", "abcd": "[10 10]"} {
		sender.patch(sender.begin("a", 10), 0, begun).Expect(http.StatusNoContent)
		var rests []int64
		id, err := remote.SendUpload(t.Context(), "a", io.NewSectionReader(strings.NewReader("0123456789"), 0, 10), func(rest io.Reader, size int64) io.Reader {
			if rests = append(rests, size); len(rests) == 1 {
				return iotest.ErrReader(io.ErrClosedPipe)
			}
			return rest
		})
		must(t, err)
		arrived, _ := os.ReadFile(filepath.Join(a.Config.StateDir, "uploads", "parts", id))
		if fmt.Sprint(rests) != want || string(arrived) != "0123456789" || len(partsOf(a)) != 2 {
			t.Errorf("after %s it sent %v bytes, and %q is among %v", begun, rests, arrived, partsOf(a))
		}
		must(t, remote.DiscardUpload(t.Context(), id))
	}
}

func TestEachWeeksUploadClearsAnOldOneAway(t *testing.T) {
	u := startUnattended(t, setting(t, "packages.settle", "0s", "updates.window", ""))
	copiedIn, _ := io.ReadAll(snap{Name: "clock", Version: "1"}.File(t).Content)
	writeFile(t, filepath.Join(u.Config.StateDir, "catalog", "clock_1.snap"), string(copiedIn))
	for version := range 5 {
		u.Offer(snap{Name: "spare", Version: fmt.Sprint(version)})
	}
	for version, action := 2, snapops.Install; version <= 7; version, action = version+1, snapops.Upgrade {
		u.Offer(snap{Name: "clock", Version: fmt.Sprint(version)})
		u.Run(snapops.Request{Action: action, Package: "clock"})
	}
	u.Stop()
	u.clock.forget()
	u.Restart()
	u.until("only two superseded uploads are left", time.Hour, func() bool {
		files, err := u.Catalog(t.Context())
		must(t, err)
		kept := map[string][]string{}
		for _, file := range files {
			kept[file.Name] = append(kept[file.Name], file.Version)
			slices.Sort(kept[file.Name])
		}
		return fmt.Sprint(kept) == "map[clock:[1 5 6 7] spare:[0 1 2 3 4]]"
	})
}
