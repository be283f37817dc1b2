package pinning

import (
	"cmp"
	"errors"
	"net/http"

	"webdm/agent/internal/api"
	"webdm/agent/internal/services/pinning/merkle"
	"webdm/agent/internal/services/pinning/replica"
)

// Pins lists every account's pins in order of addition. Sites is left empty,
// since it depends on who asks.
func (s *Service) Pins() []api.Pin {
	all := []api.Pin{}
	for _, p := range s.pinsWhere(func(pin) bool { return true }) {
		all = append(all, s.describe(p))
	}
	return all
}

// describeFor adds the addresses that work for the sender of r.
func (s *Service) describeFor(r *http.Request, pins ...pin) []api.Pin {
	s.domains.refresh(pins)
	described := make([]api.Pin, len(pins))
	for i, p := range pins {
		described[i] = s.describe(p)
		described[i].Sites = s.siteURLs(r, p)
	}
	return described
}

// archive returns nil for one that has just been unpinned.
func (s *Service) archive(key merkle.Key) *replica.Archive {
	s.mu.Lock()
	defer s.mu.Unlock()
	if found := s.archives[key]; found != nil {
		return found.Archive
	}
	return nil
}

func (s *Service) describe(p pin) api.Pin {
	out := api.Pin{
		Key: p.Key, URL: datURL(p.key), Account: p.Account, Name: p.Name, Domains: append([]string{}, p.Domains...),
		CreatedAt: p.CreatedAt, DiskUsage: s.diskUsage(p.key), Sites: []string{}, Peers: []api.PinPeer{},
	}
	var status replica.Status
	var manifestProblem error
	if archive := s.archive(p.key); archive != nil {
		status = archive.Status()
		if files, _ := archive.Drive(); files != nil {
			manifest := files.Manifest()
			out.Title, out.Description, manifestProblem = manifest.Title, manifest.Description, manifest.Problem
		}
	}
	out.State, out.Reason = s.stateOf(p, status)
	out.Version, out.Files, out.Bytes, out.HeldBytes = status.Version, status.Files, status.Bytes, status.HeldBytes
	out.Downloaded, out.Uploaded = status.Downloaded, status.Uploaded
	for _, peer := range status.Peers {
		out.Peers = append(out.Peers, api.PinPeer(peer))
	}
	if status.LastError != nil {
		out.LastError, out.LastErrorAt = status.LastError.Error(), status.LastErrorAt.UTC()
	}
	if warning := cmp.Or(s.network.ports().trouble, manifestProblem); warning != nil {
		out.Warning = warning.Error()
	}
	return out
}

func (s *Service) stateOf(p pin, status replica.Status) (state, reason string) {
	overQuota, isOverQuota := errors.AsType[overQuotaError](status.Paused)
	switch {
	case status.Failed != nil:
		return api.PinFailed, status.Failed.Error()
	case isOverQuota:
		return api.PinPaused, s.explainOverQuota(p, overQuota.wanted)
	case status.Paused != nil:
		return api.PinPaused, status.Paused.Error()
	case status.Whole:
		return api.PinSynced, ""
	case !status.Found:
		return api.PinSearching, "no peer has offered this archive yet: share it on this network, or add a peer to the pins.peers setting. " +
			"An archive of the newer hyper:// protocol is never found"
	case len(status.Peers) == 0:
		return api.PinWaiting, "no peer is connected: the rest is fetched when one that has it appears"
	}
	return api.PinSyncing, ""
}
