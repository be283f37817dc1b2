package snapd

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"path/filepath"

	"webdm/internal/lazy"
	"webdm/snapops/internal/engine"
)

// Files reads snapd's copies. A confined webdm has to ask for the snap's, and cannot get a component's or a disabled snap's.
func (e *Engine) Files(ctx context.Context, snap engine.Snap) ([]engine.File, error) {
	var described snapJSON
	if err := e.get(ctx, snapPath(snap.Name), &described); err != nil {
		return nil, err
	}
	if described.Revision != snap.Revision {
		return nil, fmt.Errorf("%s has just changed", snap.Name)
	}
	stem := snap.Name + "_" + snap.Revision
	image, err := engine.FileAt(stem+".snap", filepath.Join(filesDir, stem+".snap"))
	if err != nil || !readable(image) {
		image = engine.File{Name: stem + ".snap", Size: described.InstalledSize, Open: func() (io.ReadCloser, error) {
			response, err := e.send(ctx, http.MethodGet, snapPath(snap.Name)+"/file", "", nil)
			if err != nil {
				return nil, err
			}
			return response.Body, nil
		}}
	}
	files := []engine.File{image}
	wanted := []string{"snap-revision?" + url.Values{"snap-id": {described.ID}, "snap-revision": {snap.Revision}}.Encode()}
	for _, component := range described.Components {
		if component.Revision == "" || component.Revision == "unset" {
			continue // It is declared, and not installed.
		}
		name := snap.Name + "+" + component.Name + "_" + component.Revision + ".comp"
		file, err := engine.FileAt(name, filepath.Join(filesDir, name))
		if err != nil {
			return nil, fmt.Errorf("cannot read the component %s: %w", component.Name, err)
		}
		query := url.Values{"snap-id": {described.ID}, "resource-name": {component.Name}, "resource-revision": {component.Revision}}.Encode()
		files, wanted = append(files, file), append(wanted, "snap-resource-revision?"+query, "snap-resource-pair?"+query+"&snap-revision="+snap.Revision)
	}
	if snap.Unsigned {
		return files, nil
	}
	text, err := e.assertionChain(ctx, wanted)
	return append(files, engine.File{Name: stem + ".assert", Size: int64(len(text)), Open: func() (io.ReadCloser, error) {
		return io.NopCloser(bytes.NewReader(text)), nil
	}}), err
}

func readable(file engine.File) bool {
	content, err := file.Open()
	return err == nil && content.Close() == nil
}

// reliesOn finds the headers by which an assertion names others.
var reliesOn = lazy.Regexp(`(?m)^(sign-key-sha3-384|snap-id|publisher-id|developer-id|account-id): (\S+)$`)

// assertionChain gives the assertions that the queries find, and all that those rely on. snapd puts them in order itself.
func (e *Engine) assertionChain(ctx context.Context, queries []string) ([]byte, error) {
	var all [][]byte
	for asked := map[string]bool{}; len(queries) > 0; queries = queries[1:] {
		if asked[queries[0]] {
			continue
		}
		asked[queries[0]] = true
		response, err := e.send(ctx, http.MethodGet, "/v2/assertions/"+queries[0], "", nil)
		if err != nil {
			return nil, fmt.Errorf("cannot read the signatures: %w", err)
		}
		text, err := io.ReadAll(io.LimitReader(response.Body, 1<<20))
		if _ = response.Body.Close(); err != nil {
			return nil, err
		}
		if text = bytes.TrimSpace(text); len(text) > 0 {
			all = append(all, text)
		}
		for _, header := range reliesOn().FindAllSubmatch(text, -1) {
			query := map[string]string{"sign-key-sha3-384": "account-key?public-key-sha3-384=", "snap-id": "snap-declaration?snap-id="}[string(header[1])]
			queries = append(queries, cmp.Or(query, "account?account-id=")+url.QueryEscape(string(header[2])))
		}
	}
	return append(bytes.Join(all, []byte("\n\n")), '\n'), nil
}
