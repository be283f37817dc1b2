package rdf

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"slices"
)

// A step is about one short hash. Counting them, not time, gives every device the same verdict.
const (
	baseSteps, stepsPerQuad = 1_000_000, 10
	bytesPerStep            = 256
	maxDepth                = 5000
)

// ErrTooComplex refuses a dataset whose blank nodes take too long to tell apart.
var ErrTooComplex = errors.New("too many of its blank nodes look alike, so labelling them needs more work than the limit: " +
	"give some of them an IRI, or a value of their own")

func (l *labeller) spend(steps int) error {
	const checkEvery = 4096
	before := l.steps
	if l.steps -= steps; l.steps < 0 {
		return ErrTooComplex
	}
	if before/checkEvery != l.steps/checkEvery {
		return context.Cause(l.ctx)
	}
	return nil
}

func (l *labeller) isLabelled(id nodeID) bool {
	return l.nodes[id].canonical > 0 || l.nodes[id].temporary > 0
}

func (l *labeller) issue(ids ...nodeID) {
	for _, id := range ids {
		l.issued = append(l.issued, id)
		l.nodes[id].temporary = int32(len(l.issued))
	}
}

// takeBack undoes the temporary labels after the first kept, and returns their nodes.
// It stands in for the copies of the issuer that the standard describes.
func (l *labeller) takeBack(kept int) []nodeID {
	taken := slices.Clone(l.issued[kept:])
	for _, id := range taken {
		l.nodes[id].temporary = 0
	}
	l.issued = l.issued[:kept]
	return taken
}

// attempt is one order in which nodes could get their labels, and the text that ranks it.
type attempt struct {
	rank  []byte
	order []nodeID
	// tiebreak is nil until it is needed.
	tiebreak []byte
}

// breakTie hashes the statements of an attempt's nodes under the labels that it gives.
//
// The standard takes equal ranks to be interchangeable. They are not where only a graph's name
// sets two links apart, and the result would then depend on the input's labels.
func (l *labeller) breakTie(a *attempt) error {
	if a.tiebreak != nil {
		return nil
	}
	var quads []int32
	for _, id := range a.order {
		quads = append(quads, l.quadsOf(id)...)
	}
	slices.Sort(quads)
	quads = slices.Compact(quads)
	steps := len(quads)
	for _, i := range quads {
		steps += l.quads[i].length() / bytesPerStep
	}
	kept := len(l.issued)
	l.issue(a.order...)
	sum := l.hashQuads(quads, func(id nodeID) Term { return Term(l.appendLabel(l.text[:0], id)) })
	l.takeBack(kept)
	a.tiebreak = sum[:]
	return l.spend(steps)
}

// labelAlike labels nodes that have one first-degree hash, and those linked to them.
func (l *labeller) labelAlike(group []nodeID) error {
	var attempts []attempt
	for _, id := range group {
		if l.isLabelled(id) {
			continue
		}
		l.issue(id)
		sum, err := l.hashNeighbourhood(id)
		if err != nil {
			return err
		}
		attempts = append(attempts, attempt{rank: sum[:], order: l.takeBack(0)})
	}
	slices.SortFunc(attempts, func(a, b attempt) int { return bytes.Compare(a.rank, b.rank) })
	for tied := range runs(attempts, func(a, b attempt) bool { return bytes.Equal(a.rank, b.rank) }) {
		for i := 0; len(tied) > 1 && i < len(tied); i++ {
			if err := l.breakTie(&tied[i]); err != nil {
				return err
			}
		}
		slices.SortFunc(tied, func(a, b attempt) int { return bytes.Compare(a.tiebreak, b.tiebreak) })
	}
	for _, a := range attempts {
		for _, id := range a.order {
			l.issueCanonical(id)
		}
	}
	return nil
}

// neighbour is a blank node that shares a statement with another, and the hash of how it does.
type neighbour struct {
	hash digest
	id   nodeID
}

func (l *labeller) neighbours(id nodeID) (found []neighbour, err error) {
	for _, i := range l.quadsOf(id) {
		predicate := l.quads[i].Predicate
		if err := l.spend(1 + len(predicate)/bytesPerStep); err != nil {
			return nil, err
		}
		for position, other := range l.blanks[i] {
			if other == notBlank || other == id {
				continue
			}
			if l.text = append(l.text[:0], "sog"[position]); l.text[0] != 'g' {
				l.text = append(l.text, predicate...)
			}
			if l.isLabelled(other) {
				l.text = l.appendLabel(l.text, other)
			} else {
				l.text = hex.AppendEncode(l.text, l.nodes[other].hash[:])
			}
			found = append(found, neighbour{sha256.Sum256(l.text), other})
		}
	}
	slices.SortFunc(found, func(a, b neighbour) int { return bytes.Compare(a.hash[:], b.hash[:]) })
	return found, nil
}

// hashNeighbourhood is the standard's "Hash N-Degree Quads". It leaves the labels that it chose issued.
func (l *labeller) hashNeighbourhood(id nodeID) (digest, error) {
	if l.depth++; l.depth > maxDepth {
		return digest{}, ErrTooComplex
	}
	found, err := l.neighbours(id)
	if err != nil {
		return digest{}, err
	}
	var text []byte
	for group := range runs(found, func(a, b neighbour) bool { return a.hash == b.hash }) {
		ids := make([]nodeID, len(group))
		for i, member := range group {
			ids[i] = member.id
		}
		path, err := l.leastPath(ids)
		if err != nil {
			return digest{}, err
		}
		text = append(hex.AppendEncode(text, group[0].hash[:]), path...)
	}
	l.depth--
	return sha256.Sum256(text), nil
}

// leastPath tries the nodes in every order, and keeps the labels of the best.
func (l *labeller) leastPath(ids []nodeID) ([]byte, error) {
	if slices.Sort(ids); ids[0] == ids[len(ids)-1] {
		return l.path(ids, nil)
	}
	kept := len(l.issued)
	var best attempt
	for more := true; more; more = nextPermutation(ids) {
		path, err := l.path(ids, best.rank)
		if err != nil {
			return nil, err
		}
		next := attempt{rank: path, order: l.takeBack(kept)}
		order := bytes.Compare(next.rank, best.rank)
		if order == 0 {
			if err := cmp.Or(l.breakTie(&best), l.breakTie(&next)); err != nil {
				return nil, err
			}
			order = bytes.Compare(next.tiebreak, best.tiebreak)
		}
		if best.rank == nil || order < 0 {
			best = next
		}
	}
	l.issue(best.order...)
	return best.rank, nil
}

// path labels the nodes in that order, and then their neighbourhoods. It stops early once it is worse than best.
func (l *labeller) path(ids []nodeID, best []byte) (path []byte, err error) {
	if err := l.spend(len(ids)); err != nil {
		return nil, err
	}
	kept := len(l.issued)
	for _, id := range ids {
		if !l.isLabelled(id) {
			l.issue(id)
		}
		path = l.appendLabel(path, id)
	}
	for i, end := kept, len(l.issued); i < end && (best == nil || bytes.Compare(path, best) <= 0); i++ {
		id := l.issued[i]
		sum, err := l.hashNeighbourhood(id)
		if err != nil {
			return nil, err
		}
		path = append(hex.AppendEncode(append(l.appendLabel(path, id), '<'), sum[:]), '>')
	}
	return path, nil
}

// nextPermutation steps to the next order, and reports false after the last.
func nextPermutation(ids []nodeID) bool {
	pivot := len(ids) - 2
	for pivot >= 0 && ids[pivot] >= ids[pivot+1] {
		pivot--
	}
	if pivot < 0 {
		return false
	}
	successor := len(ids) - 1
	for ids[successor] <= ids[pivot] {
		successor--
	}
	ids[pivot], ids[successor] = ids[successor], ids[pivot]
	slices.Reverse(ids[pivot+1:])
	return true
}
