package underlay

import (
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/iotest"
	"time"

	"webdm/agent/internal/platform/storage"
	"webdm/agent/internal/services/underlay/rdf"
)

func TestRandomWritesAgreeWithAModel(t *testing.T) {
	s, random := newServer(t), rand.New(rand.NewPCG(5, 6))
	texts, packages := map[string]string{}, map[string]bool{"": true}
	forget := func(at string) {
		maps.DeleteFunc(texts, func(other, _ string) bool { return strings.HasPrefix(other+"/", at+"/") })
		maps.DeleteFunc(packages, func(other string, _ bool) bool { return strings.HasPrefix(other+"/", at+"/") })
	}
	for range 250 {
		parents := slices.Sorted(maps.Keys(packages))
		parent := parents[random.IntN(len(parents))]
		at, text := parent+"/"+[]string{"a", "a-b", "z"}[random.IntN(3)], fmt.Sprintf("<a:s> <a:p> \"%d\" .\n", random.IntN(4))
		_, isLeaf := texts[at]
		root, exists := s.get("").etag(), isLeaf || packages[at]
		switch step := random.IntN(6); {
		case step < 3:
			s.call("PUT", at, text, [][]string{asText, asAssertion}[random.IntN(2)]...).expect(http.StatusNoContent)
			if texts[at] == text {
				continue
			}
			forget(at)
			texts[at] = text
		case exists:
			s.call("DELETE", at, "").expect(http.StatusNoContent)
			forget(at)
		default:
			s.mkcol(at)
			packages[at] = true
		}
		s.get("").expect(http.StatusOK, "wasRevisionOf> <ul:"+strings.Trim(root, `"`))
		distinct := len(slices.Compact(slices.Sorted(maps.Values(texts))))
		if got := s.verify(nil); !maps.Equal(got, texts) || s.blobCount() != distinct {
			t.Fatalf("got %q in %d blobs, want %q in %d", got, s.blobCount(), texts, distinct)
		}
	}
}

func TestConditionalWritersLoseNoUpdate(t *testing.T) {
	s := newServer(t)
	s.putText("/count", "0")
	const writers, each = 6, 8
	var running sync.WaitGroup
	for range writers {
		running.Go(func() {
			for done := 0; done < each; {
				seen := s.call("GET", "/count", "")
				count, err := strconv.Atoi(seen.Body.String())
				switch put := s.call("PUT", "/count", strconv.Itoa(count+1), with(asText, "If-Match", seen.etag())...); {
				case err == nil && put.Code == http.StatusNoContent:
					done++
				case err != nil || put.Code != http.StatusPreconditionFailed:
					t.Errorf("read %d %s, wrote %d %s", seen.Code, seen.Body, put.Code, put.Body)
					return
				}
			}
		})
	}
	running.Wait()
	if got := s.get("/count").Body.String(); got != strconv.Itoa(writers*each) || s.blobCount() != 1 {
		t.Errorf("the count is %s, in %d blobs", got, s.blobCount())
	}
}

type readerFunc func() error

func (f readerFunc) Read([]byte) (int, error) { return 0, f() }

func TestAConditionIsCheckedAfterTheBodyHasArrived(t *testing.T) {
	s := newServer(t)
	for _, condition := range [][]string{{"If-Match", helloTag}, {"If-Unmodified-Since", "Tue, 01 Jan 2030 12:00:01 GMT"}} {
		s.putText("/file", hello)
		overtake := readerFunc(func() error {
			s.now = s.now.Add(time.Second)
			s.putText("/file", "first")
			return io.EOF
		})
		s.send("PUT", "/file", io.MultiReader(strings.NewReader("second"), overtake), with(asText, condition...)...).expect(http.StatusPreconditionFailed)
		s.get("/file").expect(http.StatusOK, "first")
	}
}

func TestAFailedUploadLeavesNothing(t *testing.T) {
	s := newServer(t)
	for _, headers := range [][]string{asText, asAssertion} {
		s.send("PUT", "/cut", io.MultiReader(strings.NewReader(person), iotest.ErrReader(io.ErrUnexpectedEOF)), headers...).expect(http.StatusBadRequest, "ended early")
	}
	s.options.Reserve = storage.Reserve{Dir: s.dir, Bytes: 1 << 60}
	s.call("PUT", "/large", hello, asText...).expect(http.StatusInsufficientStorage)
	if left, _ := filepath.Glob(filepath.Join(s.dir, ".tmp*")); len(s.verify(nil))+s.blobCount()+len(left) > 0 {
		t.Error("something was stored")
	}
}

func TestLostContentIsNamedAndMendedByAnUpload(t *testing.T) {
	s := newServer(t)
	s.putText("/file", hello)
	blobs, _ := filepath.Glob(filepath.Join(s.dir, "blobs", "*"))
	for _, damage := range []func(string) error{os.Remove, func(name string) error { return os.Truncate(name, 5) }} {
		s.must(damage(blobs[0]))
		s.call("GET", "/file", "").expect(http.StatusServiceUnavailable, "upload it again")
		s.putText("/file", hello)
		s.get("/file").expect(http.StatusOK, hello)
	}
}

func TestDatesNeverGoBackwards(t *testing.T) {
	s := newServer(t)
	s.now = time.Unix(0, 0).UTC()
	s.restart()
	s.putText("/file", hello).has("Last-Modified", noon)
}

func TestAStartCollectsOrphansAndWritesNothingElse(t *testing.T) {
	s := newLibrary(t)
	root, blobs := s.get("").etag(), s.blobCount()
	for _, name := range []string{strings.Repeat("ab", 32), ".tmp-1"} {
		s.must(os.WriteFile(filepath.Join(s.dir, "blobs", name), nil, 0o600))
	}
	before, err := os.ReadFile(filepath.Join(s.dir, "underlay.db"))
	s.must(err)
	s.restart()
	s.get("").has("Etag", root)
	if after, _ := os.ReadFile(filepath.Join(s.dir, "underlay.db")); string(after) != string(before) || s.blobCount() != blobs {
		t.Errorf("the database changed, or %d blobs are not %d", s.blobCount(), blobs)
	}
	s.base = "https://kiosk.example.org/underlay"
	s.restart()
	s.get("/lib/sub").expect(http.StatusOK, "<https://kiosk.example.org/underlay/lib/sub/deep>")
	s.verify(nil)
}

func FuzzEntry(f *testing.F) {
	f.Add((&entry{kind: kindFile, cid: helloCID, size: 12, format: "text/plain"}).encode())
	f.Add([]byte("package\nc\n1\n2\nthen\nnow\n\n3\nd\n4\np"))
	f.Fuzz(func(t *testing.T, record []byte) {
		if e, err := decodeEntry(memberKey(1, "name"), record); err == nil {
			if again, _ := decodeEntry(memberKey(1, "name"), e.encode()); !reflect.DeepEqual(e, again) {
				t.Errorf("%+v came back as %+v", e, again)
			}
		}
	})
}

func FuzzHeaders(f *testing.F) {
	for _, seed := range []string{typeLink(kindPackage), `W/"a,b", *`, `application/*;q=0.5;x="\"`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, field string) {
		header := http.Header{"Link": {field}, "Content-Type": {"application/n-quads"}, "If-Match": {field}}
		if as, err := readRepresentation(header); err == nil && as.kind == "" {
			t.Errorf("%q has no type, but passed", field)
		}
		if tags, err := readTags(header, "If-Match"); err == nil && len(tags) == 0 {
			t.Errorf("%q would be no condition", field)
		}
		if format, err := negotiate(field); (format == "") == (err == nil) {
			t.Errorf("%q gave %q and %v", field, format, err)
		}
		if _, err := parseMediaType(field); err == nil && strings.Contains(field, "\n") {
			t.Errorf("%q would break a record", field)
		}
	})
}

func FuzzPath(f *testing.F) {
	f.Add("/a%20b/%C3%A9>/")
	f.Fuzz(func(t *testing.T, below string) {
		address, err := url.ParseRequestURI(prefix + "/" + strings.TrimPrefix(below, "/"))
		if err != nil {
			return
		}
		if at, err := parsePath(address, prefix); err == nil {
			escaped, _ := url.Parse(prefix + at.escaped())
			_, invalid := rdf.IRI("a:" + at.escaped())
			if again, _ := parsePath(escaped, prefix); !slices.Equal(at, again) || invalid != nil {
				t.Errorf("%q came back as %q (%v)", at, again, invalid)
			}
		}
	})
}

func FuzzManifest(f *testing.F) {
	f.Add(lists("dweb:/ipfs/"+helloCID, "a", "text/plain") + lists("ul:"+helloCID+"#c14n0", "b", ""))
	f.Fuzz(func(t *testing.T, body string) {
		dataset, err := rdf.ParseNQuads(strings.NewReader(body))
		if err == nil {
			dataset, err = dataset.Canonicalize(t.Context())
		}
		if err != nil {
			return
		}
		if m, err := readManifest(dataset, selfLabel); err == nil && len(m.members) > strings.Count(body, "<")/2 {
			t.Errorf("%d members came from %q", len(m.members), body)
		}
	})
}
