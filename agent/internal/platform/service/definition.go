package service

import (
	"context"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/storage"
)

// Definition is a Spec of any type, so that one list can hold them all.
// Wherever a method takes settings, they are a pointer such as NewSettings gives.
type Definition interface {
	// NewSettings gives the section's name, and a pointer to a fresh copy of its defaults.
	NewSettings() (section string, settings any)
	// Normalise runs the Spec's Validate.
	Normalise(settings any) error
	// Diagnose runs the Spec's CheckMachine, if the service is switched on.
	Diagnose(settings any) []api.Finding
	// Claim gives the Spec's Files.
	Claim() storage.Files
	// Make gives a service that is not open yet.
	Make(env Env, settings any) Instance
}

// Instance is a service with its Spec's functions bound to it. None of them is nil, but Transfer and Alerts can be.
type Instance struct {
	Service
	Enabled bool
	Store   storage.Store
	Check   func(context.Context) []api.Finding
	Metrics func(context.Context, Metrics)
	Alerts  func(context.Context) ([]Alert, error)
	// Transfer is set for a service that adds to a full backup.
	Transfer *Transfer
}

// Transfer is a Spec's Export, CheckImport and Import, bound to its service.
type Transfer struct {
	Export      func(context.Context, ExportOptions, Emit) error
	CheckImport func(context.Context, ImportRequest) error
	Import      func(context.Context, ImportRequest) (jobID string, err error)
}

// NewSettings implements Definition.
func (s Spec[C, S]) NewSettings() (string, any) { return s.Section, &s.Defaults }

// Normalise implements Definition.
func (s Spec[C, S]) Normalise(settings any) error {
	if s.Validate == nil {
		return nil
	}
	return s.Validate(settings.(*C))
}

// Diagnose implements Definition.
func (s Spec[C, S]) Diagnose(settings any) []api.Finding {
	if s.CheckMachine == nil || !s.enabled(settings) {
		return nil
	}
	return s.CheckMachine(*settings.(*C))
}

// Claim implements Definition.
func (s Spec[C, S]) Claim() storage.Files { return s.Files }

// Make implements Definition.
func (s Spec[C, S]) Make(env Env, settings any) Instance {
	made := s.New(env, *settings.(*C))
	if (s.Snapshot == nil) != (len(s.Files.Paths) == 0) {
		panic("internal error: the " + made.Routes().Name + " service must declare both Files and Snapshot, or neither")
	}
	return Instance{
		Service:  made,
		Enabled:  s.enabled(settings),
		Transfer: s.transfer(made),
		Alerts:   s.alerts(made),
		Store: storage.Store{Files: s.Files, Snapshot: func(into *storage.Snapshot) error {
			if s.Snapshot == nil {
				return nil
			}
			return s.Snapshot(made, into)
		}},
		Check: func(ctx context.Context) []api.Finding {
			if s.Check == nil {
				return nil
			}
			return s.Check(made, ctx)
		},
		Metrics: func(ctx context.Context, to Metrics) {
			if s.Metrics != nil {
				s.Metrics(made, ctx, to)
			}
		},
	}
}

func (s Spec[C, S]) transfer(made S) *Transfer {
	if (s.Export == nil) != (s.Import == nil) {
		panic("internal error: the " + made.Routes().Name + " service must declare both Export and Import, or neither")
	}
	if s.Export == nil {
		return nil
	}
	return &Transfer{
		Export: func(ctx context.Context, options ExportOptions, emit Emit) error {
			return s.Export(made, ctx, options, emit)
		},
		Import: func(ctx context.Context, request ImportRequest) (string, error) { return s.Import(made, ctx, request) },
		CheckImport: func(ctx context.Context, request ImportRequest) error {
			if s.CheckImport == nil {
				return nil
			}
			return s.CheckImport(made, ctx, request)
		},
	}
}

func (s Spec[C, S]) alerts(made S) func(context.Context) ([]Alert, error) {
	if s.Alerts == nil {
		return nil
	}
	return func(ctx context.Context) ([]Alert, error) { return s.Alerts(made, ctx) }
}

func (s Spec[C, S]) enabled(settings any) bool { return s.Enabled == nil || s.Enabled(*settings.(*C)) }
