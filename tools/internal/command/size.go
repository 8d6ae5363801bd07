package command

import (
	"errors"
	"strconv"
	"strings"
)

// byteSize is a flag for an amount of memory.
type byteSize int64

const megabyte = 1_000_000

var bytesPerUnit = map[string]float64{
	"": 1, "b": 1,
	"k": 1e3, "kb": 1e3, "kib": 1 << 10,
	"m": 1e6, "mb": 1e6, "mib": 1 << 20,
	"g": 1e9, "gb": 1e9, "gib": 1 << 30,
	"t": 1e12, "tb": 1e12, "tib": 1 << 40,
}

func (s *byteSize) String() string { return strconv.FormatInt(int64(*s), 10) }
func (s *byteSize) Type() string   { return "SIZE" }

func (s *byteSize) Set(text string) error {
	text = strings.ToLower(strings.TrimSpace(text))
	digits := strings.TrimRight(text, "kmgtib")
	unit, known := bytesPerUnit[text[len(digits):]]
	number, err := strconv.ParseFloat(strings.TrimSpace(digits), 64)
	if size := number * unit; err == nil && known && size >= 1 && size < 1<<62 {
		*s = byteSize(size)
		return nil
	}
	return errors.New("write a size such as 512MB or 2GiB")
}
