package agent

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"

	"webdm/agent/internal/platform/ownsnap"
	"webdm/internal/confined"
)

// GuardSnapUpgrade runs a step of the guard that the hooks of webdm's snap keep over its own upgrades: note, save,
// judge or accept. The hooks of a later release run these steps with this release's program.
func GuardSnapUpgrade(ctx context.Context, step string) error {
	if snapCommon() == "" {
		return errors.New("this is for the hooks of the webdm snap, and works only there")
	}
	// Settings that cannot be read must not stand in the way of the "snap set" that mends them.
	config, err := LoadConfig("", nil)
	if err != nil {
		config = DefaultConfig()
	}
	switch upgrade := config.ownUpgrade(); step {
	case "note":
		return upgrade.Note(ctx)
	case "save":
		return upgrade.Save()
	case "judge":
		return upgrade.Judge(ctx, func() bool {
			services, _ := confined.Snapctl(ctx, "services", "webdm.agent")
			return bytes.Contains(services, []byte("disabled"))
		})
	case "accept":
		return upgrade.Accept()
	}
	return fmt.Errorf("there is no step %q", step)
}

func (c *Config) ownUpgrade() ownsnap.Upgrade {
	host, port, _ := net.SplitHostPort(c.Listen)
	if address := net.ParseIP(host); host == "" || address.IsUnspecified() {
		host = "127.0.0.1"
	}
	return ownsnap.Upgrade{
		Dir: filepath.Join(snapCommon(), "refresh"), StateDir: c.StateDir, HealthURL: "http://" + net.JoinHostPort(host, port) + "/healthz",
		Revision: os.Getenv("SNAP_REVISION"), Program: filepath.Join(os.Getenv("SNAP"), "bin", "webdm"),
		Ready: c.Packages.Ready, Settle: c.Packages.Settle,
	}
}

// finishUndoneUpgrade lets the agent start whatever comes of it, so that its owner can still reach it.
func (c *Config) finishUndoneUpgrade() {
	if snapCommon() == "" {
		return
	}
	if undone, err := c.ownUpgrade().GoBack(); err != nil {
		c.logger().Error("cannot put back the state from before an upgrade that failed", "error", err)
	} else if undone {
		c.logger().Warn("an upgrade of webdm failed, and the state from before it is back")
	}
}
