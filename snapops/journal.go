package snapops

import (
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"webdm/snapops/atomicfile"
	"webdm/snapops/internal/engine"
)

// journalFormat is the version of every file that the journal writes.
const journalFormat = 1

// record is a job on disk, with all that is needed to resume it. Its slices are replaced, never edited.
type record struct {
	Format int `json:"format"`
	Job
	// Snaps are all that the job keeps busy.
	Snaps []string `json:"snaps,omitempty"`
	// Steps are those still to do, and Done counts the others.
	Steps []engine.Op `json:"steps,omitempty"`
	Done  int         `json:"done,omitempty"`
	// Refs are the engine's IDs of the job's changes.
	Refs      []string `json:"refs,omitempty"`
	Guard     *guard   `json:"guard,omitempty"`
	Cancelled bool     `json:"cancelled,omitempty"`
}

// choice is what is remembered about one snap.
type choice struct {
	// Rejected lists versions that were rolled back.
	Rejected []string   `json:"rejected,omitempty"`
	UI       UIOverride `json:"ui,omitzero"`
}

// choices is replaced, never edited.
type choices map[string]choice

type choicesFile struct {
	Format int     `json:"format"`
	Snaps  choices `json:"snaps"`
}

// journal keeps a file for each job, and one for the choices.
type journal struct {
	dir string
	log *slog.Logger
	// writing keeps an older state from being written after a newer one.
	writing sync.Mutex
}

var errNewerFormat = errors.New("a newer webdm wrote it: upgrade webdm again")

func openJournal(dir string, log *slog.Logger) (*journal, error) {
	j := &journal{dir: dir, log: log}
	// Services that run as other users have to pass through to the builtin engine's files.
	return j, errors.Join(atomicfile.PrepareDir(dir, 0o755), atomicfile.PrepareDir(j.jobsDir(), 0o700))
}

func (j *journal) jobsDir() string          { return filepath.Join(j.dir, "jobs") }
func (j *journal) jobPath(id string) string { return filepath.Join(j.jobsDir(), id+".json") }
func (j *journal) choicesPath() string      { return filepath.Join(j.dir, "choices.json") }

// readFile treats a damaged file as missing: the engine holds the truth, and snaps must stay manageable.
func (j *journal) readFile(path string, into any) (found bool, err error) {
	text, err := os.ReadFile(path)
	if errors.Is(err, os.ErrNotExist) {
		return false, nil
	}
	var head struct{ Format int }
	if err == nil && json.Unmarshal(text, &head) == nil && head.Format > journalFormat {
		return false, fmt.Errorf("cannot read %s, which has format %d: %w", path, head.Format, errNewerFormat)
	}
	if err == nil {
		err = json.Unmarshal(text, into)
	}
	if err != nil {
		j.log.Error("a damaged file is passed over", "file", path, "error", err)
	}
	return err == nil, nil
}

func (j *journal) writeFile(path string, value any) error {
	text, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return atomicfile.Write(path, text, 0o600)
}

func (j *journal) readJobs() ([]*job, error) {
	files, err := os.ReadDir(j.jobsDir())
	if err != nil {
		return nil, err
	}
	var jobs []*job
	for _, file := range files {
		next := &job{ended: make(chan struct{})}
		found, err := j.readFile(filepath.Join(j.jobsDir(), file.Name()), &next.record)
		if err != nil {
			return nil, err
		}
		if found && file.Name() == next.ID+".json" {
			close(next.ended)
			jobs = append(jobs, next)
		}
	}
	slices.SortFunc(jobs, func(a, b *job) int { return jobNumber(a.ID) - jobNumber(b.ID) })
	return jobs, nil
}

func (j *journal) writeJob(r record) error {
	r.Format = journalFormat
	return j.writeFile(j.jobPath(r.ID), r)
}

func (j *journal) readChoices() (choices, error) {
	var file choicesFile
	_, err := j.readFile(j.choicesPath(), &file)
	return file.Snaps, err
}

// choose edits what is remembered about a snap, on disk first.
func (m *Manager) choose(name string, edit func(*choice)) error {
	m.journal.writing.Lock()
	defer m.journal.writing.Unlock()
	m.mu.Lock()
	next := choices{}
	maps.Copy(next, m.choices)
	m.mu.Unlock()
	before := next[name]
	after := choice{Rejected: slices.Clone(before.Rejected), UI: before.UI}
	edit(&after)
	if after.UI == before.UI && slices.Equal(after.Rejected, before.Rejected) {
		return nil
	}
	if next[name] = after; after.UI == (UIOverride{}) && len(after.Rejected) == 0 {
		delete(next, name)
	}
	if err := m.journal.writeFile(m.journal.choicesPath(), choicesFile{Format: journalFormat, Snaps: next}); err != nil {
		return err
	}
	m.mu.Lock()
	m.choices = next
	m.mu.Unlock()
	m.changed()
	return nil
}
