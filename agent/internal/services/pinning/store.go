package pinning

import (
	"encoding/hex"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	bolt "go.etcd.io/bbolt"

	"webdm/agent/internal/platform/storage"
	"webdm/agent/internal/services/pinning/merkle"
	"webdm/snapops/atomicfile"
)

const (
	pinsBucket   = "pins"
	quotasBucket = "quotas"
	// trashBucket names the folders still to be deleted. No other folder ever
	// is, so a lost database costs no archive.
	trashBucket = "trash"
)

var format = storage.Format{Buckets: []string{pinsBucket, quotasBucket, trashBucket}}

// pin is one account's interest in one archive, and its record on disk.
type pin struct {
	// Account is empty for the device's own pins, made with a token or on the control socket.
	Account   string    `json:"account"`
	Key       string    `json:"key"`
	Name      string    `json:"name,omitempty"`
	Domains   []string  `json:"domains,omitempty"`
	CreatedAt time.Time `json:"created_at"`

	// id is the record's key, which rises with each new pin.
	id  string
	key merkle.Key
}

// storedQuota is the record of an account with a quota of its own.
type storedQuota struct {
	Account string `json:"account"`
	Bytes   int64  `json:"bytes"`
}

// quotaKey has a prefix because the device's own account has an empty name, which no key may be.
func quotaKey(account string) string { return "account:" + account }

// folderName keeps the secret key out of paths, which show in errors.
func folderName(key merkle.Key) string {
	discovery := key.Discovery()
	return hex.EncodeToString(discovery[:])
}

func (s *Service) archiveDir(folder string) string {
	return filepath.Join(s.options.Dir, "archives", folder)
}

func load(db *storage.DB) (pins []pin, quotas map[string]int64, err error) {
	quotas = map[string]int64{}
	err = db.View(func(tx *bolt.Tx) error {
		return errors.Join(
			storage.EachJSON(tx.Bucket([]byte(pinsBucket)), func(id string, p pin) (err error) {
				if p.key, err = parseKey(p.Key); err != nil {
					return fmt.Errorf("the record of pin %s is damaged", id)
				}
				p.id = id
				pins = append(pins, p)
				return nil
			}),
			storage.EachJSON(tx.Bucket([]byte(quotasBucket)), func(_ string, quota storedQuota) error {
				quotas[quota.Account] = quota.Bytes
				return nil
			}))
	})
	return pins, quotas, err
}

// putPin gives a new pin its id.
func putPin(tx *bolt.Tx, p *pin) error {
	bucket := tx.Bucket([]byte(pinsBucket))
	if p.id == "" {
		number, err := bucket.NextSequence()
		if err != nil {
			return err
		}
		p.id = fmt.Sprintf("%016x", number)
	}
	return errors.Join(storage.PutJSON(bucket, p.id, p), tx.Bucket([]byte(trashBucket)).Delete([]byte(folderName(p.key))))
}

func deletePin(tx *bolt.Tx, p pin, wasLast bool) error {
	if err := tx.Bucket([]byte(pinsBucket)).Delete([]byte(p.id)); err != nil || !wasLast {
		return err
	}
	return storage.PutJSON(tx.Bucket([]byte(trashBucket)), folderName(p.key), struct{}{})
}

// putQuota deletes the record for 0 bytes.
func putQuota(tx *bolt.Tx, account string, bytes int64) error {
	bucket := tx.Bucket([]byte(quotasBucket))
	if bytes == 0 {
		return bucket.Delete([]byte(quotaKey(account)))
	}
	return storage.PutJSON(bucket, quotaKey(account), storedQuota{account, bytes})
}

func (s *Service) emptyTrash() error {
	var folders []string
	err := s.db.View(func(tx *bolt.Tx) error {
		return tx.Bucket([]byte(trashBucket)).ForEach(func(folder, _ []byte) error {
			folders = append(folders, string(folder))
			return nil
		})
	})
	if err != nil || len(folders) == 0 {
		return err
	}
	for _, folder := range folders {
		if err := os.RemoveAll(s.archiveDir(folder)); err != nil {
			return err
		}
	}
	if err := atomicfile.SyncDir(s.archiveDir("")); err != nil && !errors.Is(err, os.ErrNotExist) {
		return err
	}
	return s.db.Update(func(tx *bolt.Tx) (err error) {
		for _, folder := range folders {
			err = errors.Join(err, tx.Bucket([]byte(trashBucket)).Delete([]byte(folder)))
		}
		return err
	})
}
