package table

import (
	"bytes"
	"io"
	"runtime"
)

// pieceBytes is the amount of text that one core parses at a time.
const pieceBytes = 128 << 10

// blocks holds a window on a stream of text.
type blocks struct {
	r io.Reader
	// buffer[start:end] is unread, and buffer[start:whole] is whole lines.
	buffer            []byte
	start, whole, end int
	// line is the number of the line at start.
	line  int
	ended bool
	// expected is the length of the stream, if it is known.
	expected int64
	// delimiter is 0 unless it is known.
	delimiter delimiter
}

func blockBytes() int { return max(2*maxRecordBytes, min(runtime.GOMAXPROCS(0), 32)*4*pieceBytes) }

func newBlocks(r io.Reader, fileSize int64) *blocks {
	return &blocks{r: r, line: 1, buffer: make([]byte, min(fileSize+2, int64(blockBytes())))}
}

// text returns the whole lines in the window.
func (b *blocks) text() []byte { return b.buffer[b.start:b.whole] }

func (b *blocks) take(length, lines int) {
	b.start += length
	b.line += lines
}

// refill moves the window on. It gives the last line a line feed.
func (b *blocks) refill() error {
	if b.ended {
		return nil
	}
	b.start, b.end = 0, copy(b.buffer, b.buffer[b.start:b.end])
	for !b.ended && b.end < blockBytes() {
		if b.end == len(b.buffer) {
			b.buffer = resized(b.buffer, min(4*len(b.buffer), blockBytes()))
		}
		n, err := b.r.Read(b.buffer[b.end:])
		b.end += n
		if b.ended = err == io.EOF; err != nil && !b.ended {
			return err
		}
	}
	if b.ended && b.end > 0 && b.buffer[b.end-1] != '\n' {
		b.buffer = append(b.buffer[:b.end], '\n')
		b.end++
	}
	b.whole = bytes.LastIndexByte(b.buffer[:b.end], '\n') + 1
	if b.whole == 0 && !b.ended {
		return errTooLong(b.line)
	}
	return nil
}

func errTooLong(line int) error {
	return errorAt(line, "the row is longer than the limit of %d bytes, or a quote is never closed", maxRecordBytes)
}

// cut returns the length of about pieceBytes of whole records at the start of
// text, and a bound on their number that is at most maxRecords. The length is 0
// if the first record goes on beyond the text.
func (d delimiter) cut(text []byte, maxRecords int) (length, records int) {
	length = min(pieceBytes, len(text)) - 1
	length += lineLength(text[length:])
	if records = countLines(text[:length]); records <= maxRecords && bytes.IndexByte(text[:length], '"') < 0 {
		return length, records
	}
	var cells [][]byte
	for length, records = 0, 0; length < min(pieceBytes, len(text)) && records < maxRecords; records++ {
		rest := text[length:]
		size := lineLength(rest)
		if bytes.IndexByte(rest[:size], '"') >= 0 && !isComment(rest[:size]) {
			var quoted int
			var err error
			if cells, quoted, err = d.split(cells[:0], rest); err == errOpenQuote {
				break
			} else if err != nil {
				// The parser will meet the same fault, and knows its line.
				return len(text), records + 1
			}
			size = quoted
		}
		length += size
	}
	return length, records
}
