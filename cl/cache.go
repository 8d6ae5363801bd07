package cl

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

// cacheEntry is the path of a file that holds a checksum and then a program's
// binary. The cache only saves time, so its failures are not reported.
type cacheEntry string

const noCache cacheEntry = ""

// cacheDirectory returns "" if there is to be no cache.
func cacheDirectory() string {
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

func cacheEntryFor(d *Device, source string) cacheEntry {
	dir := cacheDirectory()
	// PoCL keeps a cache of its own, and compiles a second time when asked for a binary.
	if dir == "" || d.isPoCL() {
		return noCache
	}
	key, err := json.Marshal([]string{d.Platform, d.Name, d.Driver, d.version, buildOptions, source})
	if err != nil {
		return noCache
	}
	return cacheEntry(filepath.Join(dir, fmt.Sprintf("%x.bin", sha256.Sum256(key))))
}

// checksum covers the entry's name, so that another program's file is refused too.
func (e cacheEntry) checksum(binary []byte) []byte {
	sum := sha256.Sum256(append([]byte(filepath.Base(string(e))), binary...))
	return sum[:]
}

// load returns nil unless the entry is there and intact.
func (e cacheEntry) load() []byte {
	file, err := os.ReadFile(string(e))
	if err != nil || len(file) <= sha256.Size {
		return nil
	}
	if binary := file[sha256.Size:]; bytes.Equal(file[:sha256.Size], e.checksum(binary)) {
		return binary
	}
	return nil
}

// store writes the entry whole or not at all, since other processes may be reading it.
func (e cacheEntry) store(binary []byte) {
	dir := filepath.Dir(string(e))
	if len(binary) == 0 || os.MkdirAll(dir, 0o700) != nil {
		return
	}
	file, err := os.CreateTemp(dir, "partial-*")
	if err != nil {
		return
	}
	_, err = file.Write(append(e.checksum(binary), binary...))
	if errors.Join(err, file.Close()) != nil || os.Rename(file.Name(), string(e)) != nil {
		_ = os.Remove(file.Name())
	}
}
