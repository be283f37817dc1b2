package snapfile

import (
	"context"
	"crypto/sha3"
	"encoding/base64"
	"errors"
	"io"
)

// Digest reads content to its end, and gives the name that assertions have for
// it: its SHA3-384 in URL-safe base64.
func Digest(ctx context.Context, content io.Reader) (string, error) {
	sum, buffer := sha3.New384(), make([]byte, 256<<10)
	for ctx.Err() == nil {
		n, err := content.Read(buffer)
		_, _ = sum.Write(buffer[:n])
		if errors.Is(err, io.EOF) {
			return base64.RawURLEncoding.EncodeToString(sum.Sum(nil)), nil
		}
		if err != nil {
			return "", err
		}
	}
	return "", ctx.Err()
}
