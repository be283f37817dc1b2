package plan

import (
	"fmt"

	"webdm/snapops/internal/model"
)

// The statuses of a model.Result that are not a job's.
const (
	Waiting = "waiting"
	Skipped = "skipped"
)

// UpdateAll lists each snap that has an update or is getting one, webdm last, since its upgrade restarts it.
func UpdateAll(packages []model.Package, unattended bool) []model.Result {
	var results, last []model.Result
	for _, p := range packages {
		if !p.UpdateAvailable && p.Status != model.StatusUpdating {
			continue
		}
		if p.Name == model.Self {
			last = append(last, Turn(p, unattended))
		} else {
			results = append(results, Turn(p, unattended))
		}
	}
	return append(results, last...)
}

// Turn says what an update-all should do about a package as it is now.
func Turn(p model.Package, unattended bool) model.Result {
	result := model.Result{Package: p.Name, Status: Skipped}
	switch {
	case p.Status == model.StatusUpdating:
		result.Status, result.Job = model.JobRunning, p.Job
	case p.Revision == "":
		result.Message = "it has been removed"
	case p.Held:
		result.Message = "its updates are held"
	case !p.UpdateAvailable:
		result.Message = "it has no update any more"
	case p.UpdateRejected:
		result.Message = fmt.Sprintf("version %s was rolled back before", p.UpdateVersion)
	case p.Disabled:
		result.Message = "it is disabled"
	case unattended && p.AskFirst:
		result.Message = "its owner wants to be asked first"
	// An unattended run stands in for snapd's own, which a fleet counts on to follow a channel.
	case p.ManagedBy != "" && (!unattended || p.Channel == ""):
		result.Message = "the " + p.ManagedBy + " manages it"
	default:
		result.Status = Waiting
	}
	return result
}
