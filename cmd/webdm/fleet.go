package main

import "github.com/spf13/cobra"

func (c *cli) fleetCommands() []*cobra.Command { return nil }
