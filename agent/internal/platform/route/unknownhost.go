package route

import (
	"html"
	"net/http"
	"strings"
)

// unknownHostPage says nothing about the device, since the site that owns the refused name can read it.
const unknownHostPage = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>Unknown name · webdm</title>
<style>body{font:1rem/1.5 system-ui,sans-serif;max-width:36rem;margin:2rem auto;padding:0 1rem;overflow-wrap:anywhere}h1{font-size:1.5rem;line-height:1.25}li{margin:.75rem 0}</style>
<main>
<h1>This device does not answer to the name {name}</h1>
<p>It refuses names that it does not know, because a hostile web site could point its own name at it.</p>
<p>If you gave it this name, allow the name in one of these ways:</p>
<ul>
<li>Open the device by its IP address or its <code>.local</code> name. Go to <b>Device</b>, then <b>Names and proxies</b>, and add the name.
<li>On the device, run <code>sudo webdm names allow {name}</code>.
<li>Add the name to the <code>allowed_hosts</code> setting, and restart webdm.
</ul>
<p>If you do not know this name, close this page.</p>
</main>
</html>
`

// refuseHost answers a browser itself, and gives any other caller's error.
func refuseHost(w http.ResponseWriter, r *http.Request) error {
	// The name is offered as part of a command, so only what a host name can hold is repeated.
	name := bareName(r.Host)
	if !IsHostName(name) {
		name = "NAME"
	}
	if r.Method != http.MethodGet || !strings.Contains(r.Header.Get("Accept"), "text/html") {
		return Errorf(http.StatusMisdirectedRequest, KindUnknownHost,
			`this device does not answer to the name %q: use its address, run "webdm names allow %s" on it, or add the name to the allowed_hosts setting`, r.Host, name)
	}
	w.Header().Set("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'")
	w.Header().Set("Cache-Control", "no-store")
	write(w, http.StatusMisdirectedRequest, "text/html; charset=utf-8", []byte(strings.ReplaceAll(unknownHostPage, "{name}", html.EscapeString(name))))
	return errAnswered
}

// errAnswered counts as a refusal that has been written already.
var errAnswered = &Error{Status: http.StatusMisdirectedRequest}

// IsHostName reports whether name is one as DNS has them, in lower case.
func IsHostName(name string) bool {
	for label := range strings.SplitSeq(name, ".") {
		if label == "" || len(label) > 63 || label[0] == '-' || strings.Trim(label, "abcdefghijklmnopqrstuvwxyz0123456789-_") != "" {
			return false
		}
	}
	return len(name) <= 253
}
