package cl

import (
	"cmp"
	"debug/elf"
	"encoding/binary"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"sync"
)

func (d *Device) isPoCL() bool { return d.Platform == "Portable Computing Language" }

// checkedPoCLPrograms bounds the time that the check adds to a process's first build.
const checkedPoCLPrograms = 128

// mendPoCLCache removes cut-off or garbled files from PoCL's own cache, for the
// programs used last. PoCL aborts the process on such a file, but remakes a missing one.
var mendPoCLCache = sync.OnceFunc(func() {
	root := os.Getenv("POCL_CACHE_DIR")
	if base, err := os.UserCacheDir(); root == "" && err == nil {
		root = filepath.Join(base, "pocl", "kcache")
	}
	if root == "" || runtime.GOOS != "linux" {
		return
	}
	cache := os.DirFS(root)
	for _, program := range recentPoCLPrograms(cache) {
		if bitcode := filepath.Join(root, program, "program.bc"); damaged(bitcode, wholeBitcode) {
			_ = os.Remove(bitcode)
		}
		libraries, _ := fs.Glob(cache, program+"/*/*/*.so")
		for _, library := range libraries {
			if library = filepath.Join(root, library); damaged(library, wholeLibrary) {
				_ = os.Remove(library)
			}
		}
	}
})

func recentPoCLPrograms(cache fs.FS) []string {
	marks, _ := fs.Glob(cache, "[A-P][A-P]/*/last_accessed")
	programs, used := make([]string, 0, len(marks)), map[string]int64{}
	for _, mark := range marks {
		if info, err := fs.Stat(cache, mark); err == nil {
			programs = append(programs, filepath.Dir(mark))
			used[filepath.Dir(mark)] = info.ModTime().Unix()
		}
	}
	slices.SortFunc(programs, func(a, b string) int { return cmp.Compare(used[b], used[a]) })
	return programs[:min(len(programs), checkedPoCLPrograms)]
}

// damaged is false for a file that cannot be opened.
func damaged(path string, whole func(file *os.File, size int64) bool) bool {
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	info, err := file.Stat()
	bad := err == nil && !whole(file, info.Size())
	return errors.Join(err, file.Close()) == nil && bad
}

// wholeLibrary reads the table of sections, which is at the end of the file.
func wholeLibrary(file *os.File, _ int64) bool {
	_, err := elf.NewFile(file)
	return err == nil
}

// wholeBitcode checks LLVM's magic number, and that the top-level blocks, each
// with its length in the second word of its header, end where the file does.
func wholeBitcode(file *os.File, size int64) bool {
	const magic, word = "BC\xc0\xde", 4
	var header [2 * word]byte
	if _, err := file.ReadAt(header[:], 0); err != nil || string(header[:word]) != magic {
		return false
	}
	end := int64(word)
	for end < size {
		if _, err := file.ReadAt(header[:], end); err != nil || header[0] == 0 {
			return false
		}
		end += word * (2 + int64(binary.LittleEndian.Uint32(header[word:])))
	}
	return end == size
}
