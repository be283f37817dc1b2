package auth

import (
	"errors"
	"os"
	"path/filepath"

	bolt "go.etcd.io/bbolt"

	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/storage"
)

// CodeMark is the same for every way to type a code, and does not show it.
func CodeMark(code string) string { return hashSecret(foldCode(code)) }

// OfferRecovery lets a code pair one admin within an hour, whoever else is one. It pairs only if spend succeeds first.
func (s *Service) OfferRecovery(code string, spend func() error) {
	s.offer(code, pairingCode{scopes: []string{string(route.Admin)}, spend: spend}, firstCodeLifetime)
}

// CarryOver adds the tokens and accounts of one state directory to another's. Neither may be in use. Of two
// accounts with one name, the one that is carried over stays, since its password is the newer.
func CarryOver(fromStateDir, toStateDir string) error {
	source := filepath.Join(fromStateDir, folder, dbName)
	if _, err := os.Stat(source); errors.Is(err, os.ErrNotExist) {
		return nil
	}
	from, to := New(Options{Dir: filepath.Dir(source)}), New(Options{Dir: filepath.Join(toStateDir, folder)})
	if err := from.Open(); err != nil {
		return err
	}
	defer from.Close()
	if err := to.Open(); err != nil {
		return err
	}
	defer to.Close()
	return to.db.Update(func(tx *bolt.Tx) error {
		carried := change{addTokens: from.tokens}
		for name, account := range from.accounts {
			carried.removeTokens = append(carried.removeTokens, to.sessionsOf(name)...)
			if err := storage.PutJSON(tx.Bucket([]byte(accountsBucket)), name, account); err != nil {
				return err
			}
		}
		return carried.write(tx)
	})
}
