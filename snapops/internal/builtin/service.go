package builtin

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"time"

	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/snapfile"
)

// The times and the limit on starts are those of a service under snapd.
const (
	startTimeout        = 90 * time.Second
	defaultStopTimeout  = 30 * time.Second
	defaultRestartDelay = 100 * time.Millisecond
	startLimit          = 5
	startLimitWindow    = 10 * time.Second

	maxServices         = 100
	maxStopTimeout      = 10 * time.Minute
	maxEnvironmentBytes = 128 << 10

	oneshot = "oneshot"
)

// A runner runs services. Calls for one snap never overlap, apart from state and logs.
type runner interface {
	// check refuses a service that this runner cannot run.
	check(s service) error
	// prune stops and forgets each service of a snap that is not, just so, in keep.
	prune(ctx context.Context, snap string, keep []service) error
	// define is prune, and then makes services known without starting them.
	define(ctx context.Context, snap string, services []service) error
	// start and stop do nothing to a service that is in that state already.
	start(ctx context.Context, s service) error
	stop(ctx context.Context, s service) error
	state(ctx context.Context, snap, name string) (engine.ServiceState, error)
	logs(ctx context.Context, query engine.LogQuery, names []string, emit func(engine.LogLine) error) error
	outlivesAgent() bool
	close() error
}

// A service is a daemon of one revision, with all that it takes to run it.
type service struct {
	snap, name string
	// wanted says whether it should run, after a reboot too.
	wanted bool

	snapDir, dataDir, commonDir           string
	command, stopCommand, postStopCommand []string
	environment                           []string
	classic                               bool
	daemon, restart                       string
	restartDelay, stopTimeout             time.Duration
	// after names the snap's services that start first.
	after []string
}

// sameProgram reports whether a running s could pass for other.
func (s service) sameProgram(other service) bool {
	s.wanted = other.wanted
	return reflect.DeepEqual(s, other)
}

// services gives those of an enabled snap, in the order to start them.
func (s *snap) services() ([]service, error) {
	if !s.installed() || s.Disabled {
		return nil, nil
	}
	apps := s.info.Services()
	if len(apps) > maxServices {
		return nil, fmt.Errorf("%s has more than %d services", s.name, maxServices)
	}
	services := make([]service, len(apps))
	for i, app := range apps {
		var err error
		if services[i], err = s.service(app); err != nil {
			return nil, fmt.Errorf("the service %s cannot run: %w", app.Name, err)
		}
		for _, other := range apps {
			if slices.Contains(app.After, other.Name) || slices.Contains(other.Before, app.Name) {
				services[i].after = append(services[i].after, other.Name)
			}
		}
	}
	return inStartOrder(services)
}

func inStartOrder(waiting []service) (ordered []service, err error) {
	for len(waiting) > 0 {
		ready := slices.IndexFunc(waiting, func(s service) bool {
			return !slices.ContainsFunc(waiting, func(other service) bool { return slices.Contains(s.after, other.name) })
		})
		if ready < 0 {
			return nil, fmt.Errorf("the service %s cannot run: before and after form a circle", waiting[0].name)
		}
		ordered = append(ordered, waiting[ready])
		waiting = slices.Delete(waiting, ready, ready+1)
	}
	return ordered, nil
}

var restartConditions = map[string]string{
	"": "on-failure", "on-failure": "on-failure", "on-success": "on-success", "on-abnormal": "on-abnormal",
	"on-abort": "on-abort", "on-watchdog": "on-watchdog", "always": "always", "never": "no", "no": "no",
}

func (s *snap) service(app snapfile.App) (result service, err error) {
	result = service{
		snap: s.name, name: app.Name, wanted: s.Wanted[app.Name], classic: s.info.Confinement == "classic",
		snapDir: s.path(s.Current), dataDir: s.path(dataDir, s.Current), commonDir: s.path(dataDir, commonDir),
		daemon: app.Daemon, restart: restartConditions[app.RestartCondition],
	}
	switch {
	case app.Timer != "" || app.DaemonScope == "user" || app.Daemon == "dbus":
		return result, fmt.Errorf("timers, user services and D-Bus services need snapd: %w", engine.ErrUnsupported)
	case !slices.Contains([]string{"simple", "forking", "notify", oneshot}, app.Daemon):
		return result, fmt.Errorf("its daemon type %.40q is unknown", app.Daemon)
	case result.restart == "":
		return result, fmt.Errorf("its restart-condition %.40q is unknown", app.RestartCondition)
	case strings.TrimSpace(app.Command) == "":
		return result, fmt.Errorf("it has no command")
	case app.Daemon == oneshot:
		result.restart = "no"
	}
	variables, err := s.environment(app)
	if err != nil {
		return result, err
	}
	for _, name := range slices.Sorted(maps.Keys(variables)) {
		result.environment = append(result.environment, name+"="+variables[name])
	}
	var errs [5]error
	result.command, errs[0] = commandLine(app.Command, app.CommandChain, result.snapDir, variables)
	result.stopCommand, errs[1] = commandLine(app.StopCommand, app.CommandChain, result.snapDir, variables)
	result.postStopCommand, errs[2] = commandLine(app.PostStopCommand, app.CommandChain, result.snapDir, variables)
	result.restartDelay, errs[3] = duration("restart-delay", app.RestartDelay, defaultRestartDelay)
	result.stopTimeout, errs[4] = duration("stop-timeout", app.StopTimeout, defaultStopTimeout)
	result.stopTimeout = min(result.stopTimeout, maxStopTimeout)
	return result, cmp.Or(errs[:]...)
}

func duration(field, text string, fallback time.Duration) (time.Duration, error) {
	length, err := time.ParseDuration(cmp.Or(strings.TrimSpace(text), "0"))
	if err != nil || length < 0 {
		return 0, fmt.Errorf("its %s %.40q is not a time like 10s", field, text)
	}
	return cmp.Or(length, fallback), nil
}

// environment takes nothing from the agent's own, which may hold secrets.
func (s *snap) environment(app snapfile.App) (map[string]string, error) {
	data, common := s.path(dataDir, s.Current), s.path(dataDir, commonDir)
	variables := map[string]string{
		"PATH": "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin", "LANG": "C.UTF-8", "HOME": data,
		"SNAP": s.path(s.Current), "SNAP_NAME": s.name, "SNAP_INSTANCE_NAME": s.name, "SNAP_INSTANCE_KEY": "",
		"SNAP_VERSION": s.info.Version, "SNAP_REVISION": s.Current, "SNAP_ARCH": snapfile.HostArch(), "SNAP_LIBRARY_PATH": "",
		"SNAP_DATA": data, "SNAP_COMMON": common, "SNAP_USER_DATA": data, "SNAP_USER_COMMON": common,
	}
	budget := maxEnvironmentBytes
	for _, variable := range slices.Concat(s.info.Environment, app.Environment) {
		if variables[variable.Name] = expand(variable.Value, variables, &budget); budget < 0 {
			return nil, fmt.Errorf("its environment is larger than %d KiB", maxEnvironmentBytes>>10)
		}
	}
	return variables, nil
}

// expand stops replacing once the budget is spent, since values can double at each step.
func expand(text string, variables map[string]string, budget *int) string {
	*budget -= len(text)
	return os.Expand(text, func(name string) string {
		if *budget -= len(variables[name]); *budget < 0 {
			return ""
		}
		return variables[name]
	})
}

// commandLine splits at spaces, as snapd does. No shell sees it.
func commandLine(command string, chain []string, snapDir string, variables map[string]string) (words []string, err error) {
	fields := strings.Fields(command)
	if len(fields) == 0 {
		return nil, nil
	}
	for _, program := range append(slices.Clone(chain), fields[0]) {
		inside := strings.TrimLeft(strings.TrimPrefix(program, "$SNAP/"), "/")
		if !filepath.IsLocal(inside) || filepath.Clean(inside) == "." {
			return nil, fmt.Errorf("its program %.200q is not in the snap", program)
		}
		words = append(words, filepath.Join(snapDir, inside))
	}
	budget := maxEnvironmentBytes
	for _, argument := range fields[1:] {
		if expanded := expand(argument, variables, &budget); expanded != "" {
			words = append(words, expanded)
		}
	}
	if budget < 0 {
		return nil, fmt.Errorf("its command is longer than %d KiB", maxEnvironmentBytes>>10)
	}
	return words, nil
}
