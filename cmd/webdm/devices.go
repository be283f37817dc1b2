package main

import "github.com/spf13/cobra"

func (c *cli) deviceCommands() []*cobra.Command { return nil }
