// Command webdm runs the agent of a small Linux device, and talks to it.
package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"webdm/cmd/internal/root"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // A second signal ends the program at once.
	os.Exit(root.Run(ctx, os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}
