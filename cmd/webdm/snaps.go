package main

import "github.com/spf13/cobra"

func (c *cli) snapCommands() []*cobra.Command { return nil }
