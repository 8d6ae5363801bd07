package command

import (
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/bucy-go/bucy/tools/internal/table"
)

// walkCall returns a call on so many rows of a position in the plane.
func walkCall(model *Model, columns [3][]float64) *Call {
	c := NewCall("smooth", model)
	c.Set("device", "go")
	for j, name := range []string{"t", "x", "y"} {
		_ = c.Add("data", table.Array{Name: name, Floats: columns[j], Rows: len(columns[j]), Stride: 1}) // the table's name is right
	}
	return c
}

func walkColumns(rows int) (columns [3][]float64) {
	random := rand.New(rand.NewPCG(1, 2))
	for row := range rows {
		columns[0] = append(columns[0], (float64(row)+random.Float64())/100)
		columns[1], columns[2] = append(columns[1], 5+0.1*random.NormFloat64()), append(columns[2], 5+0.1*random.NormFloat64())
	}
	return columns
}

func TestACallReadsItsArraysInPlace(t *testing.T) {
	columns, flat := walkColumns(10), make([]float64, 20)
	frame := &table.Frame{Columns: []table.Array{
		{Name: "t", Floats: columns[0], Rows: 10, Stride: 1}, {Name: "y", Floats: flat[1:], Rows: 10, Stride: 2}, {Name: "x", Floats: flat, Rows: 10, Stride: 2},
	}}
	data, err := table.Read("f", table.Request{Values: table.Named("x", "y"), Frames: map[string]*table.Frame{"f": frame}})
	must(t, err)
	if &data.Times[0] != &columns[0][0] || &data.Values[0] != &flat[0] {
		t.Error("the times or the values were copied")
	}
}

func TestAPanicOnAnyCoreEndsOnlyItsCall(t *testing.T) {
	model, err := OpenModel("wiener-velocity")
	must(t, err)
	columns := walkColumns(100_000)
	c := walkCall(model, columns)
	c.frames[frameNames["data"]].Columns[1].Floats = columns[1][:50_000:50_000] // fewer than it claims
	if outcome, message := c.Run(t.Context()); outcome != Failed || !strings.Contains(message, "out of range") {
		t.Errorf("the call ends with %d: %s", outcome, message)
	}
	if outcome, message := walkCall(model, columns).Run(t.Context()); outcome != Done {
		t.Errorf("the next ends with %d: %s", outcome, message)
	}
	must(t, model.Close())
}

func BenchmarkCall(b *testing.B) {
	model, err := OpenModel("wiener-velocity")
	if err != nil {
		b.Fatal(err)
	}
	for _, rows := range []int{100, 1_000_000} {
		columns := walkColumns(rows)
		b.Run(strconv.Itoa(rows), func(b *testing.B) {
			for b.Loop() {
				c := walkCall(model, columns)
				if outcome, message := c.Run(b.Context()); outcome != Done {
					b.Fatal(message)
				}
				c.Free()
			}
		})
	}
}
