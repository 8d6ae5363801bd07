// Package cache keeps on disk what takes long to find out about a device. It only
// saves time, so its failures are not reported.
package cache

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

// Entry is the path of a file that holds a checksum and then some bytes.
type Entry string

// None holds nothing and keeps nothing.
const None Entry = ""

// directory returns "" if there is to be no cache.
func directory() string {
	switch dir := os.Getenv("BUCY_CACHE"); dir {
	case "off":
		return ""
	case "":
		base, err := os.UserCacheDir()
		if err != nil {
			return ""
		}
		return filepath.Join(base, "bucy")
	default:
		return dir
	}
}

// For returns the entry for all that its contents depend on. Kind is the file's extension.
func For(kind string, key ...string) Entry {
	dir := directory()
	if dir == "" {
		return None
	}
	return Entry(filepath.Join(dir, fmt.Sprintf("%x.%s", sha256.Sum256(fmt.Appendf(nil, "%q", key)), kind)))
}

// checksum covers the entry's name, so that another entry's file is refused too.
func (e Entry) checksum(contents []byte) []byte {
	sum := sha256.Sum256(append([]byte(filepath.Base(string(e))), contents...))
	return sum[:]
}

// Load returns nil unless the entry is there and intact.
func (e Entry) Load() []byte {
	file, err := os.ReadFile(string(e))
	if err != nil || len(file) <= sha256.Size {
		return nil
	}
	if contents := file[sha256.Size:]; bytes.Equal(file[:sha256.Size], e.checksum(contents)) {
		return contents
	}
	return nil
}

// Store writes the entry whole or not at all, since other processes may be reading it.
func (e Entry) Store(contents []byte) {
	dir := filepath.Dir(string(e))
	if e == None || len(contents) == 0 || os.MkdirAll(dir, 0o700) != nil {
		return
	}
	file, err := os.CreateTemp(dir, "partial-*")
	if err != nil {
		return
	}
	_, err = file.Write(append(e.checksum(contents), contents...))
	if errors.Join(err, file.Close()) != nil || os.Rename(file.Name(), string(e)) != nil {
		_ = os.Remove(file.Name())
	}
}
