package asm_test

import (
	"bytes"
	"debug/elf"
	"os/exec"
	"strings"
	"testing"

	"github.com/bucy-go/bucy/internal/native/asm"
)

func singles(bytes int) asm.Shape { return asm.Shape{Word: 4, Bytes: bytes} }
func doubles(bytes int) asm.Shape { return asm.Shape{Word: 8, Bytes: bytes} }

func repeated(o asm.Operand) asm.Operand {
	o.Broadcast = true
	return o
}

// script pairs an assembler's code with the text that LLVM should assemble to the same bytes.
type script struct {
	asm.Assembler
	lines []string
	ends  []int
}

// is gives the text of what was appended since it was last called.
func (s *script) is(line string) {
	s.lines, s.ends = append(s.lines, line), append(s.ends, len(s.Code()))
}

func (s *script) check(t *testing.T, flags ...string) {
	if _, err := exec.LookPath("llvm-mc"); err != nil {
		t.Skip(err)
	}
	command := exec.CommandContext(t.Context(), "llvm-mc", append(flags, "-filetype=obj")...)
	command.Stdin, command.Stderr = strings.NewReader(strings.Join(s.lines, "\n")+"\n"), t.Output()
	object, err := command.Output()
	if err != nil {
		t.Fatal(err)
	}
	file, err := elf.NewFile(bytes.NewReader(object))
	if err != nil {
		t.Fatal(err)
	}
	want, err := file.Section(".text").Data()
	if err != nil {
		t.Fatal(err)
	}
	start := 0
	for i, end := range s.ends {
		if got, want := s.Code()[start:end], want[start:min(end, len(want))]; !bytes.Equal(got, want) {
			t.Fatalf("%s is % x, not % x", s.lines[i], got, want)
		}
		start = end
	}
	if len(want) != start {
		t.Errorf("there are %d bytes, not %d", start, len(want))
	}
}
