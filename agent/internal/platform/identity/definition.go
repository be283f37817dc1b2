package identity

import (
	"context"
	"fmt"
	"path/filepath"

	"webdm/agent/internal/platform/auth"
	"webdm/agent/internal/platform/service"
	"webdm/agent/internal/platform/storage"
)

// Settings is the settings of the device's identity, and of the way back in.
type Settings struct {
	// FollowHardware has a card that is started on other hardware take a new ID, key and tokens. Switch it off
	// where the hardware changes by design, as for a virtual machine that moves between hosts.
	FollowHardware bool `yaml:"follow_hardware"`
	// RecoveryFolders lists the places of the boot partition, at whose top the agent looks for `webdm-recovery.txt`.
	RecoveryFolders []string `yaml:"recovery_folders"`
	// RecoveryMounts lists the folders under which a mounted disk, such as a USB stick, is searched for that file too.
	RecoveryMounts []string `yaml:"recovery_mounts"`
}

func (c *Settings) validate() error {
	for name, folders := range map[string][]string{"recovery_folders": c.RecoveryFolders, "recovery_mounts": c.RecoveryMounts} {
		for _, folder := range folders {
			if !filepath.IsAbs(folder) {
				return fmt.Errorf("identity.%s cannot have %q: give each folder's full path", name, folder)
			}
		}
	}
	return nil
}

// Needs is what the service takes from the rest of the agent.
type Needs struct {
	// State gives the identity that this run began with, and what went wrong in settling it.
	State    func() (State, error)
	Accounts func(context.Context) (*auth.Service, error)
	// Audit fails if the entry was not kept.
	Audit func(who, what string) error
	// CheckIdle refuses while a restart would interrupt a job.
	CheckIdle func(context.Context) error
	Restart   func()
}

// Define declares the service.
func Define(needs Needs) service.Definition {
	return service.Spec[Settings, *Service]{
		Section: "identity",
		Defaults: Settings{
			FollowHardware:  true,
			RecoveryFolders: []string{"/boot/firmware", "/boot", "/boot/efi", "/run/mnt/ubuntu-seed"},
			RecoveryMounts:  []string{"/media", "/run/media", "/mnt"},
		},
		Validate: (*Settings).validate,
		New:      func(env service.Env, c Settings) *Service { return &Service{env: env, settings: c, needs: needs} },
		Files:    storage.Files{Paths: []string{inheritedFile}, Identity: []string{inheritedFile}},
		Snapshot: func(_ *Service, into *storage.Snapshot) error { return into.Link(inheritedFile) },
		Check:    (*Service).check,
	}
}
