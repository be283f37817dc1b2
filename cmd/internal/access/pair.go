package access

import (
	"context"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"webdm/cmd/internal/cli"
)

func pairCommand(c *cli.Program) *cobra.Command {
	var scopes []string
	cmd := c.Command("pair", "Print a one-time code that pairs a browser", cobra.NoArgs, func(ctx context.Context, s *cli.Session, _ []string) error {
		code, err := s.NewPairingCode(ctx, scopes)
		if err != nil {
			return err
		}
		return s.Show(code, func() {
			drawQR(s.Out, code.QR)
			s.Line("Code: %s (works once, within 10 minutes)", code.Code)
			for _, link := range code.Links {
				s.Line("Link: %s", link)
			}
		})
	})
	cmd.Flags().StringSliceVar(&scopes, "scope", []string{"admin"}, scopeHelp)
	return cmd
}

// drawQR packs two rows into each line. A terminal gets black on white, whatever its theme.
func drawQR(out io.Writer, rows []string) {
	const margin = 2
	before, after := "", ""
	if file, ok := out.(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		before, after = "\x1b[30;107m", "\x1b[0m"
	}
	dark := func(x, y int) int {
		if y >= 0 && y < len(rows) && x >= 0 && x < len(rows[y]) && rows[y][x] == '1' {
			return 1
		}
		return 0
	}
	for y := -margin; y < len(rows)+margin; y += 2 {
		var line []rune
		for x := -margin; x < len(rows)+margin; x++ {
			line = append(line, []rune(" ▀▄█")[dark(x, y)+2*dark(x, y+1)])
		}
		_, _ = fmt.Fprintln(out, before+string(line)+after)
	}
}
