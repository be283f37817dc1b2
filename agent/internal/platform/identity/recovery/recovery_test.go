package recovery

import (
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"webdm/agent/internal/platform/auth"
)

const (
	textEdit = `{\rtf1\ansi\ansicpg1252\cocoartf2761
\cocoatextscaling0\cocoaplatform0{\fonttbl\f0\fswiss\fcharset0 Helvetica;}
{\colortbl;\red255\green255\blue255;}
{\*\expandedcolortbl;;}
\paperw11900\paperh16840\margl1440\margr1440\vieww11520\viewh8400\viewkind0
\pard\tx566\tx1133\pardirnatural\partightenfactor0

\f0\fs24 \cf0 Code: \'93caf\'e9 garden 42\'94\
Identity: previous}`
	notepad = "code: café garden 42\r\nidentity: previous\r\n"
)

func TestAFileWorksHoweverItIsSaved(t *testing.T) {
	wide := func(order unicode.Endianness) string {
		text, _ := unicode.UTF16(order, unicode.UseBOM).NewEncoder().String(notepad)
		return text
	}
	for _, saved := range []string{
		notepad, "\uFEFF" + notepad, wide(unicode.LittleEndian), wide(unicode.BigEndian), textEdit,
		"# for the till\r\rIDENTITY = Previous \r\t“café garden 42”", "Pairing_code:\u00a0'café garden 42'\nidentity:previous\n\x1a",
	} {
		if got, err := Parse([]byte(saved)); err != nil || got != (Request{"café garden 42", Previous}) {
			t.Errorf("%q gives %+v (%v)", saved, got, err)
		}
	}
	for _, name := range []string{"webdm-recovery", "WEBDM-RECOVERY.TXT", "Webdm-recovery.txt.txt", "webdm recovery.txt.rtf"} {
		folder := t.TempDir()
		for _, name := range []string{name, "._" + name, name + ".bak"} {
			save(t, filepath.Join(folder, name), notepad)
		}
		if files := Find(folder); len(files) != 1 || files[0].Err != nil || files[0].Identity != Previous {
			t.Errorf("%s gives %+v", name, files)
		}
	}
}

func save(t *testing.T, path, content string) {
	t.Helper()
	if err := errors.Join(os.Chmod(filepath.Dir(path), 0o755), os.WriteFile(path, []byte(content), 0o644)); err != nil {
		t.Fatal(err)
	}
}

func TestAFaultyFileIsRefusedWithItsCauseButNotItsSecret(t *testing.T) {
	for saved, says := range map[string]string{
		"":                             "no code",
		"code: secret":                 "line 1 has a code that is too short",
		"secret words\r\nsecret again": "line 2 has a second code",
		"password: secret words":       "not understood",
		"secret words\nidentity: yes":  "names no identity",
		"secret caf\xe9":               "unknown encoding",
		"code: Choose your own words":  "example",
	} {
		if _, err := Parse([]byte(saved)); err == nil || !strings.Contains(err.Error(), says) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%q gives %v, want %q", saved, err, says)
		}
	}
}

func TestNoDamageGivesAWeakCode(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for i := range 2000 {
		saved := []byte([]string{notepad, textEdit}[i%2])
		for range random.IntN(6) {
			saved[random.IntN(len(saved))] = "{}\\'u\n:\x00\xff-"[random.IntN(10)]
		}
		if got, err := Parse(saved[:random.IntN(len(saved)+1)]); err == nil && auth.CheckPreset(got.Code) != nil {
			t.Fatalf("%q gives the code %q", saved, got.Code)
		}
	}
}

func TestAFileThatOthersCouldHaveWrittenIsRefused(t *testing.T) {
	for name, c := range map[string]struct {
		change func(file string) error
		says   string
	}{
		"an open file":     {func(file string) error { return os.Chmod(file, 0o664) }, "other than root"},
		"an open folder":   {func(file string) error { return os.Chmod(filepath.Dir(file), 0o777|os.ModeSticky) }, "other than root"},
		"an open parent":   {func(file string) error { return os.Chmod(filepath.Dir(filepath.Dir(file)), 0o777) }, "other than root"},
		"a link":           {func(file string) error { return errors.Join(os.Rename(file, file+".x"), os.Symlink(file+".x", file)) }, "ordinary"},
		"a pipe":           {func(file string) error { return errors.Join(os.Remove(file), syscall.Mkfifo(file, 0o600)) }, "ordinary"},
		"a very large one": {func(file string) error { return os.Truncate(file, 1<<20) }, "16 KiB"},
	} {
		// A test's folders share one parent, which one of the cases opens.
		t.Run(name, func(t *testing.T) {
			file := filepath.Join(t.TempDir(), "webdm-recovery.txt")
			save(t, file, notepad)
			if err := c.change(file); err != nil {
				t.Fatal(err)
			}
			if files := Find(filepath.Dir(file)); len(files) != 1 || files[0].Err == nil || !strings.Contains(files[0].Err.Error(), c.says) {
				t.Errorf("it gives %+v", files)
			}
		})
	}
}
