package storage

import (
	"path/filepath"
	"strings"
	"sync"
)

// openDBs lets Freeze reach every database of a state directory, whichever service opened it.
var (
	openDBs  sync.Map
	freezing sync.Mutex
)

// Freeze runs work while no database under dir can commit. Services add a file before the record that
// names it and remove it after, so all that the records name is on disk meanwhile.
func Freeze(dir string, work func() error) error {
	freezing.Lock()
	defer freezing.Unlock()
	for open := range openDBs.Range {
		if db := open.(*DB); strings.HasPrefix(db.path, dir+string(filepath.Separator)) {
			db.writing.Lock()
			defer db.writing.Unlock()
		}
	}
	return work()
}
