package usertext

import (
	"fmt"
	"io"
	"os"
)

// ReadFile gives a file of at most limit bytes, decoded as by Reader.
func ReadFile(name string, limit int64) ([]byte, error) {
	file, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	text, err := io.ReadAll(io.LimitReader(Reader(file), limit+1))
	if int64(len(text)) > limit {
		return nil, fmt.Errorf("%s is over the limit of %d bytes", name, limit)
	}
	return text, err
}
