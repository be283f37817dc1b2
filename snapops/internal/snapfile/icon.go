package snapfile

import (
	"errors"
	"io/fs"
	"path"
	"slices"
	"strings"
)

const maxIconBytes = 1 << 20

// iconExtensions are those that browsers show, best first.
var iconExtensions = []string{".svg", ".png", ".webp", ".jpg", ".jpeg", ".gif", ".ico"}

func readIcon(files tree) ([]byte, error) {
	for _, dir := range []string{"meta/gui", "meta"} {
		names, err := files.list(dir)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
		for _, extension := range iconExtensions {
			i := slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, "icon"+extension) })
			if i < 0 {
				continue
			}
			icon, err := files.readFile(path.Join(dir, names[i]), maxIconBytes)
			if err == nil && len(icon) > 0 {
				return icon, nil
			}
			if err != nil && !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, errTooLarge) {
				return nil, err
			}
		}
	}
	return nil, nil
}
