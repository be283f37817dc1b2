package folders

import (
	"os"
	"path/filepath"
	"slices"
	"testing"
)

func TestOnlyWhatIsMeantToBePublicIsListed(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, name := range []string{
		".env", ".git/config", ".well-known/.secret", ".well-known/security.txt", "Icon\r", "a/Thumbs.db", "a/b.txt", "caf\xe9.txt", "z",
	} {
		name = filepath.Join(".site", name)
		_ = os.MkdirAll(filepath.Dir(name), 0o755)
		if err := os.WriteFile(name, nil, 0o644); err != nil {
			t.Fatal(err)
		}
	}
	if err := os.Symlink("z", ".site/link"); err != nil {
		t.Fatal(err)
	}
	var said []string
	rule := Rule{Skip: func(s Skipped) { said = append(said, s.String()) }}
	files, err := rule.Files(".site")
	if want := []string{".well-known/security.txt", "a/b.txt", "z"}; err != nil || !slices.Equal(files, want) {
		t.Errorf("listed %q (%v), want %q", files, err, want)
	}
	if want := []string{
		"Skipped .site/.env, which " + isHidden + ".", "Skipped .site/.git, which " + isHidden + ".",
		`Skipped ".site/Icon\r", which ` + hasOddName + ".", `Skipped ".site/caf\xe9.txt", which ` + hasOddName + ".",
		"Skipped .site/link, which " + isSpecial + ".",
		"Skipped .site/.well-known/.secret, which " + isHidden + ".", "Skipped .site/a/Thumbs.db, which " + isHidden + ".",
	}; !slices.Equal(said, want) {
		t.Errorf("said %q, want %q", said, want)
	}
	rule.Hidden = true
	files, err = rule.Files(".site")
	if want := []string{".env", ".git/config", ".well-known/.secret", ".well-known/security.txt", "a/Thumbs.db", "a/b.txt", "z"}; err != nil || !slices.Equal(files, want) {
		t.Errorf("with hidden files, listed %q (%v), want %q", files, err, want)
	}
}
