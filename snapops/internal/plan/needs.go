package plan

import (
	"fmt"
	"slices"
	"strings"

	"webdm/snapops/internal/catalog"
	"webdm/snapops/internal/choices"
	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/model"
	"webdm/snapops/internal/snapfile"
	"webdm/snapops/internal/view"
)

// gathering collects what a file needs: snapd's own snap, its base, its providers, and theirs.
type gathering struct {
	World
	way delivery
	// coming has every snap that has been dealt with, and its file if it is in the catalogue.
	coming map[string]*catalog.Entry
	// order lists those that have a file, each after what it needs.
	order   []string
	unasked Unasked
	missing []string
	// unreachable is set when the store could not say whether it has one of the missing.
	unreachable bool
}

// deliverFile puts first what snapd would otherwise fetch by itself, and wait for in vain when offline.
func (w World) deliverFile(kind engine.Kind, name string, file *catalog.Entry) (delivery, error) {
	switch {
	case !w.Abilities.WholeSystem && file.Info.Type != "app":
		return delivery{}, model.Unsupported(w.Engine, "use for a snap of the type "+file.Info.Type)
	case !w.Abilities.WholeSystem && len(file.Components) > 0:
		return delivery{}, model.Unsupported(w.Engine, "components")
	case name != file.Info.Name && len(file.Components) > 0:
		return delivery{}, model.Refuse(model.KindUnsupported, "snapd cannot give a parallel instance its components from files: install %s from the store", name)
	}
	g := &gathering{World: w, coming: map[string]*catalog.Entry{}, way: delivery{
		version: file.Info.Version, identities: view.FileIdentities(file), confinements: map[string]string{}, origins: map[string]choices.Origin{},
	}}
	g.add(kind, name, file)
	if len(g.unasked) > 0 {
		return g.way, g.unasked
	}
	if len(g.missing) > 0 {
		store := "not to be had from the store"
		if g.unreachable {
			store = "the Snap Store does not answer"
		}
		return g.way, model.Refuse(model.KindMissingBase, "%s needs what is not installed, not in the catalogue and %s: upload %s too",
			name, store, strings.Join(g.missing, ", and "))
	}
	g.connect()
	return g.way, nil
}

func (g *gathering) add(kind engine.Kind, name string, file *catalog.Entry) {
	g.coming[name] = file
	if g.Abilities.WholeSystem {
		g.addNeeds(name, file.Info)
	}
	op := engine.Op{Kind: kind, Snap: name, File: file.Path, Assertions: file.Assertions, Unsigned: file.Unsigned}
	g.way.size += file.Size
	for _, component := range file.Components {
		op.Components = append(op.Components, component.Path)
		g.way.size += component.Size
	}
	for _, component := range file.MissingComponents {
		g.missing = append(g.missing, fmt.Sprintf("the component %s+%s", file.Info.Name, component))
	}
	g.way.steps, g.order = append(g.way.steps, op), append(g.order, name)
	g.way.confinements[name], g.way.reboots = file.Info.Confinement, g.way.reboots || MayReboot(file.Info.Type) && kind == engine.Upgrade
	g.way.origins[name] = choices.Origin{Version: file.Info.Version, Digest: file.Digest, Signed: file.Revision, Arrived: file.Arrived}
}

func (g *gathering) addNeeds(name string, info snapfile.Info) {
	if info.Type != "app" {
		return
	}
	base := view.BaseOf(info.Type, info.Base)
	if base != "core" && g.Installed["core"] == nil {
		g.need("snapd", "the snap snapd")
	}
	if base != "" {
		g.need(base, fmt.Sprintf("the snap %s (the base of %s)", base, name))
	}
	for _, plug := range info.ContentPlugs {
		// As in snapd, any snap that is installed and shares that content will do.
		shared := slices.ContainsFunc(g.Wiring.Content, func(slot engine.ContentSlot) bool { return slot.Content == plug.Content })
		if plug.DefaultProvider != "" && !shared {
			g.need(plug.DefaultProvider, fmt.Sprintf("the snap %s (which provides %s to %s)", plug.DefaultProvider, plug.Content, name))
		}
	}
}

func (g *gathering) need(name, description string) {
	if _, dealtWith := g.coming[name]; dealtWith || g.Installed[name] != nil {
		return
	}
	if file := g.file(name, "", nil); file != nil {
		g.add(engine.Install, name, file)
		return
	}
	g.coming[name] = nil
	if _, asked := g.Store[name]; !asked {
		g.unasked = append(g.unasked, name)
	} else if listing, err := g.lookup(name); listing == nil {
		g.missing, g.unreachable = append(g.missing, description), g.unreachable || err != nil
	}
}

// connect joins content plugs to their default providers where one of the two is unsigned,
// since snapd then has no publisher's word to go by and leaves them apart.
func (g *gathering) connect() {
	for _, name := range g.order {
		file, steps := g.coming[name], len(g.way.steps)
		for _, plug := range file.Info.ContentPlugs {
			if slot, unsigned := g.slotFor(plug); slot != "" && (unsigned || file.Unsigned) && g.isNew(name, plug) {
				g.way.steps = append(g.way.steps, engine.Op{Kind: engine.Connect, Snap: name, Plug: plug.Name, Slot: slot})
			}
		}
		// Its services began without the content.
		if len(g.way.steps) > steps {
			g.way.steps = append(g.way.steps, restartIfAny(name))
		}
	}
}

// isNew leaves out a plug that the owner may have disconnected, unless its provider is only now coming.
func (g *gathering) isNew(name string, plug snapfile.ContentPlug) bool {
	installed := g.Installed[name]
	return installed == nil || g.coming[plug.DefaultProvider] != nil || installed.Meta.Name != "" && !slices.Contains(installed.Meta.ContentPlugs, plug)
}

func (g *gathering) slotFor(plug snapfile.ContentPlug) (slot string, unsigned bool) {
	provider := plug.DefaultProvider
	if file := g.coming[provider]; file != nil && g.Abilities.WholeSystem {
		if i := slices.IndexFunc(file.Info.ContentSlots, func(slot snapfile.ContentSlot) bool { return slot.Content == plug.Content }); i >= 0 {
			return provider + ":" + file.Info.ContentSlots[i].Name, file.Unsigned
		}
	}
	for _, offered := range g.Wiring.Content {
		if installed := g.Installed[provider]; installed != nil && offered.Snap == provider && offered.Content == plug.Content {
			return provider + ":" + offered.Name, installed.Unsigned
		}
	}
	return "", false
}
