package main

import "github.com/spf13/cobra"

func (c *cli) feedCommands() []*cobra.Command { return nil }
