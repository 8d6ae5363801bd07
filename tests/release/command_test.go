package release

import (
	"bytes"
	"fmt"
	"io/fs"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
)

const repository = "../.."

// binaries is a directory that lasts as long as the tests.
var binaries string

var buildCommand = sync.OnceValues(func() (string, error) {
	// go test reuses a pass until something that the test itself looked at changes.
	err := filepath.WalkDir(filepath.Join(repository, "tools"), func(_ string, _ fs.DirEntry, err error) error { return err })
	if err != nil {
		return "", err
	}
	_, err = execute(repository, "", "go", "build", "-o", binaries, "./tools/bucy")
	return filepath.Join(binaries, "bucy"), err
})

// execute runs a program in dir, and returns its standard output.
func execute(dir, stdin, program string, args ...string) ([]byte, error) {
	var stderr bytes.Buffer
	cmd := exec.Command(program, args...)
	cmd.Dir, cmd.Stdin, cmd.Stderr = dir, strings.NewReader(stdin), &stderr
	cmd.Env = append(cmd.Environ(), "GOWORK=off")
	stdout, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("%s %s: %w\n%s", filepath.Base(program), strings.Join(args, " "), err, &stderr)
	}
	return stdout, nil
}

// bucy runs the checkout's command on a line whose words are split at spaces.
func bucy(t *testing.T, dir, stdin, line string) ([]byte, error) {
	t.Helper()
	path, err := buildCommand()
	must(t, err)
	return execute(dir, stdin, path, strings.Fields(line)...)
}
