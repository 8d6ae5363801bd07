package table

import (
	"bufio"
	"bytes"
	"cmp"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

// input is a file's bytes, which can be read more than once.
type input struct {
	data *io.SectionReader
	// parts is nil unless the input is a folder of Parquet files. Its data then only counts their bytes.
	parts []*io.SectionReader
	files []*os.File
	// spools are the temporary files that could not be unlinked while open.
	spools []string
	// onDisk keeps what cannot be read twice in a temporary file, not in memory.
	onDisk bool
}

func (in *input) open(path string, stdin io.Reader) error {
	if path == "-" {
		if stdin == nil {
			stdin = os.Stdin
		}
		return in.keep(stdin)
	}
	file, err := os.Open(path)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	} else if err != nil {
		return err
	}
	in.files = append(in.files, file)
	info, err := file.Stat()
	switch {
	case err != nil:
		return err
	case info.IsDir():
		return in.openParts(path)
	case !info.Mode().IsRegular():
		return in.keep(file)
	}
	in.data = io.NewSectionReader(file, 0, info.Size())
	return nil
}

// openParts takes the Parquet files in a folder, as Spark and Dask write them, with part 10 after part 9.
func (in *input) openParts(folder string) error {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return err
	}
	slices.SortStableFunc(entries, func(a, b fs.DirEntry) int { return cmp.Compare(partNumber(a.Name()), partNumber(b.Name())) })
	var size int64
	for _, entry := range entries {
		name := entry.Name()
		if entry.IsDir() && strings.Contains(name, "=") {
			return fmt.Errorf("is split into folders such as %s; name one of those, or write the table without partitions", name)
		}
		if extension, zipped := extension(name); entry.IsDir() || name[0] == '.' || name[0] == '_' || zipped || extension != ".parquet" {
			continue
		}
		if err := in.open(filepath.Join(folder, name), nil); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		in.parts, size = append(in.parts, in.data), size+in.data.Size()
	}
	if in.parts == nil {
		return errors.New("is a folder with no Parquet files")
	}
	in.data = io.NewSectionReader(bytes.NewReader(nil), 0, size)
	return nil
}

// partNumber returns the first number in a name.
func partNumber(name string) uint64 {
	number, _ := scanDigits(0, []byte(name), max(strings.IndexAny(name, "0123456789"), 0))
	return number
}

// keep makes the contents of r the input's data.
func (in *input) keep(r io.Reader) error {
	if !in.onDisk {
		all, err := io.ReadAll(r)
		in.data = io.NewSectionReader(bytes.NewReader(all), 0, int64(len(all)))
		return err
	}
	spool, err := os.CreateTemp("", "bucy-input-*")
	if err != nil {
		return err
	}
	in.files = append(in.files, spool)
	if os.Remove(spool.Name()) != nil {
		in.spools = append(in.spools, spool.Name())
	}
	size, err := io.Copy(spool, r)
	in.data = io.NewSectionReader(spool, 0, size)
	return err
}

func (in *input) close() error {
	var errs []error
	for _, file := range in.files {
		errs = append(errs, file.Close())
	}
	for _, name := range in.spools {
		errs = append(errs, os.Remove(name))
	}
	in.files, in.spools = nil, nil
	return errors.Join(errs...)
}

// position returns how many of the file's bytes have been taken.
func (in *input) position() int64 {
	at, _ := in.data.Seek(0, io.SeekCurrent) // cannot fail on a SectionReader
	return at
}

// unpacked returns the contents from their start, and whether they were gzipped.
func (in *input) unpacked() (r *bufio.Reader, zipped bool, err error) {
	if _, err := in.data.Seek(0, io.SeekStart); err != nil {
		return nil, false, err
	}
	r = bufio.NewReader(in.data)
	if !bytes.HasPrefix(head(r), []byte{0x1f, 0x8b}) {
		return r, false, nil
	}
	unzipped, err := gzip.NewReader(r)
	if err != nil {
		return nil, true, err
	}
	return bufio.NewReader(stickyErrors(unzipped)), true, nil
}

// head returns the first bytes of r without taking them. An error is left for
// the next read to meet again.
func head(r *bufio.Reader) []byte {
	start, _ := r.Peek(r.Size())
	return start
}

type readFunc func([]byte) (int, error)

func (f readFunc) Read(p []byte) (int, error) { return f(p) }

// stickyErrors repeats the first error of a gzip stream, in plain words.
func stickyErrors(r io.Reader) io.Reader {
	var failure error
	return readFunc(func(p []byte) (n int, err error) {
		if failure == nil {
			n, failure = r.Read(p)
			if failure != nil && failure != io.EOF {
				failure = errorAt(0, "the gzip file is damaged or cut short: %v", failure)
			}
		}
		return n, failure
	})
}

// decoded returns r without a byte-order mark, and whether it was converted to
// UTF-8. An unnamed code page is left as it is: digits are the same in all.
func decoded(r *bufio.Reader, name string) (*bufio.Reader, bool, error) {
	start := head(r)
	if mark := "\xef\xbb\xbf"; bytes.HasPrefix(start, []byte(mark)) {
		_, err := r.Discard(len(mark))
		return r, true, err
	}
	code := wideEncoding(start)
	if code == nil && name != "" {
		var err error
		if code, err = htmlindex.Get(name); err != nil {
			return nil, false, errorAt(0, "--encoding %s is unknown: try a name such as windows-1251 or shift_jis", shown(name))
		}
	}
	if code == nil {
		return r, false, nil
	}
	return bufio.NewReader(code.NewDecoder().Reader(r)), true, nil
}

// wideEncoding recognises UTF-16 and UTF-32 by a mark or by their zero bytes.
func wideEncoding(start []byte) encoding.Encoding {
	if len(start) < 4 {
		return nil
	}
	switch four := string(start[:4]); {
	case four == "\xff\xfe\x00\x00", four == "\x00\x00\xfe\xff":
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case four[:2] == "\xff\xfe", four[0] != 0 && four[1] == 0 && four[2] != 0 && four[3] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case four[:2] == "\xfe\xff", four[0] == 0 && four[1] != 0 && four[2] == 0 && four[3] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}
	return nil
}

// withLineFeeds converts old Mac line ends, if r starts with them.
func withLineFeeds(r *bufio.Reader) io.Reader {
	start := bytes.TrimRight(head(r), "\r")
	if bytes.Count(start, []byte("\r")) == bytes.Count(start, []byte("\r\n")) {
		return r
	}
	return transform.NewReader(r, &lineFeeds{})
}

// lineFeeds turns CR and CRLF into LF.
type lineFeeds struct{ afterReturn bool }

func (l *lineFeeds) Reset() { l.afterReturn = false }

func (l *lineFeeds) Transform(dst, src []byte, _ bool) (written, read int, err error) {
	for _, c := range src {
		if written == len(dst) {
			return written, read, transform.ErrShortDst
		}
		read++
		skip := c == '\n' && l.afterReturn
		if l.afterReturn = c == '\r'; l.afterReturn {
			c = '\n'
		}
		if !skip {
			dst[written] = c
			written++
		}
	}
	return written, read, nil
}
