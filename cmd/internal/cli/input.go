package cli

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"sync"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"webdm/cmd/internal/failure"
	"webdm/internal/usertext"
)

// Stdin reads all of standard input once, so that every device gets the same.
func (c *Program) Stdin() (io.Reader, error) {
	c.readInput.Do(func() { c.input, c.inputErr = io.ReadAll(c.In) })
	return bytes.NewReader(c.input), c.inputErr
}

// ReadSmallText reads a file that people wrote; "-" is standard input.
func (c *Program) ReadSmallText(path string) (string, error) {
	const limit = 1 << 20
	var source io.Reader
	if path == "-" {
		var err error
		if source, err = c.Stdin(); err != nil {
			return "", err
		}
	} else {
		file, err := os.Open(path)
		if err != nil {
			return "", err
		}
		defer file.Close()
		source = file
	}
	text, err := io.ReadAll(io.LimitReader(usertext.Reader(source), limit+1))
	if len(text) > limit {
		return "", fmt.Errorf("%s is over the limit of 1 MiB", path)
	}
	return strings.TrimSpace(string(text)), err
}

// ReadLine reads one line from standard input, and prompts for it on a terminal.
func (c *Program) ReadLine(ctx context.Context, prompt, whenEmpty string) (string, error) {
	if file, ok := c.In.(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		_, _ = fmt.Fprint(c.ErrOut, prompt)
	}
	var line string
	read := make(chan error, 1)
	go func() { // Apart, so that Ctrl-C ends the wait.
		var err error
		line, err = bufio.NewReader(usertext.Reader(io.LimitReader(c.In, 16<<10))).ReadString('\n')
		read <- err
	}()
	select {
	case <-ctx.Done():
		return "", ctx.Err()
	case err := <-read:
		if err != nil && !errors.Is(err, io.EOF) {
			return "", fmt.Errorf("cannot read standard input: %w", err)
		}
	}
	if line = strings.TrimSpace(line); line == "" {
		return "", failure.Usagef("%s", whenEmpty)
	}
	return line, nil
}

// PasswordFlag adds --password-stdin to cmd, and returns what reads the password, once.
func (c *Program) PasswordFlag(cmd *cobra.Command) func() (string, error) {
	fromStdin := cmd.Flags().Bool("password-stdin", false, "read the password from standard input")
	return sync.OnceValues(func() (string, error) {
		if *fromStdin {
			text, err := io.ReadAll(usertext.Reader(io.LimitReader(c.In, 16<<10)))
			return strings.TrimRight(string(text), "\r\n"), err
		}
		terminal, ok := c.In.(*os.File)
		if !ok || !term.IsTerminal(int(terminal.Fd())) {
			return "", failure.Usagef("there is no terminal to ask for the password: pipe it in with --password-stdin")
		}
		_, _ = fmt.Fprint(c.ErrOut, "Password: ")
		defer fmt.Fprintln(c.ErrOut)
		password, err := term.ReadPassword(int(terminal.Fd()))
		return string(password), err
	})
}
