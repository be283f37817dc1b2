// Package wire speaks hypercore-protocol 6: its messages, its frames and its cipher. It knows nothing of what
// the messages ask for. It touches only the connection that it is given.
package wire

import (
	"errors"

	"webdm/agent/internal/services/pinning/merkle"
	"webdm/agent/internal/services/pinning/protobuf"
)

// maxProofNodes is above what a feed of merkle.MaxBlocks can need.
const maxProofNodes = 64

const (
	typeFeed      = 0
	typeHandshake = 1
	typeInfo      = 2
	typeHave      = 3
	typeUnhave    = 4
	typeWant      = 5
	typeRequest   = 7
	typeData      = 9
)

// Message is a pointer to one of this package's message types. Unwant,
// Cancel and Extension have none: a peer that stays connected may ignore them.
type Message interface {
	typeNumber() uint64
	appendFields(to []byte) []byte
	setField(field protobuf.Field) error
}

func newMessage(typeNumber uint64) Message {
	switch typeNumber {
	case typeFeed:
		return &Feed{}
	case typeHandshake:
		return &Handshake{}
	case typeInfo:
		return &Info{}
	case typeHave:
		return &Have{Length: 1}
	case typeUnhave:
		return &Unhave{Length: 1}
	case typeWant:
		return &Want{}
	case typeRequest:
		return &Request{}
	case typeData:
		return &Data{}
	}
	return nil
}

// Feed opens a channel. Only the first frame of a connection has a Nonce.
type Feed struct {
	DiscoveryKey merkle.Hash
	Nonce        []byte
}

func (*Feed) typeNumber() uint64 { return typeFeed }

func (m *Feed) appendFields(to []byte) []byte {
	return protobuf.AppendBytes(protobuf.AppendBytes(to, 1, m.DiscoveryKey[:]), 2, m.Nonce)
}

func (m *Feed) setField(field protobuf.Field) error {
	switch field.Number {
	case 1:
		return setHash(&m.DiscoveryKey, field)
	case 2:
		m.Nonce = field.Bytes
	}
	return nil
}

// Handshake names the sender. Live asks to stay connected for later blocks.
type Handshake struct {
	ID   []byte
	Live bool
}

func (*Handshake) typeNumber() uint64 { return typeHandshake }

func (m *Handshake) appendFields(to []byte) []byte {
	return protobuf.AppendBool(protobuf.AppendBytes(to, 1, m.ID), 2, m.Live)
}

func (m *Handshake) setField(field protobuf.Field) error {
	switch field.Number {
	case 1:
		m.ID = field.Bytes
	case 2:
		m.Live = field.Uint != 0
	}
	return nil
}

// Info tells a peer that is not live whether the sender still needs it.
type Info struct{ Uploading, Downloading bool }

func (*Info) typeNumber() uint64 { return typeInfo }

func (m *Info) appendFields(to []byte) []byte {
	return protobuf.AppendBool(protobuf.AppendBool(to, 1, m.Uploading), 2, m.Downloading)
}

func (m *Info) setField(field protobuf.Field) error {
	switch field.Number {
	case 1:
		m.Uploading = field.Uint != 0
	case 2:
		m.Downloading = field.Uint != 0
	}
	return nil
}

// Have announces blocks: those in Bitfield if it is not nil, else all Length from Start.
type Have struct {
	Start, Length uint64
	Bitfield      []byte
}

func (*Have) typeNumber() uint64 { return typeHave }

func (m *Have) appendFields(to []byte) []byte {
	return protobuf.AppendBytes(appendRange(to, m.Start, m.Length), 3, m.Bitfield)
}

func (m *Have) setField(field protobuf.Field) error {
	if field.Number == 3 {
		m.Bitfield = field.Bytes
	}
	return setRange(&m.Start, &m.Length, field)
}

// Unhave withdraws blocks.
type Unhave struct{ Start, Length uint64 }

func (*Unhave) typeNumber() uint64 { return typeUnhave }

func (m *Unhave) appendFields(to []byte) []byte { return appendRange(to, m.Start, m.Length) }

func (m *Unhave) setField(field protobuf.Field) error { return setRange(&m.Start, &m.Length, field) }

// Want asks which blocks of a range the peer has. Length 0 means no end.
type Want struct{ Start, Length uint64 }

func (*Want) typeNumber() uint64 { return typeWant }

func (m *Want) appendFields(to []byte) []byte { return appendRange(to, m.Start, m.Length) }

func (m *Want) setField(field protobuf.Field) error { return setRange(&m.Start, &m.Length, field) }

// Request asks for block Index or, if Bytes is not 0, for the block that holds
// that offset. HashOnly asks for the block's leaf in place of its value.
// The digest of known nodes is left out: every proof is a full one.
type Request struct {
	Index, Bytes uint64
	HashOnly     bool
}

func (*Request) typeNumber() uint64 { return typeRequest }

func (m *Request) appendFields(to []byte) []byte {
	return protobuf.AppendBool(appendRange(to, m.Index, m.Bytes), 3, m.HashOnly)
}

func (m *Request) setField(field protobuf.Field) error {
	if field.Number == 3 {
		m.HashOnly = field.Uint != 0
	}
	return setRange(&m.Index, &m.Bytes, field)
}

// Data answers a Request. Value is nil when only the hash was asked for.
type Data struct {
	Index uint64
	Value []byte
	Proof merkle.Proof
}

func (*Data) typeNumber() uint64 { return typeData }

func (m *Data) appendFields(to []byte) []byte {
	to = protobuf.AppendBytes(protobuf.AppendUint(to, 1, m.Index), 2, m.Value)
	var scratch [64]byte
	for _, node := range m.Proof.Nodes {
		fields := protobuf.AppendBytes(protobuf.AppendUint(scratch[:0], 1, node.Index), 2, node.Hash[:])
		to = protobuf.AppendBytes(to, 3, protobuf.AppendUint(fields, 3, node.Size))
	}
	return protobuf.AppendBytes(to, 4, m.Proof.Signature)
}

func (m *Data) setField(field protobuf.Field) error {
	switch field.Number {
	case 1:
		m.Index = field.Uint
	case 2:
		m.Value = field.Bytes
	case 3:
		if len(m.Proof.Nodes) == maxProofNodes {
			return errors.New("proof has too many nodes")
		}
		node, err := decodeNode(field.Bytes)
		m.Proof.Nodes = append(m.Proof.Nodes, node)
		return err
	case 4:
		m.Proof.Signature = field.Bytes
	}
	return nil
}

func decodeNode(fields []byte) (node merkle.Node, err error) {
	err = protobuf.Each(fields, func(field protobuf.Field) error {
		switch field.Number {
		case 1:
			node.Index = field.Uint
		case 2:
			return setHash(&node.Hash, field)
		case 3:
			node.Size = field.Uint
		}
		return nil
	})
	return node, err
}

func setHash(hash *merkle.Hash, field protobuf.Field) error {
	if len(field.Bytes) != len(hash) {
		return errors.New("hash is not 32 bytes long")
	}
	*hash = merkle.Hash(field.Bytes)
	return nil
}

func appendRange(to []byte, start, length uint64) []byte {
	return protobuf.AppendUint(protobuf.AppendUint(to, 1, start), 2, length)
}

func setRange(start, length *uint64, field protobuf.Field) error {
	switch field.Number {
	case 1:
		*start = field.Uint
	case 2:
		*length = field.Uint
	}
	return nil
}
