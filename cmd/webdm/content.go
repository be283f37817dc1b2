package main

import "github.com/spf13/cobra"

func (c *cli) contentCommands() []*cobra.Command { return nil }
