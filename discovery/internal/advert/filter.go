package advert

import (
	"math"
	"reflect"

	"github.com/grandcat/zeroconf"
	"golang.org/x/net/bpf"

	"webdm/discovery/internal/wire"
)

// worthWaking is a socket filter, which sees the UDP header and then the message.
// zeroconf has no use for responses or questions for a host, and would answer a
// one-shot query to everyone but its sender. Waking it for them delays our answers.
var worthWaking = []bpf.Instruction{
	bpf.LoadAbsolute{Off: 0, Size: 2}, // the source port
	bpf.JumpIf{Cond: bpf.JumpNotEqual, Val: wire.Port, SkipTrue: 9},
	bpf.LoadAbsolute{Off: 10, Size: 1}, // the flags, whose first marks a response
	bpf.JumpIf{Cond: bpf.JumpBitsSet, Val: 0x80, SkipTrue: 7},
	bpf.LoadAbsolute{Off: 12, Size: 2}, // the number of questions
	bpf.JumpIf{Cond: bpf.JumpNotEqual, Val: 1, SkipTrue: 4},
	bpf.LoadAbsolute{Off: 20, Size: 1}, // the length of the name's first label
	bpf.TAX{},
	bpf.LoadIndirect{Off: 21, Size: 2}, // the start of the second, which is "local" for a host
	bpf.JumpIf{Cond: bpf.JumpEqual, Val: uint32(len("local"))<<8 | 'l', SkipTrue: 1},
	bpf.RetConstant{Val: math.MaxUint16},
	bpf.RetConstant{Val: 0},
}

// socketsOf reaches into private fields, as zeroconf offers no other way to its sockets.
func socketsOf(server *zeroconf.Server) []bpf.Setter {
	var sockets []bpf.Setter
	for _, field := range reflect.ValueOf(server).Elem().Fields() {
		if field.Kind() != reflect.Pointer || field.IsNil() {
			continue
		}
		if socket, ok := reflect.NewAt(field.Type().Elem(), field.UnsafePointer()).Interface().(bpf.Setter); ok {
			sockets = append(sockets, socket)
		}
	}
	return sockets
}

// filter only saves work, so a kernel that refuses it is no failure.
func filter(server *zeroconf.Server) {
	if program, err := bpf.Assemble(worthWaking); err == nil {
		for _, socket := range socketsOf(server) {
			_ = socket.SetBPF(program)
		}
	}
}
