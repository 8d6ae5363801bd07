package table

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync"
)

// File is an output that takes its place only once it is whole. Pipes and
// devices, which cannot be replaced, are written as it goes.
type File struct {
	w io.Writer
	// file is nil for standard output, and once committed or aborted.
	file *os.File
	// target is the path that file replaces, or empty if it is written in place.
	target string
}

// unfinished holds the temporary files that exist, by their *os.File.
var unfinished sync.Map

// Create starts the output at path. An empty path or "-" means stdout.
func Create(path string, stdout io.Writer) (*File, error) {
	if path == "" || path == "-" || path == "/dev/stdout" && stdout != nil {
		if stdout == nil {
			stdout = os.Stdout
		}
		return &File{w: stdout}, nil
	}
	f, err := create(path)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	if err != nil {
		return nil, fmt.Errorf("cannot write %s: %w", path, err)
	}
	return f, nil
}

func create(path string) (*File, error) {
	target, isDescriptor := followLinks(path)
	info, err := os.Stat(path)
	exists := err == nil
	if !exists && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	if exists {
		// Opening also refuses a read-only file, which a rename would replace.
		file, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
		if err != nil || isDescriptor || !info.Mode().IsRegular() {
			return &File{w: file, file: file}, err
		}
		if err := file.Close(); err != nil {
			return nil, err
		}
	}
	folder, _ := filepath.Split(target)
	file, err := os.OpenFile(fmt.Sprintf("%s.bucy-%016x.tmp", folder, rand.Uint64()), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return nil, err
	}
	unfinished.Store(file, nil)
	if exists {
		_ = file.Chmod(info.Mode().Perm()) // some file systems have no modes
	}
	return &File{w: file, file: file, target: target}, nil
}

// followLinks returns the path that a chain of symbolic links ends in, which
// need not exist, and whether it leads through an open file descriptor.
func followLinks(path string) (target string, isDescriptor bool) {
	const mostLinks = 40
	for range mostLinks {
		if strings.HasPrefix(path, "/dev/fd/") || strings.HasPrefix(path, "/proc/") && strings.Contains(path, "/fd/") {
			return path, true
		}
		next, err := os.Readlink(path)
		if err != nil {
			break
		}
		if !filepath.IsAbs(next) {
			folder, _ := filepath.Split(path)
			next = folder + next
		}
		path = next
	}
	return path, false
}

func (f *File) Write(p []byte) (int, error) { return f.w.Write(p) }

// Commit puts the output in its place.
func (f *File) Commit() error {
	file := f.file
	if f.file = nil; file == nil {
		return nil
	}
	err := file.Close()
	if f.target == "" {
		return err
	}
	if err == nil {
		err = os.Rename(file.Name(), f.target)
	}
	if err != nil {
		discard(file)
		return fmt.Errorf("cannot write %s: %w", f.target, err)
	}
	unfinished.Delete(file)
	return nil
}

// Abort leaves the path as it was. It does nothing after Commit.
func (f *File) Abort() {
	if f.file != nil && f.target != "" {
		discard(f.file)
	} else if f.file != nil {
		_ = f.file.Close() // the run has already failed
	}
	f.file = nil
}

// AbortAll removes every unfinished output, for a process that is about to exit.
func AbortAll() {
	for file := range unfinished.Range {
		discard(file.(*os.File))
	}
}

// discard is for runs that have already failed, so it has no error to add.
func discard(file *os.File) {
	_ = file.Close()
	_ = os.Remove(file.Name())
	unfinished.Delete(file)
}

// SameFile reports whether two paths name one regular file, now or once written.
func SameFile(a, b string) bool {
	if a == "" || a == "-" || b == "" || b == "-" {
		return false
	}
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	if errA == nil && errB == nil {
		return infoA.Mode().IsRegular() && os.SameFile(infoA, infoB)
	}
	absA, errA := filepath.Abs(a)
	absB, errB := filepath.Abs(b)
	return errA == nil && errB == nil && absA == absB
}
