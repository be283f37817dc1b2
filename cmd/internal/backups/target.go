package backups

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"sync"

	"github.com/spf13/cobra"

	"webdm/agent/client"
	"webdm/cmd/internal/cli"
	"webdm/cmd/internal/failure"
)

// sourceFlags describe a target and a key. Secrets come from files, so that they stay out of the list of processes.
type sourceFlags struct {
	target                                             client.BackupTarget
	passwordFile, sshKeyFile, secretFile, recoveryFile string
	// source reads the files, once.
	source func() (client.BackupSource, error)
}

// addTo gives cmd the flags, with --from for a target that is not the device's own.
func (f *sourceFlags) addTo(c *cli.Program, cmd *cobra.Command) *cobra.Command {
	cmd.Flags().StringVar(&f.target.URL, "from", "", "the `URL` of a target other than the device's own")
	return f.addLoginTo(c, cmd)
}

func (f *sourceFlags) addLoginTo(c *cli.Program, cmd *cobra.Command) *cobra.Command {
	flags := cmd.Flags()
	flags.StringVar(&f.recoveryFile, "recovery-key", "", "the `file` that holds the recovery key; - is standard input")
	flags.StringVar(&f.target.HostKey, "host-key", "", "SFTP: the server's `fingerprint`")
	flags.StringVar(&f.sshKeyFile, "ssh-key", "", "SFTP: the `file` of a private key")
	flags.StringVar(&f.passwordFile, "password-file", "", "SFTP: the `file` that holds the password")
	flags.StringVar(&f.target.AccessKey, "access-key", "", "S3: the access key's `ID`")
	flags.StringVar(&f.secretFile, "secret-key-file", "", "S3: the `file` that holds the secret key")
	flags.StringVar(&f.target.Region, "region", "", "S3: the `region`, if it is not us-east-1")
	f.source = sync.OnceValues(func() (source client.BackupSource, err error) {
		target, inputTaken := f.target, false
		for text, file := range map[*string]string{&source.RecoveryKey: f.recoveryFile, &target.Password: f.passwordFile, &target.SSHKey: f.sshKeyFile, &target.SecretKey: f.secretFile} {
			if file == "" {
				continue
			}
			if file == "-" && inputTaken {
				return source, failure.Usagef("only one secret can come from standard input")
			}
			inputTaken = inputTaken || file == "-"
			if *text, err = c.ReadSmallText(file); err != nil {
				return source, err
			}
			if *text == "" {
				return source, fmt.Errorf("%s is empty", file)
			}
		}
		if strings.HasPrefix(target.URL, ".") && len(c.Devices()) == 0 {
			target.URL, err = filepath.Abs(target.URL)
		}
		if target.URL != "" {
			source.Target = &target
		} else if target != (client.BackupTarget{}) {
			err = failure.Usagef("a login needs its target: add --from")
		}
		return source, err
	})
	return cmd
}

func withHostKeyHint(err error) error {
	if refusal, ok := errors.AsType[*client.Error](err); ok && refusal.Kind == "unknown-host-key" {
		return fmt.Errorf("%w, with --host-key", err)
	}
	return err
}

func targetCommand(c *cli.Program) *cobra.Command {
	var to sourceFlags
	var newKey bool
	cmd := c.Command("target URL", "Set the target: /FOLDER, sftp://USER@HOST/FOLDER or https://HOST/BUCKET", cobra.ExactArgs(1), func(ctx context.Context, s *cli.Session, _ []string) error {
		source, err := to.source()
		if err != nil {
			return err
		}
		plan, err := s.SetBackupTarget(ctx, client.BackupTargetRequest{Target: *source.Target, RecoveryKey: source.RecoveryKey, NewKey: newKey})
		if err != nil {
			return withHostKeyHint(err)
		}
		return s.Show(plan, func() {
			s.Remark("Backups go to %s, into the folder %s.", plan.Target, plan.Folder)
			if plan.RecoveryKey != "" {
				s.Remark("Only this recovery key opens them. The device does not keep it, so store it somewhere else now:")
				s.Line("%s", plan.RecoveryKey)
			}
		})
	})
	cmd.PreRunE = func(_ *cobra.Command, args []string) error {
		if to.target.URL = args[0]; args[0] == "" {
			return failure.Usagef("the target's URL is empty")
		}
		return nil
	}
	cmd.Flags().BoolVar(&to.target.SameDisk, "same-disk", false, "allow a folder on the device's own disk")
	cmd.Flags().BoolVar(&newKey, "new-key", false, "make a new recovery key; earlier backups keep the old one")
	return to.addLoginTo(c, cmd)
}
