package wire

import (
	"crypto/subtle"
	"encoding/binary"

	"golang.org/x/crypto/salsa20/salsa" //nolint:staticcheck // The protocol needs a keystream that carries on, which only this package can give.

	"webdm/agent/internal/services/pinning/merkle"
)

// NonceSize is the length of the nonce in each side's first frame.
const NonceSize = 24

const cipherBlockSize = 64

// keystream is XSalsa20 that carries on from call to call, which
// salsa20.XORKeyStream does not.
type keystream struct {
	subkey  [32]byte
	counter [16]byte // the end of the nonce, then the block number
	block   [cipherBlockSize]byte
	unused  []byte // the end of block
}

func newKeystream(key merkle.Key, nonce [NonceSize]byte) *keystream {
	stream := &keystream{}
	salsa.HSalsa20(&stream.subkey, (*[16]byte)(nonce[:16]), (*[32]byte)(&key), &salsa.Sigma)
	copy(stream.counter[:], nonce[16:])
	return stream
}

func (s *keystream) xor(text []byte) {
	done := subtle.XORBytes(text, text, s.unused)
	text, s.unused = text[done:], s.unused[done:]
	whole := len(text) - len(text)%cipherBlockSize
	s.xorBlocks(text[:whole])
	if tail := text[whole:]; len(tail) > 0 {
		clear(s.block[:])
		s.xorBlocks(s.block[:])
		s.unused = s.block[subtle.XORBytes(tail, tail, s.block[:]):]
	}
}

func (s *keystream) xorBlocks(text []byte) {
	salsa.XORKeyStream(text, text, &s.counter, &s.subkey)
	number := s.counter[8:]
	binary.LittleEndian.PutUint64(number, binary.LittleEndian.Uint64(number)+uint64(len(text)/cipherBlockSize))
}
