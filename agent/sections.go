package agent

import (
	"iter"
	"maps"
	"reflect"

	"webdm/agent/internal/platform/outbound"
	"webdm/agent/internal/platform/service"
	"webdm/agent/internal/platform/settings"
	"webdm/agent/internal/services/data"
	"webdm/agent/internal/services/device"
	"webdm/agent/internal/services/feed"
	"webdm/agent/internal/services/fleet"
	"webdm/agent/internal/services/packages"
	"webdm/agent/internal/services/peers"
	"webdm/agent/internal/services/pinning"
	"webdm/agent/internal/services/underlay"
	"webdm/internal/bytesize"
)

// The settings of the services that Config has a field for.
type (
	// PackagesConfig is the settings of snap management.
	PackagesConfig = packages.Settings
	// DeviceConfig is the settings of the device's facts, power and time.
	DeviceConfig = device.Settings
	// MDNSConfig is the settings of mDNS.
	MDNSConfig = peers.Settings
	// FeedConfig is the settings of the pilet feed.
	FeedConfig = feed.Settings
	// PinsConfig is the settings of Dat pinning.
	PinsConfig = pinning.Settings
	// UnderlayConfig is the settings of the Underlay package server.
	UnderlayConfig = underlay.Settings
	// DataConfig is the settings of the data API.
	DataConfig = data.Settings
	// FleetConfig is the settings of fleet management, which is off without a URL.
	FleetConfig = fleet.Settings
	// ProxyConfig is the settings of the proxy on the way out.
	ProxyConfig = outbound.Settings
)

// Size is a number of bytes. As text it takes forms such as 1024, 500MB and 1.5 GiB.
type Size = bytesize.Size

// sections gives each service with a pointer to its settings, through which c can be changed.
// They are in the field of c that is tagged with their section, or else in c.unlisted.
func (c *Config) sections(definitions []service.Definition) iter.Seq2[service.Definition, any] {
	return func(yield func(service.Definition, any) bool) {
		for _, definition := range definitions {
			if !yield(definition, c.section(definition)) {
				return
			}
		}
	}
}

func (c *Config) section(definition service.Definition) any {
	name, fresh := definition.NewSettings()
	if name == "" {
		return fresh
	}
	for field, value := range reflect.ValueOf(c).Elem().Fields() {
		if field.Tag.Get("yaml") == name {
			return value.Addr().Interface()
		}
	}
	// A Config is copied by value, so neither the map nor what it points to is changed in place.
	if kept := c.unlisted[name]; kept != nil {
		overwrite(fresh, kept)
	}
	unlisted := map[string]any{}
	maps.Copy(unlisted, c.unlisted)
	unlisted[name], c.unlisted = fresh, unlisted
	return fresh
}

// overwrite copies between two pointers to the same type of settings.
func overwrite(target, source any) {
	reflect.ValueOf(target).Elem().Set(reflect.ValueOf(source).Elem())
}

// fields lists every setting, the services' too, for changing c.
func (c *Config) fields() settings.Fields {
	fields := settings.Of(c)
	for definition, section := range c.sections(c.definitions()) {
		name, _ := definition.NewSettings()
		fields.Add(name, section)
	}
	return fields
}
