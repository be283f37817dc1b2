package plan

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/window"
	"webdm/internal/usertext"
	"webdm/snapops"
)

const (
	maxFileBytes = 256 << 10
	maxSnaps     = 200
	maxFeeds     = 32
	maxStages    = 20
	lowerCase    = "abcdefghijklmnopqrstuvwxyz"
	alphanumeric = lowerCase + "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789"
)

// File is what the owner of a fleet writes.
type File struct {
	Group  string
	State  State
	Stages []int
}

// Parse reads a YAML or JSON file. An error names its line.
func Parse(source io.Reader) (File, error) {
	file := File{State: State{Snaps: map[string]Snap{}, Feeds: map[string]Feed{}}, Stages: []int{100}}
	top, err := readDocument(source)
	if err != nil {
		return file, err
	}
	p := &parser{budget: maxNodes}
	var absent *yaml.Node
	p.fields(top, "the file", map[string]func(*yaml.Node){
		"group": func(node *yaml.Node) { file.Group = p.name(node, "group") },
		"snaps": func(node *yaml.Node) {
			p.entries(node, "snaps", maxSnaps, func(key, value *yaml.Node) { file.State.Snaps[p.snapName(key)] = p.snap(key, value) })
		},
		"absent": func(node *yaml.Node) { absent = node },
		"feeds": func(node *yaml.Node) {
			p.entries(node, "feeds", maxFeeds, func(key, value *yaml.Node) { file.State.Feeds[p.name(key, "feed")] = p.feed(key, value) })
		},
		"window": func(node *yaml.Node) {
			parsed, err := window.Parse(p.text(node, "window"))
			if file.State.Window = parsed.String(); err != nil {
				p.fail(node, "%v", err)
			}
		},
		"stages": func(node *yaml.Node) { file.Stages = p.stages(node) },
	})
	for _, node := range p.items(absent, "absent", maxSnaps) {
		name := p.snapName(node)
		if _, wanted := file.State.Snaps[name]; wanted {
			p.fail(node, "%s is under both snaps and absent: take it out of one", name)
		}
		file.State.Absent = append(file.State.Absent, name)
	}
	slices.Sort(file.State.Absent)
	file.State.Absent = slices.Compact(file.State.Absent)
	if len(file.State.Snaps) > maxSnaps || len(file.State.Feeds) > maxFeeds {
		p.fail(top, "the file has more than the limit of %d snaps or %d feeds", maxSnaps, maxFeeds)
	}
	if file.Group == "" {
		p.fail(top, `the file names no group: add a line such as "group: shops"`)
	}
	if stored, _ := json.Marshal(file.State); len(stored) > maxFileBytes {
		p.fail(top, "the desired state is over the limit of %d KiB", maxFileBytes>>10)
	}
	return file, p.err
}

func readDocument(source io.Reader) (*yaml.Node, error) {
	text, err := io.ReadAll(io.LimitReader(usertext.Reader(source), maxFileBytes+1))
	if err != nil {
		return nil, err
	}
	if len(text) > maxFileBytes {
		return nil, fmt.Errorf("the file is over the limit of %d KiB", maxFileBytes>>10)
	}
	var top *yaml.Node
	for decoder := yaml.NewDecoder(bytes.NewReader(text)); ; {
		var document yaml.Node
		switch err := decoder.Decode(&document); {
		case errors.Is(err, io.EOF) && top == nil:
			return nil, errors.New(`line 1: the file is empty: begin with a line such as "group: shops"`)
		case errors.Is(err, io.EOF):
			return top, nil
		case err != nil:
			return nil, usertext.ExplainYAML(string(text), err)
		case isNull(document.Content[0]):
		case top != nil:
			return nil, fmt.Errorf("line %d: a second document begins: give each group a file of its own", document.Line)
		default:
			top = document.Content[0]
		}
	}
}

func (p *parser) name(node *yaml.Node, what string) string {
	name, err := ParseName(p.text(node, what))
	if err != nil {
		p.fail(node, "the %s %v", what, err)
	}
	return name
}

func (p *parser) snapName(node *yaml.Node) string {
	name := strings.ToLower(p.text(node, "a snap's name"))
	if !snapops.ValidName(name) {
		p.fail(node, "%.80q is not a snap's name: use 2 to 40 letters, digits and inner hyphens", name)
	}
	return name
}

func (p *parser) snap(key, node *yaml.Node) (snap Snap) {
	if node.Kind == yaml.ScalarNode && !isNull(node) {
		p.fail(node, `write %s: {version: "1.0"} or %[1]s: {channel: stable}, or list it under absent`, key.Value)
	}
	p.fields(node, key.Value, map[string]func(*yaml.Node){
		"version": func(node *yaml.Node) { snap.Version = p.word(node, "version", alphanumeric+":.+~-", "1.0") },
		"channel": func(node *yaml.Node) {
			snap.Channel = strings.ToLower(p.word(node, "channel", alphanumeric+"._/-", "stable"))
		},
		"classic": func(node *yaml.Node) {
			if node.Decode(&snap.Classic) != nil {
				p.fail(node, "classic must be true or false")
			}
		},
		"settings": func(node *yaml.Node) {
			snap.Settings = map[string]json.RawMessage{}
			p.settings(node, "", snap.Settings)
		},
	})
	if snap.Version != "" && snap.Channel != "" {
		p.fail(key, "%s has both a version and a channel: a channel's version changes, so give one", key.Value)
	}
	return snap
}

func (p *parser) word(node *yaml.Node, what, allowed, example string) string {
	word := p.text(node, what)
	if word == "" || len(word) > 64 || strings.Trim(word, allowed) != "" {
		p.fail(node, "%.80q is not a %s: use one such as %s", word, what, example)
	}
	return word
}

// settings flattens sections, so that the options beside a named one are left alone.
func (p *parser) settings(node *yaml.Node, prefix string, into map[string]json.RawMessage) {
	p.entries(node, "settings", maxNodes, func(key, value *yaml.Node) {
		option := prefix + strings.ToLower(p.word(key, "snap's option", alphanumeric+".-", "server.port"))
		switch _, twice := into[option]; {
		case twice:
			p.fail(key, "%s is set twice", option)
		case strings.Count(option, ".") >= maxDepth:
			p.fail(key, "the settings nest deeper than the limit of %d levels", maxDepth)
		case value.Kind == yaml.MappingNode && len(value.Content) > 0:
			p.settings(value, option+".", into)
		default:
			into[option], _ = json.Marshal(p.value(value, 0))
		}
	})
}

func (p *parser) feed(key, node *yaml.Node) (feed Feed) {
	p.fields(node, key.Value, map[string]func(*yaml.Node){
		"upstream": func(node *yaml.Node) {
			feed.Upstream = p.text(node, "upstream")
			if parsed, err := url.Parse(feed.Upstream); err != nil || parsed.Host == "" || parsed.Scheme != "http" && parsed.Scheme != "https" {
				p.fail(node, "the upstream is not a URL such as https://feed.example.org/api/v1/pilet")
			}
		},
		"credentials": func(node *yaml.Node) { feed.Credentials = p.text(node, "credentials") },
		"ca":          func(node *yaml.Node) { feed.CA = p.text(node, "ca") },
		"interval": func(node *yaml.Node) {
			err := (*api.Seconds)(&feed.Interval).UnmarshalJSON([]byte(p.text(node, "interval")))
			if err != nil || feed.Interval <= 0 {
				p.fail(node, "the interval is not a length of time such as 10m or 6h")
			}
		},
	})
	if feed.Upstream == "" {
		p.fail(key, "the feed %s has no upstream: give the URL that it mirrors", key.Value)
	}
	return feed
}

func (p *parser) stages(node *yaml.Node) (stages []int) {
	last := 0
	for _, item := range p.items(node, "stages", maxStages) {
		percent, err := strconv.Atoi(strings.TrimSpace(strings.TrimSuffix(p.text(item, "a stage"), "%")))
		if err != nil || percent <= last || percent > 100 {
			p.fail(item, "stages are whole percentages that rise, such as [10, 50, 100]")
		}
		stages, last = append(stages, percent), percent
	}
	if last < 100 {
		stages = append(stages, 100)
	}
	return stages
}
