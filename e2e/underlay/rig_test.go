//go:build e2e

package underlay

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"webdm/agent/client"
	"webdm/e2e/rig"
)

// device is the real binary, and a client of it.
type device struct {
	*rig.Agent
	api *client.Client
}

func startDevice(t testing.TB, env ...string) device {
	agent := rig.StartAgent(t, rig.NewHost(t), append(env, "WEBDM_MDNS_ENABLED=false")...)
	api := client.New(rig.URL, agent.Token, &http.Transport{DialContext: agent.Host.Dial})
	t.Cleanup(api.Close)
	return device{agent, api}
}

func body(kind client.ResourceKind, contentType, text string) client.ResourceBody {
	return client.ResourceBody{Kind: kind, ContentType: contentType, Content: strings.NewReader(text), Size: int64(len(text))}
}

func textFile(text string) client.ResourceBody { return body(client.ResourceFile, "text/plain", text) }

func (d device) put(t testing.TB, path string, body client.ResourceBody) (cid string) {
	t.Helper()
	cid, err := d.api.PutResource(context.Background(), path, body)
	rig.Must(t, err)
	return cid
}

func (d device) read(t testing.TB, path, accept string) (text, cid string) {
	t.Helper()
	content, cid, err := d.api.OpenResource(t.Context(), path, accept)
	rig.Must(t, err)
	defer content.Close()
	bytes, err := io.ReadAll(content)
	rig.Must(t, err)
	return string(bytes), cid
}

func lines(count int, line func(i int) string) string {
	var text strings.Builder
	for i := range count {
		text.WriteString(line(i) + "\n")
	}
	return text.String()
}

// people is five statements each about that many persons, of whom each is a blank node with a blank address.
func people(count int) string {
	return lines(count, func(i int) string {
		return fmt.Sprintf(`_:p%[1]d <http://schema.org/name> "Person %[1]d"@en .
_:p%[1]d <http://schema.org/knows> _:p%[2]d .
_:p%[1]d <http://schema.org/address> _:a%[1]d .
_:a%[1]d <http://schema.org/postalCode> "%[3]d"^^<http://www.w3.org/2001/XMLSchema#integer> .
<http://example.org/staff> <http://schema.org/member> _:p%[1]d <http://example.org/graph> .`, i, (7*i+1)%count, 10_000+i)
	})
}

// peer runs peer.mjs, which has npm's rdf-canonize and jsonld.
func peer(t testing.TB, host *rig.Host, task, input string) string {
	rig.NPM(t, rig.Path("e2e", "underlay"))
	cmd := host.Command("node", "peer.mjs", task)
	cmd.Stdin = strings.NewReader(input)
	return rig.Output(t, cmd)
}
