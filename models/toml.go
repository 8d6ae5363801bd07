package models

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"sort"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/sde"
)

// entry is a table's header or a key with its value. Decoding into maps would
// lose the order and the lines.
type entry struct {
	path []string
	line int
	value
	// fields has the entries of a value that is a table.
	fields []entry
	// indices are those at which a pattern gave this entry.
	indices []index
}

// value is a scalar's text or an array's items.
type value struct {
	kind  unstable.Kind
	text  string
	items []value
	span  sde.Span
}

func (v value) isNumber() bool { return v.kind == unstable.Integer || v.kind == unstable.Float }

// number relies on the decoder having checked the syntax and the range.
func (v value) number() float64 {
	text := strings.ReplaceAll(v.text, "_", "")
	if v.kind == unstable.Integer {
		whole, _ := strconv.ParseInt(text, 0, 64)
		return float64(whole)
	}
	if strings.HasSuffix(text, "nan") {
		text = "nan"
	}
	number, _ := strconv.ParseFloat(text, 64)
	return number
}

func (e entry) name() string { return e.path[len(e.path)-1] }

func (e entry) key() string { return joinKey(e.path...) }

// renamed returns the entry under another name, with its fields.
func (e entry) renamed(name string, indices []index) entry {
	e.path, e.indices, e.fields = append(slices.Clone(e.path[:len(e.path)-1]), name), indices, slices.Clone(e.fields)
	for k := range e.fields {
		field := &e.fields[k]
		field.path, field.indices = append(slices.Clone(e.path), field.name()), indices
	}
	return e
}

// field returns the entry of that name in a table, if it has one.
func (e entry) field(name string) (entry, bool) {
	k := slices.IndexFunc(e.fields, func(field entry) bool { return field.name() == name })
	if k < 0 {
		return e, false
	}
	return e.fields[k], true
}

// joinKey quotes odd names, so that none reaches a terminal as control codes.
func joinKey(path ...string) string {
	parts := slices.Clone(path)
	for i, part := range parts {
		if !expr.IsIdentifier(part) {
			parts[i] = strconv.Quote(part)
		}
	}
	return strings.Join(parts, ".")
}

type tomlReader struct {
	// skipped is the length of the byte-order mark.
	skipped  int
	newlines []int
	entries  []entry
}

// maxKeys allows for three full covariances of the most states. The decoder's time grows with the square of the keys.
const maxKeys = 110_000

// readTOML returns the entries in the order written.
func readTOML(file string, text []byte) ([]entry, error) {
	if bytes.HasPrefix(text, []byte("\xff\xfe")) || bytes.HasPrefix(text, []byte("\xfe\xff")) {
		return nil, &core.ModelError{File: file, Line: 1, Reason: "the file is in UTF-16: save it as UTF-8"}
	}
	body := bytes.TrimPrefix(text, []byte("\uFEFF"))
	r := tomlReader{skipped: len(text) - len(body)}
	for i, b := range body {
		if b == '\n' {
			r.newlines = append(r.newlines, i)
		}
	}
	var parser unstable.Parser
	var table []string
	for parser.Reset(body); parser.NextExpression(); {
		if node := parser.Expression(); node.Kind == unstable.KeyValue {
			r.addValue(table, node)
		} else {
			header := r.locate(nil, node)
			header.kind, table = node.Kind, header.path
			r.entries = append(r.entries, header)
		}
	}
	if len(r.entries) > maxKeys {
		return nil, &core.ModelError{File: file, Reason: fmt.Sprintf("the file has %d keys; the limit is %d", len(r.entries), maxKeys)}
	}
	if err := cmp.Or(toml.Unmarshal(body, new(map[string]any)), parser.Error()); err != nil {
		return nil, syntaxError(file, body, err)
	}
	return r.entries, nil
}

func (r *tomlReader) locate(table []string, node *unstable.Node) entry {
	// No valid key is this deep, and a bound keeps the copies small.
	const deepest = 4
	e := entry{path: slices.Clone(table)}
	for keys := node.Key(); keys.Next(); {
		if len(e.path) < deepest {
			e.path = append(e.path, string(keys.Node().Data))
		}
		e.line = 1 + sort.SearchInts(r.newlines, int(keys.Node().Raw.Offset))
	}
	return e
}

func (r *tomlReader) addValue(table []string, node *unstable.Node) {
	e, v := r.locate(table, node), node.Value()
	if v.Kind == unstable.InlineTable {
		e.kind = unstable.Table
		r.entries = append(r.entries, e)
		for children := v.Children(); children.Next(); {
			r.addValue(e.path, children.Node())
		}
		return
	}
	e.value = r.scalar(v)
	for items := v.Children(); items.Next(); {
		e.items = append(e.items, r.scalar(items.Node()))
	}
	r.entries = append(r.entries, e)
}

func (r *tomlReader) scalar(node *unstable.Node) value {
	start := r.skipped + int(node.Raw.Offset)
	return value{kind: node.Kind, text: string(node.Data), span: sde.Span{Start: start, End: start + int(node.Raw.Length)}}
}

func syntaxError(file string, text []byte, err error) error {
	fault := &core.ModelError{File: file, Reason: "not valid TOML: " + printable(strings.TrimPrefix(err.Error(), "toml: "))}
	var decode *toml.DecodeError
	if !errors.As(err, &decode) {
		return fault
	}
	fault.Line, _ = decode.Position()
	fault.Key = joinKey(decode.Key()...)
	if lines := bytes.Split(text, []byte("\n")); fault.Line >= 1 && fault.Line <= len(lines) {
		fault.Reason += quotingHint(string(lines[fault.Line-1]))
	}
	return fault
}

// quotingHint recognises the usual slips: vx = -omega*vy, and x,y = 1.
func quotingHint(line string) string {
	line, _, _ = strings.Cut(line, "#")
	key, value, found := strings.Cut(line, "=")
	_, notNumber := strconv.ParseFloat(strings.TrimSpace(value), 64)
	switch {
	case !found:
		return ""
	case !strings.ContainsAny(key, `"'`) && !expr.IsIdentifier(strings.TrimSpace(key)):
		return ` (a key with a comma, a bracket or a space goes in quotes, as in "x,y")`
	case notNumber != nil && !strings.ContainsAny(value, `"'`):
		return ` (names and expressions go in quotes, as in "-2*x")`
	}
	return ""
}

func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if strconv.IsPrint(r) {
			return r
		}
		return '?'
	}, text)
}

// asTyped undoes what a web page or a word processor does to spaces, quotes and minus signs.
// It is only for text that is not TOML as it stands, since a quoted name may mean them.
func asTyped(text []byte) []byte {
	if !utf8.Valid(text) {
		return text
	}
	return bytes.Map(func(r rune) rune {
		switch {
		case unicode.Is(unicode.Zs, r):
			return ' '
		case strings.ContainsRune("\u200b\u200e\u200f\u2060\ufeff", r):
			return -1
		case strings.ContainsRune("“”„", r):
			return '"'
		case r == '‘' || r == '’':
			return '\''
		case r == '−':
			return '-'
		}
		return r
	}, text)
}
