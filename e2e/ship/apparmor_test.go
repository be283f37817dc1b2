//go:build e2e

package ship

import (
	"regexp"
	"slices"
	"strings"
)

// policy is the rules of an AppArmor profile about sending on the system bus, and about reading files.
type policy struct {
	// calls has a rule's conditions by name. One that is missing matches anything.
	calls           []map[string]*regexp.Regexp
	reads, refusals []*regexp.Regexp
}

var (
	comment   = regexp.MustCompile(`(?m)(^|\s)#.*$`)
	busRule   = regexp.MustCompile(`(?ms)^\s*dbus\b\s*(\([^)]*\)|send|receive)?(.*?),\s*$`)
	condition = regexp.MustCompile(`\b(bus|path|interface|member)=("[^"]*"|\S+)`)
	fileRule  = regexp.MustCompile(`(?m)^\s*(?:audit )?(deny )?(?:owner )?"?([/@][^\s"]*)"?\s+(\w*r\w*),\s*$`)
	variables = strings.NewReplacer("@{PROC}/", "/proc/", "@{pid}", "[0-9]*", "@{tid}", "[0-9]*", "@{run}/", "/run/", "@{sys}/", "/sys/", "@{etc_ro}/", "/etc/")
)

func parsePolicy(profile string) (p policy) {
	profile = variables.Replace(comment.ReplaceAllString(profile, ""))
	for _, rule := range busRule.FindAllStringSubmatch(profile, -1) {
		// Every daemon that webdm calls is the system's own here, and so unconfined.
		if rule[1] != "" && !strings.Contains(rule[1], "send") || strings.Contains(rule[2], "label=") && !strings.Contains(rule[2], "unconfined") {
			continue
		}
		conditions := map[string]*regexp.Regexp{}
		for _, match := range condition.FindAllStringSubmatch(rule[2], -1) {
			conditions[match[1]] = globPattern(strings.Trim(match[2], `"`))
		}
		p.calls = append(p.calls, conditions)
	}
	for _, rule := range fileRule.FindAllStringSubmatch(profile, -1) {
		// The variables that are left name the snap's own folders.
		if strings.Contains(rule[2], "@{") {
			continue
		}
		if rule[1] != "" {
			p.refusals = append(p.refusals, globPattern(rule[2]))
		} else {
			p.reads = append(p.reads, globPattern(rule[2]))
		}
	}
	return p
}

func globPattern(glob string) *regexp.Regexp {
	pattern := strings.NewReplacer("/**", "/[^/].*", "**", ".*", "/*", "/[^/]+", "*", "[^/]*", "?", "[^/]", "{", "(?:", "}", ")", ",", "|", ".", `\.`, "+", `\+`).Replace(glob)
	return regexp.MustCompile("^(?:" + pattern + ")$")
}

func (p policy) allowCall(call busCall) bool {
	for _, conditions := range p.calls {
		holds := true
		for name, value := range map[string]string{"bus": "system", "path": call.Path, "interface": call.Interface, "member": call.Member} {
			holds = holds && (conditions[name] == nil || conditions[name].MatchString(value))
		}
		if holds {
			return true
		}
	}
	return false
}

func (p policy) allowReading(path string) bool {
	matches := func(pattern *regexp.Regexp) bool { return pattern.MatchString(path) }
	return slices.ContainsFunc(p.reads, matches) && !slices.ContainsFunc(p.refusals, matches)
}
