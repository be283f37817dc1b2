package sheet

import (
	"fmt"
	"strconv"
	"strings"
	"time"
	"unicode"

	"webdm/agent/internal/services/data/schema"
)

// locale is how a file writes numbers and dates, as far as those that can be read in only one way show it.
type locale struct {
	separator                                        byte
	decimalPoint, decimalComma, dayFirst, monthFirst bool
}

func (l *locale) learn(at column, cell string) {
	switch {
	case at.field == nil:
	case at.field.Kind == schema.Number || at.field.Kind == schema.Seconds:
		mark, sure := decimalMark(bareNumber(at, cell))
		l.decimalPoint, l.decimalComma = l.decimalPoint || sure && mark == '.', l.decimalComma || sure && mark == ','
	case at.field.Kind == schema.Time:
		first, second, _, _ := splitDate(cell)
		l.dayFirst, l.monthFirst = l.dayFirst || first > 12, l.monthFirst || second > 12
	}
}

// bareNumber takes off the column's own currency, and the spaces or apostrophes that group digits.
func bareNumber(at column, cell string) string {
	if at.field.Shape == schema.ByCurrency && at.key != "" {
		sign := "$"
		switch at.key {
		case "GBP":
			sign = "£"
		case "EUR":
			sign = "€"
		case "JPY", "CNY":
			sign = "¥"
		}
		if cell = strings.Replace(cell, at.key, "", 1); sign != "$" || strings.HasSuffix(at.key, "D") {
			cell = strings.Replace(cell, sign, "", 1)
		}
	}
	groups := strings.FieldsFunc(cell, func(r rune) bool { return unicode.IsSpace(r) || r == '\'' || r == '’' })
	for _, group := range groups[min(len(groups), 1):] {
		if strings.IndexAny(group+".", ".,") != 3 {
			return cell
		}
	}
	return strings.Join(groups, "")
}

// decimalMark is 0 for a number with neither a point nor a comma. It is not sure of 1,234 and 1.234.
func decimalMark(number string) (mark byte, sure bool) {
	last := strings.LastIndexAny(number, ".,")
	if last < 0 {
		return 0, false
	}
	mark = number[last]
	whole := strings.TrimLeft(number[:last], "+-")
	if strings.IndexByte(whole, mark) >= 0 { // It groups digits, so the other one would be the decimal mark.
		return '.' + ',' - mark, true
	}
	return mark, len(number)-last != 4 || whole == "" || len(whole) > 3 || whole[0] == '0'
}

// number gives the spelling that the schema reads, or the cell as it is if that is no number.
func (l *locale) number(at column, cell string) (string, error) {
	var hours, minutes, seconds uint
	if _, err := fmt.Sscanf(strings.ReplaceAll(cell, ":0", ":")+"\n", "%d:%d:%d\n", &hours, &minutes, &seconds); err == nil &&
		at.field.Kind == schema.Seconds && minutes < 60 && seconds < 60 {
		return fmt.Sprint(3600*hours + 60*minutes + seconds), nil
	}
	number := bareNumber(at, cell)
	mark, sure := decimalMark(number)
	switch {
	case mark == 0:
		return number, nil
	case sure:
	case l.decimalPoint != l.decimalComma:
		if mark = '.'; l.decimalComma {
			mark = ','
		}
	case mark == ',' || l.separator == ';': // Semicolons are the sign of a language whose points group digits.
		return "", fmt.Errorf("%.40q could be about a thousand or about one: write it with no separator of thousands, or with another decimal place", cell)
	}
	whole, fraction, hasFraction := strings.Cut(number, string(mark))
	groups := strings.Split(whole, string('.'+','-mark))
	for _, group := range groups[1:] {
		if len(group) != 3 {
			return cell, nil
		}
	}
	if number = strings.Join(groups, ""); hasFraction {
		number += "." + fraction
	}
	return number, nil
}

// splitDate reads a date of three numbers that ends in its year, and gives zeros for anything else.
func splitDate(cell string) (first, second, year int, clock string) {
	date, clock, _ := strings.Cut(cell, " ")
	parts := strings.FieldsFunc(strings.TrimSuffix(date, ","), func(r rune) bool { return r == '/' || r == '.' || r == '-' })
	if len(parts) != 3 || len(parts[0]) > 2 || len(parts[2]) != 4 {
		return 0, 0, 0, ""
	}
	first, _ = strconv.Atoi(parts[0])
	second, _ = strconv.Atoi(parts[1])
	year, _ = strconv.Atoi(parts[2])
	if first == 0 || second == 0 || year == 0 {
		return 0, 0, 0, ""
	}
	return first, second, year, clock
}

// moment gives the spelling that the schema reads, or the cell as it is if that is no time in a local form.
func (l *locale) moment(cell string) (string, error) {
	if _, err := schema.ParseTime(cell); err == nil {
		return cell, nil
	}
	text := strings.ToUpper(strings.Join(strings.Fields(cell), " "))
	if day, month, year, clock := splitDate(text); year != 0 {
		switch hasDots := strings.Contains(text[:3], "."); {
		case month > 12:
			day, month = month, day
		case day > 12 || day == month || hasDots && !l.monthFirst:
		case l.dayFirst == l.monthFirst:
			return "", fmt.Errorf("%.40q could have its day or its month first: write dates as 2030-01-31", cell)
		case l.monthFirst:
			day, month = month, day
		}
		text = strings.TrimSpace(fmt.Sprintf("%04d-%d-%d %s", year, month, day, clock))
	}
	for _, date := range [...]string{"2006-1-2", "2006/1/2", "2006.1.2", "2 Jan 2006", "2 January 2006", "2-Jan-2006", "Jan 2, 2006", "January 2, 2006"} {
		for _, clock := range [...]string{"", " 15:04", " 15:04:05", " 3:04 PM", " 3:04:05 PM"} {
			if parsed, err := time.Parse(date+clock, text); err == nil {
				return schema.FormatTime(parsed), nil
			}
		}
	}
	return cell, nil
}
