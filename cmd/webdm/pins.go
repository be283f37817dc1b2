package main

import "github.com/spf13/cobra"

func (c *cli) pinCommands() []*cobra.Command { return nil }
