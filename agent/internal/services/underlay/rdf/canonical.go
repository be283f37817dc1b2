package rdf

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"hash"
	"iter"
	"slices"
	"strconv"
)

type (
	digest = [sha256.Size]byte
	// nodeID numbers the blank nodes of a dataset from 0.
	nodeID = int32
)

const notBlank nodeID = -1

type blankNode struct {
	// hash covers the statements that mention the node, with every blank label left out.
	hash digest
	// canonical and temporary are one more than the numbers in its labels, or 0 while it has none.
	canonical, temporary int32
	// firstMention is where its statements start in the labeller's mentions.
	firstMention, mentionCount int32
}

// labeller holds the state of RDFC-1.0 for one dataset.
type labeller struct {
	ctx   context.Context
	quads Dataset
	// blanks has each statement's subject, object and graph.
	blanks   [][3]nodeID
	nodes    []blankNode
	mentions []int32
	labelled int32
	// issued is the nodes with a temporary label, in its order.
	issued       []nodeID
	steps, depth int

	// Scratch space, which any method may overwrite.
	text    []byte
	renamed Dataset
	hasher  hash.Hash
}

// Canonicalize relabels the blank nodes, sorts the statements and drops repeats, all in place.
// Datasets that differ only in those respects come out the same.
func (d Dataset) Canonicalize(ctx context.Context) (Dataset, error) {
	l := &labeller{ctx: ctx, quads: d.withoutRepeats(), hasher: sha256.New()}
	l.steps = baseSteps + stepsPerQuad*len(l.quads)
	if err := l.index(); err != nil {
		return nil, err
	}
	if len(l.nodes) == 0 {
		return l.quads, nil
	}
	if err := l.label(); err != nil {
		return nil, err
	}
	labels := make([]Term, len(l.nodes))
	for id := range labels {
		labels[id] = Term(l.appendLabel(l.text[:0], nodeID(id)))
	}
	for i, blanks := range l.blanks {
		for position, term := range l.quads[i].nodeTerms() {
			if blanks[position] != notBlank {
				*term = labels[blanks[position]]
			}
		}
	}
	slices.SortFunc(l.quads, compareQuads)
	return l.quads, nil
}

func (d Dataset) withoutRepeats() Dataset {
	slices.SortFunc(d, compareQuads)
	return slices.Compact(d)
}

// nodeTerms is the places where a blank node may stand.
func (q *Quad) nodeTerms() [3]*Term { return [3]*Term{&q.Subject, &q.Object, &q.Graph} }

// index numbers the blank nodes, whatever their labels, and lists the statements of each.
func (l *labeller) index() error {
	ids := map[Term]nodeID{}
	l.blanks = make([][3]nodeID, len(l.quads))
	for i := range l.quads {
		for position, term := range l.quads[i].nodeTerms() {
			id, known := notBlank, true
			if term.IsBlank() {
				id, known = ids[*term]
			}
			if !known {
				if id = nodeID(len(ids)); id == maxBlankNodes {
					return tooLarge(maxBlankNodes, "blank nodes")
				}
				ids[*term] = id
			}
			l.blanks[i][position] = id
		}
	}
	l.nodes = make([]blankNode, len(ids))
	l.eachMention(func(node *blankNode, _ int32) { node.mentionCount++ })
	var total int32
	for id := range l.nodes {
		node := &l.nodes[id]
		node.firstMention, node.mentionCount, total = total, 0, total+node.mentionCount
	}
	l.mentions = make([]int32, total)
	l.eachMention(func(node *blankNode, quad int32) {
		l.mentions[node.firstMention+node.mentionCount] = quad
		node.mentionCount++
	})
	return nil
}

func (l *labeller) eachMention(visit func(node *blankNode, quad int32)) {
	for i := range l.blanks {
		blanks := l.blanks[i][:]
		for position, id := range blanks {
			if id != notBlank && !slices.Contains(blanks[:position], id) {
				visit(&l.nodes[id], int32(i))
			}
		}
	}
}

func (l *labeller) quadsOf(id nodeID) []int32 {
	node := &l.nodes[id]
	return l.mentions[node.firstMention:][:node.mentionCount]
}

// label deals first with the nodes that their own statements tell apart, and then with the rest.
func (l *labeller) label() error {
	byHash := make([]nodeID, len(l.nodes))
	for i := range byHash {
		id := nodeID(i)
		byHash[i] = id
		l.nodes[id].hash = l.hashQuads(l.quadsOf(id), func(other nodeID) Term {
			if other == id {
				return "_:a"
			}
			return "_:z"
		})
	}
	slices.SortFunc(byHash, func(a, b nodeID) int {
		if order := bytes.Compare(l.nodes[a].hash[:], l.nodes[b].hash[:]); order != 0 {
			return order
		}
		return cmp.Compare(a, b)
	})
	var alike [][]nodeID
	for group := range runs(byHash, func(a, b nodeID) bool { return l.nodes[a].hash == l.nodes[b].hash }) {
		if len(group) == 1 {
			l.issueCanonical(group[0])
		} else {
			alike = append(alike, group)
		}
	}
	for _, group := range alike {
		if err := l.labelAlike(group); err != nil {
			return err
		}
	}
	return nil
}

func (l *labeller) issueCanonical(id nodeID) {
	if node := &l.nodes[id]; node.canonical == 0 {
		l.labelled++
		node.canonical = l.labelled
	}
}

// appendLabel adds the node's canonical label, or else its temporary one.
func (l *labeller) appendLabel(text []byte, id nodeID) []byte {
	if node := &l.nodes[id]; node.canonical > 0 {
		return strconv.AppendInt(append(text, "_:c14n"...), int64(node.canonical-1), 10)
	}
	return strconv.AppendInt(append(text, "_:b"...), int64(l.nodes[id].temporary-1), 10)
}

// hashQuads hashes statements in sorted order, with their blank nodes renamed.
func (l *labeller) hashQuads(indices []int32, rename func(nodeID) Term) digest {
	l.renamed = slices.Grow(l.renamed[:0], len(indices))
	for _, i := range indices {
		quad := l.quads[i]
		for position, term := range quad.nodeTerms() {
			if id := l.blanks[i][position]; id != notBlank {
				*term = rename(id)
			}
		}
		l.renamed = append(l.renamed, quad)
	}
	slices.SortFunc(l.renamed, compareQuads)
	l.hasher.Reset()
	for _, quad := range l.renamed {
		l.text = quad.AppendTo(l.text[:0])
		l.hasher.Write(l.text)
	}
	l.text = l.hasher.Sum(l.text[:0])
	return digest(l.text)
}

// runs yields each stretch of neighbours that are alike.
func runs[T any](items []T, alike func(a, b T) bool) iter.Seq[[]T] {
	return func(yield func([]T) bool) {
		for start, end := 0, 0; start < len(items); start = end {
			for end++; end < len(items) && alike(items[start], items[end]); {
				end++
			}
			if !yield(items[start:end]) {
				return
			}
		}
	}
}
