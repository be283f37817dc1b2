package builtin

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// hardening keeps a service, which runs as root, from changing the system by
// accident. Devices, the network and D-Bus stay open to it.
const hardening = `NoNewPrivileges=yes
CapabilityBoundingSet=CAP_NET_BIND_SERVICE CAP_NET_RAW CAP_CHOWN CAP_DAC_OVERRIDE CAP_FOWNER CAP_SETUID CAP_SETGID CAP_KILL
ProtectSystem=strict
ProtectHome=tmpfs
PrivateTmp=yes
ProtectKernelTunables=yes
ProtectKernelModules=yes
ProtectControlGroups=yes
RestrictNamespaces=yes
RestrictSUIDSGID=yes
LockPersonality=yes
`

func (u *units) render(s service) string {
	var text strings.Builder
	line := func(format string, args ...any) { fmt.Fprintf(&text, format+"\n", args...) }
	line("%s[Unit]", u.header)
	line("Description=Service %s of the snap %s", s.name, s.snap)
	line("RequiresMountsFor=%s", quote(s.snapDir))
	line("After=network.target")
	for _, earlier := range s.after {
		line("After=%s", unitName(s.snap, earlier))
	}
	line("StartLimitBurst=%d\nStartLimitIntervalSec=%dms", startLimit, startLimitWindow.Milliseconds())

	line("\n[Service]")
	// Unlike "simple", "exec" reports a program that cannot be run.
	line("Type=%s", strings.Replace(s.daemon, "simple", "exec", 1))
	for i, command := range [][]string{s.command, s.stopCommand, s.postStopCommand} {
		if command != nil {
			// The colon keeps systemd from expanding variables once more.
			line("%s=%s", []string{"ExecStart", "ExecStop", "ExecStopPost"}[i], quote(append([]string{":" + command[0]}, command[1:]...)...))
		}
	}
	for _, variable := range s.environment {
		line("Environment=%s", quote(variable))
	}
	line("WorkingDirectory=%s", strings.ReplaceAll(s.dataDir, "%", "%%"))
	line("SyslogIdentifier=%s.%s", s.snap, s.name)
	line("Restart=%s\nRestartSec=%dms", s.restart, s.restartDelay.Milliseconds())
	line("TimeoutStartSec=%dms\nTimeoutStopSec=%dms", startTimeout.Milliseconds(), max(s.stopTimeout.Milliseconds(), 1))
	if s.daemon == "notify" {
		line("NotifyAccess=all")
	}
	if !s.classic {
		text.WriteString(hardening)
		line("TemporaryFileSystem=%s", quote(u.private+":ro"))
		line("BindReadOnlyPaths=%s", quote(s.snapDir))
		line("BindPaths=%s", quote(s.dataDir, s.commonDir))
	}
	line("\n[Install]\nWantedBy=multi-user.target")
	return text.String()
}

// quote writes words so that systemd reads back just those words.
func quote(words ...string) string {
	quoted := make([]string, len(words))
	for i, word := range words {
		var text []byte
		for _, char := range []byte(word) {
			switch {
			case char == '%':
				text = append(text, "%%"...)
			case char < ' ' || char == 0x7f || char == '"' || char == '\\':
				text = fmt.Appendf(text, `\x%02x`, char)
			default:
				text = append(text, char)
			}
		}
		quoted[i] = `"` + string(text) + `"`
	}
	return strings.Join(quoted, " ")
}

// fitsUnitFile reports whether every setting that takes a path can take this one.
func fitsUnitFile(path string) bool {
	return utf8.ValidString(path) && !strings.ContainsAny(path, `"'\:`) && !strings.ContainsFunc(path, unicode.IsControl)
}
