package main

import (
	"bytes"
	"fmt"
	"go/types"
	"log"
	"strings"
)

// uses collects Go source that depends on everything that a release promised.
type uses struct {
	imports map[string]bool
	// values checks the constants when the test runs, and declarations the rest when it compiles.
	values, declarations bytes.Buffer
}

func (u *uses) declare(format string, args ...any) {
	fmt.Fprintf(&u.declarations, "_ "+format+"\n", args...)
}

// spell writes a type as another program would have to.
func (u *uses) spell(t types.Type) string {
	return types.TypeString(t, func(p *types.Package) string {
		u.imports[p.Path()] = true
		return p.Name()
	})
}

func (u *uses) ofPackage(p *types.Package) {
	u.imports[p.Path()] = true
	fmt.Fprintf(&u.declarations, "\n// %s\nvar (\n", p.Path())
	for _, short := range p.Scope().Names() {
		object, name := p.Scope().Lookup(short), p.Name()+"."+short
		if !object.Exported() {
			continue
		}
		switch object := object.(type) {
		case *types.Const:
			if basic, ok := object.Type().(*types.Basic); !ok || basic.Info()&types.IsUntyped == 0 {
				u.declare("%s = %s", u.spell(object.Type()), name)
			} else if basic.Info()&types.IsString != 0 {
				u.declare("anyString = %s", name)
			} else {
				u.declare("anyNumber = %s", name)
			}
			fmt.Fprintf(&u.values, "unchanged(t, %q, %[1]s == %s)\n", name, object.Val().ExactString())
		case *types.Var:
			u.declare("*%s = &%s", u.spell(object.Type()), name)
		case *types.Func:
			if object.Signature().TypeParams() != nil {
				log.Fatalf("cannot record %s, which is generic", name)
			}
			u.declare("%s = %s", u.spell(object.Type()), name)
		case *types.TypeName:
			u.ofType(name, object.Type())
		}
	}
	u.declarations.WriteString(")\n")
}

func (u *uses) ofType(name string, t types.Type) {
	u.declare("%s", name)
	if types.Comparable(t) {
		u.declare("map[%s]bool", name)
	}
	switch underlying := t.Underlying().(type) {
	case *types.Struct:
		for field := range underlying.Fields() {
			if field.Exported() {
				// A literal needs the field itself: one that is promoted from an embedded struct would not do.
				u.declare("*%s = &(&%s{%s: *new(%[1]s)}).%[3]s", u.spell(field.Type()), name, field.Name())
			}
		}
	case *types.Interface:
		// Both ways round, since a new method would break those who implement it.
		u.declare("%s = *new(%s)", name, u.spell(underlying))
		u.declare("%s = *new(%s)", u.spell(underlying), name)
		return
	default:
		u.declare("= (*%s)((*%s)(nil))", u.spell(underlying), name)
	}
	ofValues := types.NewMethodSet(t)
	for method := range types.NewMethodSet(types.NewPointer(t)).Methods() {
		if m := method.Obj(); m.Exported() {
			receiver := "*" + name
			if ofValues.Lookup(m.Pkg(), m.Name()) != nil {
				receiver = name
			}
			u.declare("interface{ %s%s } = *new(%s)", m.Name(), strings.TrimPrefix(u.spell(m.Type()), "func"), receiver)
		}
	}
}
