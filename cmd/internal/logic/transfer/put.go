package transfer

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"path"
	"path/filepath"
	"strings"

	"webdm/agent/client"
	"webdm/internal/mediatype"
	"webdm/internal/usertext"
)

// PutOptions change how files are stored.
type PutOptions struct {
	// ContentType replaces the guess from a file's name and content.
	ContentType string
	// Assertions stores RDF as assertions, and Force sends unchanged files too.
	Assertions, Force bool
	// Hidden includes the hidden files of a folder.
	Hidden bool
	// Lenient stores JSON-LD of which the standard drops a part.
	Lenient bool
}

// Put uploads a file or a folder to the path that the user typed, which defaults to the source's name.
func (t *Transfer) Put(ctx context.Context, source, typed string, options PutOptions) error {
	return uploader{t, options}.put(ctx, source, typed)
}

// PutStream uploads what has no name of its own, such as standard input.
func (t *Transfer) PutStream(ctx context.Context, input io.Reader, typed string, options PutOptions) error {
	u := uploader{t, options}
	return u.putOne(ctx, typed, "", func(at string, there *client.Resource) error {
		return u.send(ctx, outgoing{source: at, at: at, there: there}, client.ResourceBody{Kind: u.kindOfOne(there), Content: input})
	})
}

type uploader struct {
	*Transfer
	PutOptions
}

// cutRDFSuffix gives the name of the assertion that a file could be.
func cutRDFSuffix(name string) (string, bool) {
	switch suffix := filepath.Ext(name); strings.ToLower(suffix) {
	case datasetSuffix, ".nt", ".jsonld":
		return strings.TrimSuffix(name, suffix), suffix != name
	}
	return name, false
}

// memberFor says what a file becomes in a package. One that "get" made from an assertion is that assertion again.
func (u uploader) memberFor(file string, members []client.Resource) (name string, kind client.ResourceKind) {
	bare, isRDF := cutRDFSuffix(file)
	there := memberNamed(members, bare)
	if isRDF && (u.Assertions || there != nil && there.Kind == client.ResourceAssertion && memberNamed(members, file) == nil) {
		return bare, client.ResourceAssertion
	}
	return file, client.ResourceFile
}

func (u uploader) kindOfOne(there *client.Resource) client.ResourceKind {
	if u.Assertions || there != nil && there.Kind == client.ResourceAssertion {
		return client.ResourceAssertion
	}
	return client.ResourceFile
}

func (u uploader) put(ctx context.Context, source, typed string) error {
	info, err := os.Stat(source)
	if err != nil {
		return err
	}
	whole, err := filepath.Abs(source)
	if err != nil {
		return err
	}
	if info.IsDir() {
		return u.putFolder(ctx, source, CleanPath(cmp.Or(typed, filepath.Base(whole))))
	}
	return u.putOne(ctx, cmp.Or(typed, "/"), info.Name(), func(at string, there *client.Resource) error {
		return u.putFile(ctx, source, at, u.kindOfOne(there), there)
	})
}

// putOne works out where one source goes, makes the packages above that, and calls put. Standard input has no fileName.
func (u uploader) putOne(ctx context.Context, typed, fileName string, put func(at string, there *client.Resource) error) error {
	at, into := CleanPath(typed), strings.HasSuffix(typed, "/")
	if into {
		if err := EnsurePackage(ctx, u.agent, at); err != nil {
			return err
		}
	}
	there, err := lookUp(ctx, u.agent, at)
	switch {
	case err != nil:
		return err
	case there == nil:
		if err := EnsurePackage(ctx, u.agent, path.Dir(at)); err != nil {
			return err
		}
		return put(at, nil)
	case there.Kind == client.ResourcePackage && fileName != "":
		name, _ := u.memberFor(fileName, there.Members)
		return put(path.Join(at, name), memberNamed(there.Members, name))
	}
	return put(at, &there.Resource)
}

func (u uploader) putFile(ctx context.Context, source, at string, kind client.ResourceKind, there *client.Resource) error {
	if !u.Force && there != nil && there.Kind == kind && (u.ContentType == "" || u.ContentType == there.ContentType) && fileHasCID(source, *there) {
		u.Unchanged++
		return nil
	}
	file, err := os.Open(source)
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	// "get" saves a posted member under its CID, and only a post can give that name again.
	name := path.Base(at)
	unnamed := there == nil && strings.HasPrefix(name, "baf") && fileHasCID(source, client.Resource{CID: name, Size: info.Size()})
	return u.send(ctx, outgoing{source: source, at: at, there: there, unnamed: unnamed}, client.ResourceBody{Kind: kind, Content: file, Size: info.Size()})
}

// outgoing is where an upload comes from and goes to, and what was seen there.
type outgoing struct {
	source, at string
	there      *client.Resource
	unnamed    bool
}

// send fails rather than replace what another writer has put there meanwhile.
func (u uploader) send(ctx context.Context, out outgoing, body client.ResourceBody) (err error) {
	there := cmp.Or(out.there, &client.Resource{Kind: body.Kind})
	if there.Kind != body.Kind {
		return errOtherKind(out.at, there.Kind, body.Kind)
	}
	content := bufio.NewReader(body.Content)
	start, _ := content.Peek(512)
	body.Content = u.watcher.Reader(content, body.Size, out.at)
	body.ContentType = cmp.Or(u.ContentType, there.ContentType, guessType(body.Kind, out.source, start))
	body.Lenient = u.Lenient
	var cid string
	if out.unnamed {
		cid, err = u.agent.PostResource(ctx, path.Dir(out.at), body)
	} else {
		body.IfAbsent, body.IfCID = out.there == nil, there.CID
		cid, err = u.agent.PutResource(ctx, out.at, body)
	}
	switch {
	case err != nil:
		return fmt.Errorf("cannot upload %s: %w", out.at, err)
	case !u.Force && cid == there.CID && (body.Kind != client.ResourceFile || body.ContentType == there.ContentType):
		u.Unchanged++
	default:
		u.Copied = append(u.Copied, out.at)
	}
	return nil
}

// guessType goes by a file's name and first bytes.
func guessType(kind client.ResourceKind, name string, start []byte) string {
	if kind == client.ResourceAssertion {
		text, _ := io.ReadAll(usertext.Reader(bytes.NewReader(start)))
		if text = bytes.TrimSpace(text); len(text) > 0 && (text[0] == '{' || text[0] == '[') {
			return client.JSONLD
		}
		return client.NQuads
	}
	return cmp.Or(mediatype.OfName(name), http.DetectContentType(start))
}
