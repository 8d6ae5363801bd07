package table

import (
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"testing"
)

const benchRows = 1000000

// benchFile writes a time and two columns with so many decimals, or -1 for all.
func benchFile(b *testing.B, decimals int) string {
	random := rand.New(rand.NewPCG(1, 1))
	text, at := []byte("t,x,y\n"), 0.0
	for range benchRows {
		at += random.Float64()
		text = append(strconv.AppendFloat(text, at, 'f', decimals, 64), ',')
		text = append(strconv.AppendFloat(text, 100*random.NormFloat64(), 'f', decimals, 64), ',')
		text = append(strconv.AppendFloat(text, 100*random.NormFloat64(), 'f', decimals, 64), '\n')
	}
	path := filepath.Join(b.TempDir(), "data.csv")
	if err := os.WriteFile(path, text, 0o600); err != nil {
		b.Fatal(err)
	}
	return path
}

func BenchmarkReadCSV(b *testing.B) {
	for name, decimals := range map[string]int{"6 decimals": 6, "17 digits": -1} {
		b.Run(name, func(b *testing.B) {
			path := benchFile(b, decimals)
			for b.Loop() {
				if _, err := Read(path, Request{Values: Named("x", "y")}); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func BenchmarkWriteCSV(b *testing.B) {
	data, err := Read(benchFile(b, 6), Request{})
	if err != nil {
		b.Fatal(err)
	}
	random := rand.New(rand.NewPCG(2, 2))
	cells := make([]float64, 8*benchRows)
	for i := range cells {
		cells[i] = 10 * random.NormFloat64()
	}
	fields := append([]Field{data.TimeField()}, NumberFields(make([]string, 8), cells)...)
	for b.Loop() {
		if err := WriteFile("-", io.Discard, benchRows, fields); err != nil {
			b.Fatal(err)
		}
	}
}
