package usertext

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
)

// windows1252 is the characters from 0x80 to 0x9F, with a question mark for none. The others are as in Unicode.
const windows1252 = "€?‚ƒ„…†‡ˆ‰Š‹Œ?Ž??‘’“”•–—˜™š›œ?žŸ"

// DecodeExport is Decode for what a spreadsheet saves, which may also be UTF-16 with no mark, or Windows-1252.
// That last one is a guess, since nothing in a file tells it from other encodings of one byte, and so it is reported.
func DecodeExport(saved []byte) (text string, guessed bool, err error) {
	if order, wide := unmarkedUTF16(saved); wide {
		saved, err = unicode.UTF16(order, unicode.IgnoreBOM).NewDecoder().Bytes(saved)
	} else {
		saved, err = Decode(saved)
	}
	switch {
	case err != nil:
		return "", false, err
	case bytes.IndexByte(saved, 0) >= 0:
		return "", false, errors.New("it is not text: save it as CSV in UTF-8")
	case utf8.Valid(saved):
		return string(saved), false, nil
	}
	text, err = fromWindows1252(saved)
	return text, true, err
}

// unmarkedUTF16 goes by the zero bytes of ASCII, of which any header has plenty.
func unmarkedUTF16(saved []byte) (order unicode.Endianness, wide bool) {
	var zeros [2]int
	start := saved[:min(len(saved), 256)]
	for i, c := range start {
		if c == 0 {
			zeros[i%2]++
		}
	}
	marked := bytes.HasPrefix(saved, []byte("\xff\xfe")) || bytes.HasPrefix(saved, []byte("\xfe\xff"))
	return unicode.Endianness(zeros[1] > zeros[0]), !marked && max(zeros[0], zeros[1]) > max(4*min(zeros[0], zeros[1]), len(start)/16)
}

func fromWindows1252(saved []byte) (string, error) {
	var text strings.Builder
	high, number := []rune(windows1252), 0
	// Excel for Mac ends lines in CR alone, and writes an encoding of its own.
	if bytes.IndexByte(saved, '\n') < 0 && bytes.IndexByte(saved, '\r') >= 0 {
		return "", errors.New(`it is in an old encoding of the Mac: save it as "CSV UTF-8"`)
	}
	for line := range bytes.Lines(saved) {
		if number++; utf8.Valid(line) && utf8.RuneCount(line) < len(line) {
			return "", fmt.Errorf(`line %d is in UTF-8, but other lines are not: save all of it as "CSV UTF-8"`, number)
		}
		for _, c := range line {
			r := rune(c)
			if c >= 0x80 && c < 0xA0 {
				if r = high[c-0x80]; r == '?' {
					return "", fmt.Errorf(`line %d is neither UTF-8 nor Windows-1252: save it as "CSV UTF-8"`, number)
				}
			}
			text.WriteRune(r)
		}
	}
	return text.String(), nil
}
