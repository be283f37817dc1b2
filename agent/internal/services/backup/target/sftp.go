package target

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/http"
	"net/url"
	"os"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/pkg/sftp"
	"golang.org/x/crypto/ssh"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/outbound"
	"webdm/agent/internal/platform/route"
	"webdm/internal/lazy"
	"webdm/internal/usertext"
)

var fingerprintForm = lazy.Regexp(`(?i:SHA256):([A-Za-z0-9+/]{43})`)

// hostKeyKinds are tried in turn, since a server shows one key for each connection and any of them may be the pinned one.
var hostKeyKinds = [][]string{
	{ssh.KeyAlgoED25519},
	{ssh.KeyAlgoECDSA256, ssh.KeyAlgoECDSA384, ssh.KeyAlgoECDSA521},
	{ssh.KeyAlgoRSASHA512, ssh.KeyAlgoRSASHA256},
}

func checkSFTP(address *url.URL, place *api.BackupTarget) error {
	if address.User.Username() == "" {
		return route.BadRequest("name the user in the target's URL, as in sftp://user@%s/folder", address.Host)
	}
	if place.Password == "" && place.SSHKey == "" {
		return route.BadRequest("an SFTP target needs a password or an SSH key")
	}
	if place.SSHKey != "" {
		place.SSHKey = strings.TrimSpace(strings.ReplaceAll(usertext.TrimMark(place.SSHKey), "\r", "")) + "\n"
		if _, err := ssh.ParsePrivateKey([]byte(place.SSHKey)); err != nil {
			return route.BadRequest("cannot use the SSH key: give a private key that has no passphrase, such as ssh-keygen -t ed25519 -N '' makes")
		}
	}
	// A whole line from "ssh-keygen -l", from a .pub file or from known_hosts will do.
	if found := fingerprintForm().FindStringSubmatch(place.HostKey); found != nil {
		place.HostKey = "SHA256:" + found[1]
	} else if key, _, _, _, err := ssh.ParseAuthorizedKey([]byte(place.HostKey)); err == nil {
		place.HostKey = ssh.FingerprintSHA256(key)
	} else if place.HostKey != "" {
		return route.BadRequest("the host key has to be a fingerprint that begins with SHA256:, or the server's public key")
	}
	return nil
}

// sftpServer keeps the files under root, which is relative to the user's home if the URL's path begins with /~/.
type sftpServer struct {
	conn   net.Conn
	client *sftp.Client
	root   string
}

var errOtherKey = errors.New("the host key is not the pinned one")

// handshakeError is a failure before the session, which once the host key has been accepted can only be the login's.
type handshakeError struct{ error }

func (h handshakeError) Unwrap() error { return h.error }

func dialSFTP(ctx context.Context, place api.BackupTarget, wait time.Duration, proxy outbound.Proxy) (store, error) {
	address, _ := url.Parse(place.URL)
	var shown string
	var trusted bool
	config := ssh.ClientConfig{User: address.User.Username(), Auth: sshLogins(place), HostKeyCallback: func(_ string, _ net.Addr, key ssh.PublicKey) error {
		if shown = cmp.Or(shown, ssh.FingerprintSHA256(key)); ssh.FingerprintSHA256(key) != place.HostKey {
			return errOtherKey
		}
		trusted = true
		return nil
	}}
	root := cmp.Or(address.Path, "/~")
	if root == "/~" || strings.HasPrefix(root, "/~/") {
		root = "." + root[2:]
	}
	var err error
	for _, config.HostKeyAlgorithms = range hostKeyKinds {
		server := &sftpServer{root: root}
		if err = server.connect(ctx, proxy, net.JoinHostPort(address.Hostname(), cmp.Or(address.Port(), "22")), &config, wait); err == nil {
			return server, nil
		}
		if _, refused := errors.AsType[handshakeError](err); refused && trusted {
			return nil, errors.New("it refused the login: check the user, and the password or the SSH key")
		}
		if _, lacksKind := errors.AsType[*ssh.AlgorithmNegotiationError](err); !lacksKind && !errors.Is(err, errOtherKey) {
			return nil, err
		}
	}
	switch {
	case shown == "":
		return nil, err
	case place.HostKey == "":
		return nil, route.Errorf(http.StatusConflict, KindUnknownHostKey, "the server's host key is %s: check that this is right, and give it as the host key", shown)
	}
	return nil, route.Errorf(http.StatusBadGateway, KindFailed,
		"the server %s shows the host key %s, and not the pinned %s: if you changed its key, set the target again", address.Host, shown, place.HostKey)
}

func sshLogins(place api.BackupTarget) (logins []ssh.AuthMethod) {
	if key, err := ssh.ParsePrivateKey([]byte(place.SSHKey)); err == nil {
		logins = append(logins, ssh.PublicKeys(key))
	}
	if place.Password == "" {
		return logins
	}
	return append(logins, ssh.Password(place.Password), ssh.KeyboardInteractive(func(_, _ string, questions []string, _ []bool) ([]string, error) {
		return slices.Repeat([]string{place.Password}, len(questions)), nil
	}))
}

func (s *sftpServer) connect(ctx context.Context, proxy outbound.Proxy, address string, config *ssh.ClientConfig, wait time.Duration) (err error) {
	ctx, cancel := context.WithTimeout(ctx, wait)
	defer cancel()
	if s.conn, err = proxy.Dial(ctx, new(net.Dialer), address); err != nil {
		return err
	}
	hangUp := context.AfterFunc(ctx, s.close)
	session, channels, requests, err := ssh.NewClientConn(s.conn, address, config)
	if err != nil {
		err = handshakeError{err}
	} else {
		s.client, err = sftp.NewClient(ssh.NewClient(session, channels, requests), sftp.UseConcurrentWrites(true), sftp.MaxConcurrentRequestsPerFile(16))
	}
	if !hangUp() {
		return fmt.Errorf("it did not answer within %s", wait)
	}
	if err != nil {
		s.close()
	}
	return err
}

func (s *sftpServer) put(_ context.Context, name string, content []byte) error {
	final := path.Join(s.root, name)
	partial := final + PartialSuffix
	file, err := s.client.OpenFile(partial, os.O_WRONLY|os.O_CREATE|os.O_TRUNC)
	if errors.Is(err, fs.ErrNotExist) {
		if _, err = s.client.Stat(s.root); err == nil {
			_ = s.client.MkdirAll(path.Dir(final)) // Another upload may be making it too.
			file, err = s.client.OpenFile(partial, os.O_WRONLY|os.O_CREATE|os.O_TRUNC)
		}
	}
	if err != nil {
		return s.blameRoom(err, len(content))
	}
	_, err = file.Write(content)
	if _, canSync := s.client.HasExtension("fsync@openssh.com"); canSync && err == nil {
		err = file.Sync()
	}
	if err = cmp.Or(err, file.Close()); err == nil {
		err = s.rename(partial, final)
	}
	if err != nil {
		err = s.blameRoom(err, len(content))
		_ = s.client.Remove(partial)
	}
	return err
}

func (s *sftpServer) rename(from, to string) error {
	if _, replaces := s.client.HasExtension("posix-rename@openssh.com"); replaces {
		return s.client.PosixRename(from, to)
	}
	_ = s.client.Remove(to)
	return s.client.Rename(from, to)
}

// blameRoom asks how full the server is, because the protocol has no word for that.
func (s *sftpServer) blameRoom(err error, needed int) error {
	if _, refused := errors.AsType[*sftp.StatusError](err); refused {
		// Other uploads that failed with this one have given their room back by now.
		if disk, unknown := s.client.StatVFS(s.root); unknown == nil && disk.Bavail*disk.Frsize < uint64(needed)+8<<20 {
			return errFull
		}
	}
	return err
}

func (s *sftpServer) get(_ context.Context, name string, limit int64) ([]byte, error) {
	file, err := s.client.Open(path.Join(s.root, name))
	if err != nil {
		return nil, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	return readUpTo(file, info.Size(), min(info.Size(), limit))
}

func (s *sftpServer) list(ctx context.Context, folder string, alive func()) (map[string]int64, error) {
	sizes := map[string]int64{}
	for folders := []string{folder}; len(folders) > 0; folders = folders[1:] {
		entries, err := s.client.ReadDirContext(ctx, path.Join(s.root, folders[0]))
		if alive(); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
		for _, entry := range entries {
			if name := path.Join(folders[0], entry.Name()); entry.IsDir() {
				folders = append(folders, name)
			} else {
				sizes[name] = entry.Size()
			}
		}
		if len(sizes)+len(folders) > maxListed {
			return nil, errTooManyKept
		}
	}
	return sizes, nil
}

func (s *sftpServer) remove(_ context.Context, name string) error {
	return s.client.Remove(path.Join(s.root, name))
}

func (s *sftpServer) flush() error { return nil }

func (s *sftpServer) close() { _ = s.conn.Close() }
