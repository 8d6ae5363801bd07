package command

import (
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

// usersProgram prints whether compiled kernels ran, and a result.
const usersProgram = `package main

import (
	"context"
	"fmt"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/models"
	"github.com/bucy-go/bucy/smoothers"
)

` + `//go:generate bucy generate my-car.v2.toml -o kernels.go

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func main() {
	model := must(must(models.Load("my-car.v2.toml")).With(map[string]float64{"q": 2}))
	s := must(smoothers.New(model, &smoothers.Options{Device: "go"}))
	series := core.Series{Times: []float64{0, 1, 3}, Values: []float64{1, 2, 0}, Inputs: []float64{1, 0, 0}}
	estimate := must(s.Smooth(context.Background(), series))
	fmt.Printf("%v %.9f", estimate.Summary.Compiled, estimate.Means)
}
`

func TestGeneratedKernelsRunInAUsersModule(t *testing.T) {
	t.Setenv("PATH", filepath.Dir(installCommand(t))+string(os.PathListSeparator)+os.Getenv("PATH"))
	t.Setenv("GOWORK", "off")
	t.Setenv("GODEBUG", map[bool]string{false: "cpu.avx2=off", true: "cpu.asimd=off"}[runtime.GOARCH == "arm64"]) // or machine code takes their place
	t.Chdir(t.TempDir())
	writeFile(t, "go.mod", readFile(t, filepath.Join(repository, "go.mod")))
	writeFile(t, "go.sum", readFile(t, filepath.Join(repository, "go.sum")))
	execute(t, ".", "go", "mod", "edit", "-module=example.com/car",
		"-require=github.com/bucy-go/bucy@v0.0.0", "-replace=github.com/bucy-go/bucy="+repository)
	writeFile(t, "my-car.v2.toml", driven)
	writeFile(t, "main.go", usersProgram)

	means, interpreted := strings.CutPrefix(execute(t, ".", "go", "run", "."), "false ")
	if !interpreted {
		t.Fatalf("before generating: %s", means)
	}
	execute(t, ".", "go", "generate")
	if got := execute(t, ".", "go", "run", "."); got != "true "+means {
		t.Errorf("after generating: %s, want true %s", got, means)
	}
}
