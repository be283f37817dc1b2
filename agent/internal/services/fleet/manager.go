package fleet

import (
	"context"
	"encoding/json"

	"webdm/snapops"
)

// Manager is what the service uses of a snapops.Manager. A benchmark puts thousands of stand-ins behind it.
type Manager interface {
	Engine() string
	SetManaged(manager string, names []string)
	List(context.Context, snapops.Filter) ([]snapops.Package, snapops.StoreState, error)
	Get(ctx context.Context, name string, filter snapops.Filter) (snapops.Package, error)
	Local(name string) (snapops.Package, bool)
	Settings(ctx context.Context, name string) (map[string]json.RawMessage, error)

	Do(context.Context, snapops.Request) (snapops.Job, error)
	Wait(ctx context.Context, id string) (snapops.Job, error)
	Job(id string) (snapops.Job, error)
	Jobs() []snapops.Job

	Catalog() []snapops.CatalogFile
	BeginUpload() *snapops.Upload
	DeleteFile(name string) error
}
