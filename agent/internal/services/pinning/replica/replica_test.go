package replica

import (
	"errors"
	"io"
	"log/slog"
	"net"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"webdm/agent/internal/services/pinning/dattest"
	"webdm/agent/internal/services/pinning/merkle"
	"webdm/agent/internal/services/pinning/wire"
	"webdm/internal/await"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(20 * time.Second); !holds(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited in vain until %s", what)
		}
	}
}

func open(t *testing.T, key merkle.Key) *Archive {
	a := Open(Options{
		Key: key, Dir: t.TempDir(), Node: NewNode(), Log: slog.New(slog.DiscardHandler),
		Claim: func(_, _ int64) error { return nil }, Changed: func() {},
	})
	t.Cleanup(func() { must(t, a.Close()) })
	return a
}

// dial replicates with address, and delivers the error that ends it.
func dial(t *testing.T, a *Archive, address string) <-chan error {
	conn, err := net.Dial("tcp", address)
	must(t, err)
	ended := make(chan error, 1)
	go func() {
		_, err := a.Replicate(conn, nil)
		ended <- err
	}()
	return ended
}

func listen(t *testing.T, a *Archive) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			go func() {
				defer conn.Close()
				if opening, err := wire.ReadOpening(conn); err == nil {
					_, _ = a.Replicate(conn, &opening)
				}
			}()
		}
	}()
	return listener.Addr().String()
}

func read(a *Archive, name string) string {
	files, _ := a.Drive()
	if files == nil {
		return ""
	}
	file, _ := files.File(name)
	reader, err := files.Open(file)
	if err != nil {
		return ""
	}
	text, _ := io.ReadAll(reader)
	return string(text)
}

func awaitVersion(t *testing.T, a *Archive, version uint64) {
	t.Helper()
	eventually(t, "the archive is whole", func() bool { return a.Status().Version == version && a.Status().Whole })
}

// seeded returns a whole copy of an archive with one file of three blocks, with no peers.
func seeded(t *testing.T) (*Archive, *dattest.Author) {
	author := dattest.NewAuthor(1)
	author.Write("/a", strings.Repeat("a", 3*dattest.BlockSize))
	address, stop := author.Serve(t, nil)
	a := open(t, author.Key())
	ended := dial(t, a, address)
	awaitVersion(t, a, 1)
	stop()
	if err := <-ended; errors.Is(err, merkle.ErrBadProof) {
		t.Fatal(err)
	}
	return a, author
}

func TestEditsAndDeletionsPassAlongAChain(t *testing.T) {
	middle, author := seeded(t)
	address, _ := author.Serve(t, nil)
	last := open(t, author.Key())
	dial(t, middle, address)
	dial(t, last, listen(t, middle))
	awaitVersion(t, last, 1)
	before := DiskUsage(last.options.Dir)

	author.Write("/b", "first")
	author.Write("/b", "second")
	author.Delete("/a")
	awaitVersion(t, last, 4)
	if after := DiskUsage(last.options.Dir); read(last, "/b") != "second" || read(last, "/a") != "" || after > before-2*dattest.BlockSize {
		t.Errorf("/b is %q, and the disk went from %d to %d bytes", read(last, "/b"), before, after)
	}
}

func TestAPeerWithBadDataIsDroppedAndOthersCarryOn(t *testing.T) {
	author, content := dattest.NewAuthor(1), strings.Repeat("x", 5*dattest.BlockSize)
	author.Write("/a", content)
	othersAreThere := make(chan struct{})
	asked := make(chan struct{}, 1)
	liar, _ := author.Serve(t, func(data *wire.Data) bool {
		await.Wake(asked)
		<-othersAreThere
		data.Value[7] ^= 1
		return true
	})
	honest, _ := author.Serve(t, nil)
	a := open(t, author.Key())
	ended := dial(t, a, liar)
	<-asked
	dial(t, a, honest)
	eventually(t, "both are connected", func() bool { return len(a.Status().Peers) == 2 })
	close(othersAreThere)
	if err := <-ended; !errors.Is(err, merkle.ErrBadProof) {
		t.Fatalf("the liar left with %v", err)
	}
	if err := <-dial(t, a, liar); !errors.Is(err, errShunned) {
		t.Errorf("the liar came back, and left with %v", err)
	}
	awaitVersion(t, a, 1)
	if status := a.Status(); read(a, "/a") != content || !strings.Contains(status.LastError.Error(), liar) {
		t.Errorf("the file differs, or the liar is not named in %v", status.LastError)
	}
}

func TestAFileStaysReadableUntilItsNextVersionIsWhole(t *testing.T) {
	a, author := seeded(t)
	old := read(a, "/a")
	author.Write("/a", "new")
	silent, stop := author.Serve(t, func(*wire.Data) bool { return false })
	dial(t, a, silent)
	eventually(t, "the edit is known", func() bool { return a.Status().Version == 2 })
	if read(a, "/a") != old || a.Status().Whole {
		t.Errorf("half way, the file has %d bytes and the status is %+v", len(read(a, "/a")), a.Status())
	}
	stop()
	honest, _ := author.Serve(t, nil)
	dial(t, a, honest)
	if awaitVersion(t, a, 2); read(a, "/a") != "new" {
		t.Errorf("the file is %.10q", read(a, "/a"))
	}
}

func TestTwoConnectionsToOnePeerBecomeOne(t *testing.T) {
	a, author := seeded(t)
	b := open(t, author.Key())
	if err := <-dial(t, a, listen(t, a)); err == nil || len(a.Status().Peers) > 0 {
		t.Errorf("a connection to itself ended with %v", err)
	}
	fromA, fromB := dial(t, a, listen(t, b)), dial(t, b, listen(t, a))
	dropped := fromA
	if a.options.Node.id < b.options.Node.id {
		dropped = fromB
	}
	t.Log("the higher ID's connection ended:", <-dropped)
	if awaitVersion(t, b, 1); len(b.Status().Peers) != 1 {
		t.Errorf("the peers are %v", b.Status().Peers)
	}
}

// caller is a hand-driven connection to an archive.
type caller struct {
	*wire.Writer
	reader *wire.Reader
}

func call(t *testing.T, address string, key merkle.Key, id string, frames ...wire.Frame) caller {
	conn, err := net.Dial("tcp", address)
	must(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	must(t, conn.SetDeadline(time.Now().Add(20*time.Second)))
	writer, err := wire.NewWriter(conn, key)
	must(t, err)
	opening, err := wire.ReadOpening(conn)
	must(t, err)
	_ = writer.Send(append([]wire.Frame{{Message: &wire.Handshake{ID: []byte(id)}}}, frames...)...) // It may be hung up on.
	return caller{writer, wire.NewReader(conn, key, opening, wire.NewBuffers())}
}

// waitUntil hands the next message of type M to use.
func waitUntil[M wire.Message](t *testing.T, c caller, use func(M)) {
	t.Helper()
	for found := false; !found; {
		must(t, c.reader.Read(t.Context(), wire.MaxFrameSize, func(frame wire.Frame) error {
			var message M
			if message, found = frame.Message.(M); found {
				use(message)
			}
			return nil
		}))
	}
}

func TestRequestsByOffsetAndForAHash(t *testing.T) {
	a, author := seeded(t)
	c := call(t, listen(t, a), author.Key(), "reader", wire.Frame{Channel: 5, Message: &wire.Feed{DiscoveryKey: a.lanes[content].discovery}})
	waitUntil(t, c, func(info *wire.Info) {
		if info.Downloading {
			t.Error("a peer that is not live is kept waiting")
		}
	})
	must(t, c.Send(
		wire.Frame{Channel: 5, Message: &wire.Request{Index: 1 << 62}},
		wire.Frame{Channel: 5, Message: &wire.Request{Bytes: 2*dattest.BlockSize + 1}},
		wire.Frame{Channel: 5, Message: &wire.Request{Index: 1, HashOnly: true}}))
	waitUntil(t, c, func(data *wire.Data) {
		if data.Index != 2 || len(data.Value) != dattest.BlockSize {
			t.Errorf("by offset came block %d", data.Index)
		}
	})
	waitUntil(t, c, func(data *wire.Data) {
		if data.Value != nil || data.Proof.Nodes[0].Index != 2 {
			t.Errorf("for a hash came %d bytes and %v", len(data.Value), data.Proof.Nodes)
		}
	})
}

func TestPeersAreBounded(t *testing.T) {
	a, author := seeded(t)
	address := listen(t, a)
	var scattered []wire.Frame
	for block := range uint64(wire.MaxSpans + 1) {
		scattered = append(scattered, wire.Frame{Message: &wire.Have{Start: 2*block + 100, Length: 1}})
	}
	for limit, frames := range map[string][]wire.Frame{"separate ranges": scattered, "channels": {{Channel: maxChannels, Message: &wire.Feed{}}}} {
		call(t, address, author.Key(), limit, frames...)
		eventually(t, "a peer is dropped for its "+limit, func() bool {
			err := a.Status().LastError
			return err != nil && strings.Contains(err.Error(), limit)
		})
	}
	for i := range maxPeersPerArchive {
		call(t, address, author.Key(), string(rune('a'+i)))
	}
	eventually(t, "all are connected", func() bool { return len(a.Status().Peers) == maxPeersPerArchive })
	oneMore, _ := author.Serve(t, nil)
	if err := <-dial(t, a, oneMore); !errors.Is(err, errTooManyPeers) {
		t.Errorf("one more left with %v", err)
	}
}
