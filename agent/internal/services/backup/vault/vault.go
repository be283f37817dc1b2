package vault

import (
	"cmp"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/backup/target"
	"webdm/internal/lazy"
	"webdm/internal/order"
)

// The kinds of error that a vault gives, beside those of its target.
const (
	KindMissing = "target-missing"
	KindDamaged = "backup-damaged"
)

const (
	format        = 1
	markName      = "README.txt"
	backupsFolder = "backups"
	// Latest stands for the ID of the newest backup.
	Latest = "latest"

	maxSummary = 1 << 20
	maxPieces  = 2_000_000
	maxList    = maxPieces * 64
)

// markText tells whoever finds the folder how to get the files back without webdm.
const markText = `These are encrypted backups of a device that runs webdm. To unpack one without webdm, put its recovery
key in key.txt, choose a list from the folder "backups", and run this here:

    while read -r piece; do age -d -i key.txt "$piece"; done <backups/ID.list | tar -xz -C /somewhere
`

// Vault is the backups of one key on one target.
type Vault struct {
	target *target.Target
	key    Key
	folder string
	// naming keys the hash of each piece, and signing that of each summary.
	naming, signing []byte
	// Distrusted names stored pieces that were found damaged. A new backup sends their content again.
	Distrusted []string
}

func newVault(on *target.Target, key Key) *Vault {
	return &Vault{target: on, key: key, folder: key.Folder() + "/", naming: key.derive("naming"), signing: key.derive("signing")}
}

// Create makes the key's folder on the target, or leaves the one that is there. Either way it proves that it can write.
func Create(ctx context.Context, on *target.Target, key Key) error {
	if err := on.Put(ctx, key.Folder()+"/"+markName, []byte(markText)); err != nil {
		return err
	}
	if err := on.Flush(ctx); err != nil {
		return err
	}
	v, err := Open(ctx, on, key)
	if err == nil {
		_, err = v.ids(ctx)
	}
	return err
}

// Open refuses a target that lacks the key's folder, as the empty mount point of a disk does.
func Open(ctx context.Context, on *target.Target, key Key) (*Vault, error) {
	v := newVault(on, key)
	_, err := on.Get(ctx, v.folder+markName, 1)
	switch {
	case errors.Is(err, fs.ErrNotExist) && key.identity != nil:
		return nil, route.Errorf(http.StatusNotFound, KindMissing,
			"the target %s has no backups for this recovery key, which would be in its folder %s: check the key, and that the disk is mounted", on, key.Folder())
	case errors.Is(err, fs.ErrNotExist):
		return nil, route.Errorf(http.StatusBadGateway, KindMissing,
			"the target %s has lost its folder %s: mount its disk or, if it was emptied on purpose, set the target again", on, key.Folder())
	}
	return v, err
}

// summary is the file that makes a backup count. It is written last and removed first.
type summary struct {
	Format int `json:"format"`
	api.StoredBackup
	// List is the SHA-256 of the list of pieces.
	List string `json:"list"`
	// Files gives the first piece and the number of pieces of each file that came with a digest, by a keyed hash of that.
	Files map[string][2]int `json:"files,omitempty"`
}

type signed struct {
	Summary   json.RawMessage `json:"summary"`
	Signature []byte          `json:"signature"`
}

// idForm begins with a serial number, which orders the backups whatever the clock said.
var idForm = lazy.Regexp(`^(\d{1,9})-\d{8}-\d{6}$`)

func serial(id string) int {
	digits, _, _ := strings.Cut(id, "-")
	number, _ := strconv.Atoi(digits)
	return number
}

func (v *Vault) indexName(id, extension string) string {
	return v.folder + backupsFolder + "/" + id + extension
}

// ids lists the backups, newest first.
func (v *Vault) ids(ctx context.Context) (ids []string, err error) {
	files, err := v.target.List(ctx, v.folder+backupsFolder)
	for name := range files {
		if id, ok := strings.CutSuffix(strings.TrimPrefix(name, v.indexName("", "")), ".json"); ok && idForm().MatchString(id) {
			ids = append(ids, id)
		}
	}
	order.Sort(ids, func(a, b string) int { return cmp.Or(serial(b)-serial(a), strings.Compare(b, a)) })
	return ids, err
}

// List gives the backups, newest first. One whose summary cannot be trusted is marked as damaged.
func (v *Vault) List(ctx context.Context) ([]api.StoredBackup, error) {
	ids, err := v.ids(ctx)
	if err != nil {
		return nil, err
	}
	backups := []api.StoredBackup{}
	for _, id := range ids {
		found, err := v.summary(ctx, id)
		switch {
		case isKind(err, KindDamaged):
			backups = append(backups, api.StoredBackup{ID: id, Damaged: true})
		case err == nil:
			backups = append(backups, found.StoredBackup)
		case !isKind(err, route.KindNotFound):
			return nil, err
		}
	}
	return backups, nil
}

func (v *Vault) summary(ctx context.Context, id string) (found summary, err error) {
	unknown := route.NotFound(`the target has no backup %q: see "webdm backups list"`, id)
	if id == Latest {
		ids, err := v.ids(ctx)
		if err != nil || len(ids) == 0 {
			return found, cmp.Or[error](err, route.NotFound("the target has no backup yet"))
		}
		id = ids[0]
	}
	if !idForm().MatchString(id) {
		return found, unknown
	}
	text, err := v.target.Get(ctx, v.indexName(id, ".json"), maxSummary)
	if errors.Is(err, fs.ErrNotExist) {
		return found, unknown
	}
	if err != nil {
		return found, err
	}
	var file signed
	if json.Unmarshal(text, &file) != nil || !hmac.Equal(file.Signature, keyedHash(v.signing, file.Summary)) || json.Unmarshal(file.Summary, &found) != nil || found.ID != id {
		return found, damaged(id, "its summary is not as the device wrote it")
	}
	if found.Format > format {
		return found, route.BadRequest("the backup %s is from webdm %s, in a newer format: upgrade webdm first", id, found.Version)
	}
	return found, nil
}

// load gives a backup's summary and its pieces in order.
func (v *Vault) load(ctx context.Context, id string) (found summary, pieces []piece, err error) {
	if found, err = v.summary(ctx, id); err != nil {
		return found, nil, err
	}
	text, err := v.target.Get(ctx, v.indexName(found.ID, ".list"), maxList)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return found, nil, err
	}
	if hashOf(text) != found.List {
		return found, nil, damaged(found.ID, "its list of pieces is missing or changed")
	}
	for name := range strings.FieldsSeq(string(text)) {
		p, _ := parsePiece(name)
		pieces = append(pieces, p)
	}
	return found, pieces, nil
}

// commit makes the pieces durable, and then the list, and then the summary.
func (v *Vault) commit(ctx context.Context, made summary, pieces []piece) error {
	var list []byte
	for _, p := range pieces {
		list = append(append(list, p.name()...), '\n')
	}
	made.Format, made.List = format, hashOf(list)
	text, _ := json.Marshal(made)
	file, _ := json.Marshal(signed{text, keyedHash(v.signing, text)})
	err := v.target.Put(ctx, v.indexName(made.ID, ".list"), list)
	if err == nil {
		err = v.target.Flush(ctx)
	}
	if err == nil {
		err = v.target.Put(ctx, v.indexName(made.ID, ".json"), file)
	}
	if err == nil {
		err = v.target.Flush(ctx)
	}
	return err
}

func hashOf(text []byte) string {
	sum := sha256.Sum256(text)
	return hex.EncodeToString(sum[:])
}

func (v *Vault) idOf(plain []byte) pieceID { return pieceID(keyedHash(v.naming, plain)) }

func damaged(id, format string, args ...any) *route.Error {
	return route.Errorf(http.StatusUnprocessableEntity, KindDamaged, "the backup %s is damaged: %s", id, fmt.Sprintf(format, args...))
}

func isKind(err error, kind string) bool {
	failure, ok := errors.AsType[*route.Error](err)
	return ok && failure.Kind == kind
}

// Prune removes all but the newest backups, and then every piece that none of those needs.
func (v *Vault) Prune(ctx context.Context, keep int) error {
	ids, err := v.ids(ctx)
	if err != nil {
		return err
	}
	needed := map[piece]bool{}
	var kept []string
	for _, id := range ids {
		if len(kept) == keep {
			if err := v.target.Remove(ctx, v.indexName(id, ".json")); err != nil {
				return err
			}
			continue
		}
		// A backup that cannot be read stops the pruning, since its pieces are not known. It goes once it is old enough.
		_, pieces, err := v.load(ctx, id)
		if err != nil {
			return err
		}
		for _, p := range pieces {
			needed[p] = true
		}
		kept = append(kept, id)
	}
	if len(kept) == 0 {
		return nil
	}
	files, err := v.target.List(ctx, strings.TrimSuffix(v.folder, "/"))
	for name := range files {
		if err == nil && v.isLeftover(name, kept, needed) {
			err = v.target.Remove(ctx, name)
		}
	}
	return err
}

// isLeftover is true only for names of our own making, so that nothing else in the folder is ever removed.
func (v *Vault) isLeftover(name string, kept []string, needed map[piece]bool) bool {
	name, partial := strings.CutSuffix(name, target.PartialSuffix)
	if p, ok := parsePiece(strings.TrimPrefix(name, v.folder)); ok {
		return partial || !needed[p]
	}
	id, extension, _ := strings.Cut(strings.TrimPrefix(name, v.indexName("", "")), ".")
	return idForm().MatchString(id) && (partial || extension == "list" && !slices.Contains(kept, id))
}
