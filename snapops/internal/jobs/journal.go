package jobs

import (
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"webdm/internal/order"
	"webdm/snapops/atomicfile"
	"webdm/snapops/internal/model"
	"webdm/snapops/internal/statefile"
)

func (q *Queue) path(id string) string { return filepath.Join(q.config.Dir, id+".json") }

func number(id string) int {
	number, _ := strconv.Atoi(id)
	return number
}

func (q *Queue) readJournal() error {
	if err := atomicfile.PrepareDir(q.config.Dir, 0o700); err != nil {
		return err
	}
	files, err := os.ReadDir(q.config.Dir)
	if err != nil {
		return err
	}
	for _, file := range files {
		next := &Job{queue: q, ended: make(chan struct{})}
		found, err := statefile.Read(filepath.Join(q.config.Dir, file.Name()), &next.record, q.config.Log)
		if err != nil {
			return err
		}
		if found && file.Name() == next.record.ID+".json" {
			close(next.ended)
			q.jobs = append(q.jobs, next)
		}
	}
	order.Sort(q.jobs, func(a, b *Job) int { return number(a.record.ID) - number(b.record.ID) })
	return nil
}

func (q *Queue) write(r Record) error {
	r.Format = statefile.Format
	return statefile.Write(q.path(r.ID), r)
}

func (q *Queue) trimHistory() {
	var dropped []string
	q.mu.Lock()
	excess := len(q.jobs) - MaxEnded
	q.jobs = slices.DeleteFunc(q.jobs, func(j *Job) bool {
		drop := len(dropped) < excess && j.record.Status != model.JobRunning
		if drop {
			dropped = append(dropped, j.record.ID)
		}
		return drop
	})
	q.mu.Unlock()
	for _, id := range dropped {
		_ = os.Remove(q.path(id)) // What stays is dropped again after the next start.
	}
}
