package notify

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"encoding/base64"
	"errors"
	"fmt"
	"mime/quotedprintable"
	"net"
	"net/smtp"
	"net/textproto"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/outbound"
)

const maxRecipients = 10

func (t *target) isMail() bool { return t.Scheme == "smtp" || t.Scheme == "smtps" }

// envelope reads ?to= and ?from=. Without the second, the mail is from the user who logs in, or else from the device.
func (t *target) envelope(device string) (from string, to []string, err error) {
	// A plus is part of an address here, and no space.
	query, err := url.ParseQuery(strings.ReplaceAll(t.RawQuery, "+", "%2B"))
	to = strings.FieldsFunc(strings.Join(query["to"], ","), func(r rune) bool { return r == ',' || r == ' ' })
	if from = query.Get("from"); from == "" && strings.Contains(t.User.Username(), "@") {
		from = t.User.Username()
	}
	from = cmp.Or(from, "webdm@"+hostLabel(device))
	isAddress := regexp.MustCompile(`^[\w.!#$%&'*+/=?^{|}~-]+@[\w.-]+$`).MatchString
	if err != nil || len(to) == 0 || len(to) > maxRecipients || slices.ContainsFunc(append([]string{from}, to...), func(a string) bool { return !isAddress(a) }) {
		return "", nil, fmt.Errorf("name 1 to %d plain e-mail addresses, as in smtp://USER:PASSWORD@mail.example.org?to=me@example.org", maxRecipients)
	}
	return from, to, nil
}

func hostLabel(device string) string {
	return cmp.Or(strings.Trim(regexp.MustCompile(`[^a-z0-9.-]+`).ReplaceAllString(strings.ToLower(device), "-"), ".-"), "localhost")
}

// mail uses TLS wherever the server offers it, and sends a password over nothing else but loopback.
func (t *target) mail(ctx context.Context, proxy outbound.Proxy, device string, message api.Notification) error {
	from, to, err := t.envelope(device)
	if err != nil {
		return err
	}
	password, logsIn := t.User.Password()
	port, secure := "25", &tls.Config{ServerName: t.Hostname()}
	if t.Scheme == "smtps" {
		port = "465"
	} else if logsIn {
		port = "587"
	}
	plain, err := proxy.Dial(ctx, new(net.Dialer), net.JoinHostPort(t.Hostname(), cmp.Or(t.Port(), port)))
	if err != nil {
		return err
	}
	defer plain.Close()
	defer context.AfterFunc(ctx, func() { _ = plain.Close() })()
	conn := plain
	if t.Scheme == "smtps" {
		conn = tls.Client(plain, secure)
	}
	client, err := smtp.NewClient(conn, t.Hostname())
	if err == nil {
		err = client.Hello(hostLabel(device))
	}
	if err != nil {
		return explainMail("the greeting", err)
	}
	if offered, _ := client.Extension("STARTTLS"); offered && t.Scheme == "smtp" {
		if err := client.StartTLS(secure); err != nil {
			return explainMail("TLS", err)
		}
	}
	if logsIn {
		if err := client.Auth(smtp.PlainAuth("", t.User.Username(), password, t.Hostname())); err != nil {
			return explainMail("the login", err)
		}
	}
	return submit(client, from, to, compose(from, to, device, message))
}

func submit(client *smtp.Client, from string, to []string, content []byte) error {
	if err := client.Mail(from); err != nil {
		return explainMail("the sender", err)
	}
	for _, recipient := range to {
		if err := client.Rcpt(recipient); err != nil {
			return explainMail("a recipient", err)
		}
	}
	body, err := client.Data()
	if err == nil {
		_, err = body.Write(content)
		err = cmp.Or(err, body.Close())
	}
	if reply, replied := errors.AsType[*textproto.Error](err); replied && reply.Code >= 500 {
		return refusal{explainMail("the message", err)}
	}
	if err != nil {
		return explainMail("the message", err)
	}
	_ = client.Quit() // The server has the message.
	return nil
}

// explainMail leaves the server's words out, since some repeat what they were sent.
func explainMail(step string, err error) error {
	if reply, replied := errors.AsType[*textproto.Error](err); replied {
		return fmt.Errorf("the mail server refused %s with the code %d", step, reply.Code)
	}
	return fmt.Errorf("%s failed: %w", step, err)
}

func compose(from string, to []string, device string, message api.Notification) []byte {
	var out bytes.Buffer
	fmt.Fprintf(&out, "From: %s\r\nTo: %s\r\nSubject: %s\r\nDate: %s\r\nMessage-ID: <%d.%d@%s>\r\n", from, strings.Join(to, ", "),
		encodeHeader(device+": "+message.Title), message.Time.Format(time.RFC1123Z), message.ID, message.Time.Unix(), hostLabel(device))
	out.WriteString("Auto-Submitted: auto-generated\r\nMIME-Version: 1.0\r\nContent-Type: text/plain; charset=utf-8\r\nContent-Transfer-Encoding: quoted-printable\r\n\r\n")
	body := quotedprintable.NewWriter(&out)
	_, _ = body.Write([]byte(cmp.Or(message.Text, message.Title) + "\n")) // A buffer takes everything.
	_ = body.Close()
	return out.Bytes()
}

// encodeHeader also encodes text that only looks encoded, which a reader would otherwise decode.
func encodeHeader(text string) string {
	if !strings.Contains(text, "=?") && !strings.ContainsFunc(text, func(r rune) bool { return r < ' ' || r > '~' }) {
		return text
	}
	// Eleven characters of four bytes still fit an encoded word's 75.
	const perWord = 11
	var words []string
	for piece := range slices.Chunk([]rune(text), perWord) {
		words = append(words, "=?utf-8?b?"+base64.StdEncoding.EncodeToString([]byte(string(piece)))+"?=")
	}
	return strings.Join(words, "\r\n ")
}
