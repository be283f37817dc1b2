// Command heartbeat is an example snap that only writes to its log.
package main

import (
	"fmt"
	"time"
)

func main() {
	started := time.Now()
	for {
		fmt.Println("alive for", time.Since(started).Round(time.Second))
		time.Sleep(time.Minute)
	}
}
