// Package link is webdm's use of NATS: how it connects, and what it keeps where. On disk it only
// reads the credentials and certificates that the settings name.
//
// A device only sends requests and hears wake-ups, and makes no consumer. So an idle one costs the servers
// no state, and it can live in an account of its own, from which no reply subject reaches a bucket.
package link

import (
	"cmp"
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strings"

	"github.com/nats-io/nats.go"

	"webdm/agent/internal/platform/outbound"
	"webdm/agent/internal/services/fleet/plan"
)

// The buckets that all groups share, and the subject that wakes every device.
const (
	StatusBucket = "webdm-status"
	FilesBucket  = "webdm-files"
	WakeAll      = "webdm.wake"
)

// PlanKey holds a group's plan.Plan in its bucket.
const PlanKey = "plan"

// PlanBucket is a group's own, so that a permission can name it.
func PlanBucket(group string) string { return "webdm-plan-" + group }

// ReleaseKey holds a plan.Release in its group's bucket.
func ReleaseKey(id string) string { return "release." + id }

// StatusKey holds a device's status.
func StatusKey(group, device string) string { return group + "." + device }

// Subject is where a key of a key-value bucket is written.
func Subject(bucket, key string) string { return "$KV." + bucket + "." + key }

// Wake tells a group's devices to read their plan.
func Wake(group string) string { return WakeAll + "." + group }

// Inbox begins the subjects on which a device gets its answers.
func Inbox(group, device string) string { return "_INBOX_webdm." + StatusKey(group, device) }

// ObjectName is a snap file's in the files bucket, without its extension.
func ObjectName(snap, version, architecture string) string {
	return snap + "_" + version + "_" + architecture
}

// AssertionsKey is where a snap object's metadata names the object with its assertions.
const AssertionsKey = "assertions"

// Settings has the fields of agent.FleetConfig.
type Settings struct {
	URL, Group, Device string
	Credentials        string
	User, Password     string
	Token, CA          string
	Replicas           int
	Domain             string
}

// Normalise checks the settings, and names the one that is wrong. It repeats no URL, which can hold a password.
func (s *Settings) Normalise() error {
	var problems []error
	for setting, name := range map[string]*string{"fleet.group": &s.Group, "fleet.device": &s.Device} {
		if *name != "" {
			var err error
			if *name, err = plan.ParseName(*name); err != nil {
				problems = append(problems, fmt.Errorf("%s: %w", setting, err))
			}
		}
	}
	servers := strings.Fields(strings.ReplaceAll(s.URL, ",", " "))
	for i, server := range servers {
		if !strings.Contains(server, "://") {
			server = "nats://" + server
		}
		parsed, err := url.Parse(server)
		if err != nil || parsed.Hostname() == "" || !strings.Contains(" nats tls ws wss ", " "+parsed.Scheme+" ") {
			problems = append(problems, errors.New("fleet.url is not a list of URLs such as tls://nats.example.org:4222"))
			break
		}
		if servers[i] = parsed.String(); strings.HasPrefix(servers[i], "ws") != strings.HasPrefix(servers[0], "ws") {
			problems = append(problems, errors.New("fleet.url cannot mix ws:// or wss:// with nats:// or tls://: keep to one kind"))
			break
		}
	}
	if strings.ContainsAny(s.Domain, ".*> \t") {
		problems = append(problems, fmt.Errorf("fleet.domain cannot be %q: give the name of a JetStream domain, such as hub", s.Domain))
	}
	if s.URL = strings.Join(servers, ","); s.Replicas > 5 {
		problems = append(problems, errors.New("fleet.replicas cannot be more than 5"))
	}
	return errors.Join(problems...)
}

// Through has a connection take the way that proxy gives, at each attempt.
func Through(proxy outbound.Proxy, dialer *net.Dialer) nats.Option {
	return func(options *nats.Options) error {
		// The proxy has to get the server's name, which this device may be unable to look up.
		options.CustomDialer, options.SkipHostLookup = proxyDialer{proxy, dialer}, true
		return nil
	}
}

type proxyDialer struct {
	proxy  outbound.Proxy
	dialer *net.Dialer
}

func (d proxyDialer) Dial(_, address string) (net.Conn, error) {
	return d.proxy.Dial(context.Background(), d.dialer, address)
}

// Connect dials with the settings' credentials.
func (s Settings) Connect(options ...nats.Option) (*Conn, error) {
	if s.Credentials != "" {
		credentials, err := logInWith(s.Credentials)
		if err != nil {
			return nil, fmt.Errorf("cannot use the fleet.credentials setting: %w", err)
		}
		options = append(options, credentials)
	}
	if s.User != "" {
		options = append(options, nats.UserInfo(s.User, s.Password))
	}
	if s.Token != "" {
		options = append(options, nats.Token(s.Token))
	}
	if s.CA != "" {
		if _, err := readAuthorities(s.CA); err != nil {
			return nil, fmt.Errorf("cannot use the fleet.ca setting: %w", err)
		}
		options = append(options, nats.ClientTLSConfig(nil, func() (*x509.CertPool, error) { return readAuthorities(s.CA) }))
	}
	conn, err := nats.Connect(s.URL, append(options, nats.Name("webdm "+cmp.Or(s.Device, "command")), nats.MaxReconnects(-1))...)
	if err != nil {
		return nil, fmt.Errorf("cannot connect to NATS: %w", err)
	}
	return &Conn{conn, s.Domain}, nil
}
