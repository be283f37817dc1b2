package route

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"webdm/internal/usertext"
)

const (
	// MaxJSONDepth bounds the nesting of every JSON body.
	MaxJSONDepth = 64
	// smallBody is also the most that a route takes without a token.
	smallBody     = 16 << 10
	largeBodyWait = 10 * time.Second
)

// largeBodies bounds how many JSON bodies above smallBody the process holds at once.
var largeBodies = Turns{Limit: 4}

// Token returns the secret that r carries. The Piral client sends it bare or
// behind any scheme, and the Dat specification names the header Authentication.
func Token(r *http.Request) string {
	value := r.Header.Get("Authorization")
	if value == "" {
		value = r.Header.Get("Authentication")
	}
	// A browser can put no header on a WebSocket.
	if value == "" && r.URL.RawQuery != "" && strings.EqualFold(r.Header.Get("Upgrade"), "websocket") {
		return cmp.Or(r.URL.Query().Get("access_token"), r.URL.Query().Get("token"))
	}
	return value[strings.LastIndexByte(value, ' ')+1:]
}

// Peer is the address that r came from, as a trusted proxy gives it if there is one. It is not valid on the control socket.
func Peer(r *http.Request) netip.Addr {
	peer, _ := netip.ParseAddrPort(r.RemoteAddr)
	return peer.Addr().Unmap()
}

// ReadJSON decodes r's body into target, and refuses unknown fields. An empty
// body leaves target as it is.
func ReadJSON(r *http.Request, target any) error {
	if r.ContentLength > smallBody || r.ContentLength < 0 && Caller(r) != nil {
		ctx, cancel := context.WithTimeout(context.Background(), largeBodyWait)
		defer cancel()
		release, err := largeBodies.Take(ctx, r)
		if err != nil {
			busy := Errorf(http.StatusTooManyRequests, KindRateLimited, "the device is busy with other large requests: try again")
			busy.RetryAfter = largeBodyWait
			return busy
		}
		defer release()
	}
	body, err := io.ReadAll(usertext.Reader(r.Body))
	if err != nil || len(bytes.TrimSpace(body)) == 0 {
		return err
	}
	if err := CheckJSONDepth(body); err != nil {
		return err
	}
	decoder := json.NewDecoder(bytes.NewReader(body))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(target); err != nil {
		if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
			if mismatch.Field == "" {
				return BadRequest("the body cannot be a JSON %s", mismatch.Value)
			}
			return BadRequest("the field %q cannot be a JSON %s", mismatch.Field, mismatch.Value)
		}
		return BadRequest("cannot read the body as JSON: %s", strings.TrimPrefix(err.Error(), "json: "))
	}
	if len(bytes.TrimSpace(body[decoder.InputOffset():])) > 0 {
		return BadRequest("cannot read the body as JSON: more text follows the first value")
	}
	return nil
}

// CheckJSONDepth refuses a document that nests deeper than MaxJSONDepth.
func CheckJSONDepth(document []byte) error {
	depth, inString := 0, false
	for i := 0; i < len(document); i++ {
		switch c := document[i]; {
		case inString && c == '\\':
			i++
		case c == '"':
			inString = !inString
		case inString:
		case c == '{' || c == '[':
			if depth++; depth > MaxJSONDepth {
				return BadRequest("the JSON nests deeper than the limit of %d levels", MaxJSONDepth)
			}
		case c == '}' || c == ']':
			depth--
		}
	}
	return nil
}

// ParseBool reads the value of the parameter or field name; empty is false.
func ParseBool(name, value string) (bool, error) {
	switch strings.ToLower(strings.TrimSpace(value)) {
	case "true", "1":
		return true, nil
	case "false", "0", "":
		return false, nil
	}
	return false, BadRequest("%s must be true or false, not %q", name, value)
}

// QueryBool reads a boolean query parameter; an absent one is false.
func QueryBool(r *http.Request, name string) (bool, error) {
	return ParseBool(name, r.URL.Query().Get(name))
}

// QueryInt reads a whole number between low and high; an absent one is fallback.
func QueryInt(r *http.Request, name string, fallback, low, high int) (int, error) {
	text := strings.TrimSpace(r.URL.Query().Get(name))
	if text == "" {
		return fallback, nil
	}
	number, err := strconv.Atoi(text)
	if err != nil || number < low || number > high {
		return 0, BadRequest("%s must be a whole number from %d to %d, not %q", name, low, high, text)
	}
	return number, nil
}
