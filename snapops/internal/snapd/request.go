package snapd

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"mime/multipart"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	"webdm/snapops/internal/engine"
)

type object = map[string]any

func snapPath(name string) string { return "/v2/snaps/" + url.PathEscape(name) }

// request asks snapd for op, once, and returns the ID of the change.
func (e *Engine) request(ctx context.Context, op engine.Op) (string, error) {
	post := func(path string, body object) (string, error) { return e.begin(ctx, http.MethodPost, path, body) }
	action := object{"action": op.Kind}
	switch op.Kind {
	case engine.Install, engine.Upgrade:
		if op.File != "" {
			return e.sideload(ctx, op)
		}
		if op.Kind == engine.Upgrade {
			action["action"] = "refresh"
		}
		action["channel"], action["classic"], action["devmode"] = op.Channel, op.Classic, op.Devmode
	case engine.Switch:
		action["channel"] = op.Channel
	case engine.Revert:
		action["classic"], action["devmode"] = op.Classic, op.Devmode
		if op.Revision != "" {
			action["revision"] = op.Revision
		}
	case engine.Remove:
		action["purge"] = op.Purge
	case engine.Drop:
		// Without a revision, this would remove the whole snap.
		if op.Revision == "" {
			return "", engine.ErrNotFound
		}
		action["action"], action["revision"] = "remove", op.Revision
	case engine.Hold:
		action["hold-level"], action["time"] = "general", op.Until.UTC().Format(time.RFC3339)
		if op.Until.IsZero() || !op.Until.Before(engine.Forever) {
			action["time"] = "forever"
		}
	case engine.Enable, engine.Disable, engine.Unhold:
	case engine.Start, engine.Stop, engine.Restart:
		action["names"] = appNames(op)
		action["enable"], action["disable"] = op.Kind == engine.Start && !op.Briefly, op.Kind == engine.Stop && !op.Briefly
		return post("/v2/apps", action)
	case engine.Configure:
		return e.begin(ctx, http.MethodPut, snapPath(op.Snap)+"/conf", op.Settings)
	case engine.Connect, engine.Disconnect:
		snap, slot, _ := strings.Cut(op.Slot, ":")
		action["plugs"], action["slots"] = []object{{"snap": op.Snap, "plug": op.Plug}}, []object{{"snap": snap, "slot": slot}}
		return post("/v2/interfaces", action)
	case engine.Save:
		return post("/v2/snaps", object{"action": "snapshot", "snaps": []string{op.Snap}})
	case engine.Restore, engine.Forget:
		action["set"], action["snaps"] = op.Snapshot, []string{op.Snap}
		return post("/v2/snapshots", action)
	default:
		return "", engine.ErrUnsupported
	}
	return post(snapPath(op.Snap), action)
}

// sideload sends the assertions and then the file. It never retries a signed file as unsigned.
func (e *Engine) sideload(ctx context.Context, op engine.Op) (string, error) {
	if err := e.acknowledge(ctx, op.Assertions); err != nil {
		return "", err
	}
	if op.Devmode && !op.Unsigned {
		if err := e.checkSigned(ctx, op.File); err != nil {
			return "", err
		}
	}
	fields := object{"action": "install", "dangerous": op.Unsigned, "classic": op.Classic, "devmode": op.Devmode}
	if strings.Contains(op.Snap, "_") {
		// snapd reads an instance's name only beside a path.
		fields["name"], fields["snap-path"] = op.Snap, filepath.Base(op.File)
	}

	// The form's own text is small, so only the files between its pieces have to stream.
	var text strings.Builder
	var pieces []io.Reader
	form := multipart.NewWriter(&text)
	for name, value := range fields {
		_ = form.WriteField(name, fmt.Sprint(value)) // A builder takes everything.
	}
	for _, path := range append([]string{op.File}, op.Components...) {
		file, err := os.Open(path)
		if err != nil {
			return "", fmt.Errorf("cannot read the snap: %w", err)
		}
		defer file.Close()
		_, _ = form.CreateFormFile("snap", filepath.Base(path))
		pieces = append(pieces, strings.NewReader(text.String()), file)
		text.Reset()
	}
	_ = form.Close()
	body := io.MultiReader(append(pieces, strings.NewReader(text.String()))...)
	answer, err := e.exchange(ctx, http.MethodPost, "/v2/snaps", form.FormDataContentType(), body)
	return answer.Change, err
}

// checkSigned stands in for the check that snapd leaves out of an install in devmode.
func (e *Engine) checkSigned(ctx context.Context, path string) error {
	digest, err := digestOf(ctx, path)
	if err != nil {
		return fmt.Errorf("cannot read the snap: %w", err)
	}
	var known []json.RawMessage
	if err = e.get(ctx, "/v2/assertions/snap-revision?json=true&snap-sha3-384="+digest, &known); err == nil && len(known) == 0 {
		return errors.New("snapd knows no signature for this file: upload it again with its .assert file")
	}
	return err
}

func appNames(op engine.Op) (names []string) {
	for _, service := range op.Services {
		names = append(names, appName(op.Snap, service))
	}
	if names == nil {
		return []string{appName(op.Snap, op.Service)}
	}
	return names
}

// acknowledge sends all files as one batch, which snapd puts in order itself.
func (e *Engine) acknowledge(ctx context.Context, files []string) error {
	if len(files) == 0 {
		return nil
	}
	var batch []string
	for _, path := range files {
		text, err := os.ReadFile(path)
		if err != nil {
			return fmt.Errorf("cannot read the assertions: %w", err)
		}
		batch = append(batch, strings.TrimSpace(string(text))+"\n")
	}
	_, err := e.exchange(ctx, http.MethodPost, "/v2/assertions", "", strings.NewReader(strings.Join(batch, "\n")))
	if _, refused := errors.AsType[*refusal](err); refused {
		return fmt.Errorf("snapd does not accept the snap's signature: %w", err)
	}
	return err
}
