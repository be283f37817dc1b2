package sharing

import (
	"crypto/rand"
	"crypto/subtle"
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/route"
	"webdm/snapops"
)

const (
	// offerLife is long enough to fetch a base and a large app over poor Wi-Fi. A file that has begun may finish.
	offerLife = time.Hour
	maxOffers = 32
	maxSnaps  = 32
)

type offer struct {
	secret  string
	bundles []snapops.Bundle
	expires time.Time
	// maker is the lease of the token that made it, with which it ends.
	maker *route.Lease
}

func isAssertions(name string) bool { return strings.HasSuffix(name, ".assert") }

func (s *Service) share(w http.ResponseWriter, r *http.Request) error {
	var wanted struct {
		Name string `json:"name"`
	}
	if err := route.ReadJSON(r, &wanted); err != nil {
		return err
	}
	manager, err := s.needs.Snaps(r.Context())
	if err != nil {
		return err
	}
	first, err := manager.Bundle(r.Context(), wanted.Name)
	if err != nil {
		return err
	}
	made := offer{secret: rand.Text(), bundles: []snapops.Bundle{first}, expires: time.Now().Add(offerLife), maker: route.LeaseOf(r.Context())}
	for i := 0; i < len(made.bundles); i++ {
		for _, name := range made.bundles[i].Needs {
			if len(made.bundles) == maxSnaps || slices.ContainsFunc(made.bundles, func(other snapops.Bundle) bool { return other.Name == name }) {
				continue
			}
			// The other device may have what this one cannot give, and says so when it installs if it has not.
			if needed, err := manager.Bundle(r.Context(), name); err == nil {
				made.bundles = append(made.bundles, needed)
			}
		}
	}
	s.mu.Lock()
	s.offers = append(s.offers[max(0, len(s.offers)+1-maxOffers):], made)
	s.mu.Unlock()

	share := api.Share{
		Name: first.Name, Version: first.Version, ExpiresAt: made.maker.Cap(time.Now(), made.expires).UTC(), Links: []string{},
		Signed: slices.ContainsFunc(first.Files, func(file snapops.BundleFile) bool { return isAssertions(file.Name) }),
	}
	for _, origin := range s.env.Origins() {
		// On the other device, that name would be the other device.
		if !strings.HasPrefix(origin, "http://localhost:") && len(share.Links) < maxLinks {
			share.Links = append(share.Links, origin+sharesPath+"/"+made.secret)
		}
	}
	route.Describe(r, "offered "+first.Name+" "+first.Version+" to another device")
	return route.JSON(w, http.StatusCreated, share)
}

func (s *Service) offered(r *http.Request) ([]snapops.Bundle, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, one := range s.offers {
		if subtle.ConstantTimeCompare([]byte(one.secret), []byte(r.PathValue("secret"))) == 1 && time.Now().Before(one.expires) && one.maker.Valid() {
			return one.bundles, nil
		}
	}
	return nil, route.NotFound("the offer has run out, or its device has restarted: offer the snap again")
}

func (s *Service) list(w http.ResponseWriter, r *http.Request) error {
	bundles, err := s.offered(r)
	if err != nil {
		return err
	}
	snaps := make([]api.SharedSnap, len(bundles))
	for i, bundle := range bundles {
		snaps[i] = api.SharedSnap{Name: bundle.Name, Version: bundle.Version}
		for _, file := range bundle.Files {
			snaps[i].Files = append(snaps[i].Files, api.SharedFile{Name: file.Name, Size: file.Size})
		}
	}
	return route.JSON(w, http.StatusOK, snaps)
}

func (s *Service) send(w http.ResponseWriter, r *http.Request) error {
	bundles, err := s.offered(r)
	if err != nil {
		return err
	}
	for _, bundle := range bundles {
		for _, file := range bundle.Files {
			if bundle.Name == r.PathValue("snap") && file.Name == r.PathValue("file") {
				return sendFile(w, file)
			}
		}
	}
	return route.NotFound("the offer has no such file")
}

func sendFile(w http.ResponseWriter, file snapops.BundleFile) error {
	content, err := file.Open()
	if err != nil {
		return route.Conflict("%s has changed since it was offered: offer the snap again", file.Name)
	}
	defer content.Close()
	w.Header().Set("Content-Type", "application/octet-stream")
	w.Header().Set("Content-Length", strconv.FormatInt(file.Size, 10))
	w.Header().Set("Cache-Control", "no-store")
	_, _ = io.Copy(w, content) // The reader sees that a short one is short.
	return nil
}
