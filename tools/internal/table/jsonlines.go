package table

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"strconv"
)

// jsonReader reads an object on each line. The columns are the keys of the first
// lines, and a nested value is named by its path, as in position.lat or axes.1.
type jsonReader struct {
	lines   *lineReader
	headers headers
	columns map[string]int
	// settled says that later keys are passed over.
	settled bool
	cells   [][]byte
}

func newJSONLinesSource(text io.Reader, request Request, s *sheet) (source, error) {
	j := &jsonReader{lines: newLineReader(text), columns: map[string]int{}}
	var ahead []record
	for len(ahead) < surveyRows {
		next, err := j.next()
		if err == io.EOF {
			break
		} else if err != nil {
			return nil, err
		}
		ahead = append(ahead, next)
	}
	if j.settled = true; len(j.headers) == 0 {
		return nil, errorAt(0, "the JSON objects hold no values")
	}
	source, err := newRecordSource(recordFormat{name: "JSON Lines", things: "lines", headers: j.headers, next: func() (next record, err error) {
		if len(ahead) == 0 {
			return j.next()
		}
		next, ahead = ahead[0], ahead[1:]
		next.cells = append(next.cells, make([][]byte, len(j.headers)-len(next.cells))...)
		return next, nil
	}}, request, s)
	if err != nil && len(j.headers) > 1 && j.lines.line == 1 {
		return nil, errorAt(0, "%v; if the one line is a whole JSON document, save it with an object on each line", err)
	}
	return source, err
}

func (j *jsonReader) next() (record, error) {
	text, err := j.lines.next()
	if err != nil {
		return record{}, err
	}
	if text[0] != '{' {
		return record{}, errorAt(j.lines.line, "the line is not a JSON object")
	}
	decoder := json.NewDecoder(bytes.NewReader(withoutPythonWords(text)))
	decoder.UseNumber()
	j.cells = make([][]byte, len(j.headers))
	if err = j.readValue(decoder, "", 0); err == nil && decoder.More() {
		err = errors.New("text follows the object")
	}
	if err == io.EOF || err == io.ErrUnexpectedEOF {
		err = errors.New("the object does not end on its line")
	}
	if err != nil {
		return record{}, errorAt(j.lines.line, "the JSON is damaged: %v", err)
	}
	return record{cells: j.cells, line: j.lines.line}, nil
}

// withoutPythonWords quotes the NaN and Infinity that Python's json module writes.
func withoutPythonWords(text []byte) []byte {
	if !bytes.Contains(text, []byte("NaN")) && !bytes.Contains(text, []byte("Infinity")) {
		return text
	}
	var out []byte
	for inString := false; len(text) > 0; {
		length := 1
		switch word := bytes.TrimPrefix(text, []byte("-")); {
		case inString && text[0] == '\\':
			length = min(2, len(text))
		case text[0] == '"':
			inString = !inString
		case !inString && (bytes.HasPrefix(word, []byte("NaN")) || bytes.HasPrefix(word, []byte("Infinity"))):
			length = len(text) - len(bytes.TrimLeft(word, "NaInfity"))
			out, text = strconv.AppendQuote(out, string(text[:length])), text[length:]
			continue
		}
		out, text = append(out, text[:length]...), text[length:]
	}
	return out
}

func (j *jsonReader) readValue(decoder *json.Decoder, path string, depth int) error {
	token, err := decoder.Token()
	if err != nil {
		return err
	}
	switch token := token.(type) {
	case json.Delim:
		return j.readMembers(decoder, token == '{', path, depth+1)
	case json.Number:
		return j.set(path, string(token))
	case string:
		return j.set(path, token)
	case bool:
		return j.set(path, strconv.FormatBool(token))
	}
	return j.set(path, "")
}

func (j *jsonReader) readMembers(decoder *json.Decoder, isObject bool, path string, depth int) error {
	if depth > maxDepth {
		return errors.New("values are nested deeper than the limit of " + strconv.Itoa(maxDepth))
	}
	if path != "" {
		path += "."
	}
	for i := 1; decoder.More(); i++ {
		key := strconv.Itoa(i)
		if isObject {
			token, err := decoder.Token()
			if err != nil {
				return err
			}
			key, _ = token.(string) // the decoder allows nothing else here
		}
		const longestKey = 1000
		if len(path)+len(key) > longestKey {
			return errors.New("a key is longer than the limit of " + strconv.Itoa(longestKey) + " bytes")
		}
		if err := j.readValue(decoder, path+key, depth); err != nil {
			return err
		}
	}
	_, err := decoder.Token()
	return err
}

func (j *jsonReader) set(path, text string) error {
	column, known := j.columns[path]
	switch {
	case !known && j.settled:
		return nil
	case !known && len(j.headers) == maxColumns:
		return errors.New("there are more keys than the limit of " + strconv.Itoa(maxColumns) + "; each line must be one row")
	case !known:
		column = len(j.headers)
		j.columns[path], j.headers, j.cells = column, append(j.headers, path), append(j.cells, nil)
	}
	j.cells[column] = bytes.TrimSpace([]byte(text))
	return nil
}
