//go:build e2e

package data

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"webdm/e2e/rig"
)

type document map[string]any

// film is content number i, of about 600 bytes when stored. One in four is a movie, and one in a hundred shares a category.
func film(i int) document {
	random := rand.New(rand.NewPCG(uint64(i), 8))
	words := func(count int) string {
		const syllables = "bakelimonurasetivoda"
		var text []string
		for range count {
			word := ""
			for range 4 {
				at := 2 * random.IntN(len(syllables)/2)
				word += syllables[at : at+2]
			}
			text = append(text, word)
		}
		return strings.Join(text, " ")
	}
	return document{
		"name": fmt.Sprintf("film-%06d", i), "title": words(2), "localisedTitle": document{"de": words(2)}, "description": words(15),
		"type": []string{"movie", "episode", "show", "clip"}[i%4], "tags": []string{words(1), fmt.Sprint("season-", i/40)},
		"duration": 60 * random.IntN(180), "releasedAt": time.Unix(random.Int64N(1_700_000_000), 0).UTC(),
		"categoryRefs": []string{fmt.Sprint("local:genre-", random.IntN(100))},
	}
}

func poster(i int) document {
	return document{
		"name": fmt.Sprintf("poster-%06d", i), "contentRef": fmt.Sprintf("local:film-%06d", i), "type": "image", "url": fmt.Sprintf("/underlay/posters/%d.jpg", i),
	}
}

// load stores the films from first up to end, and their posters, as a user would.
func load(t testing.TB, agent *rig.Agent, first, end int) {
	t.Helper()
	for resource, numbered := range map[string]func(int) document{"contents": film, "assets": poster} {
		var lines bytes.Buffer
		for i := first; i < end; i++ {
			rig.Must(t, json.NewEncoder(&lines).Encode(numbered(i)))
		}
		put := agent.Command("data", "put", resource)
		put.Stdin = &lines
		rig.Output(t, put)
	}
}
