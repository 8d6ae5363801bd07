package release

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"slices"
	"strings"
	"testing"
)

// result is what is kept of an output.
type result struct {
	// source says how it was got.
	source string
	Header string `json:"header,omitempty"`
	Rows   int    `json:"rows,omitempty"`
	// Sample has some of the rows.
	Sample []string `json:"sample,omitempty"`
	// Keys lists each key of the JSON with its kind, as in "seconds.read:number".
	Keys          string               `json:"keys,omitempty"`
	LogLikelihood *float64             `json:"log_likelihood,omitempty"`
	Parameters    map[string]parameter `json:"parameters,omitempty"`
}

type parameter struct {
	Value         float64 `json:"value"`
	StandardError float64 `json:"standard_error"`
}

func (r *result) addCSV(t *testing.T, text []byte) {
	t.Helper()
	records, err := csv.NewReader(bytes.NewReader(text)).ReadAll()
	must(t, err)
	r.addTable(records[0], records[1:])
}

// addTable keeps the first rows, where a saved state or the prior shows most, and a few
// spread over the rest. Each estimate depends on its neighbours, so that is enough.
func (r *result) addTable(header []string, rows [][]string) {
	const leading, spread = 3, 4
	r.Header, r.Rows = strings.Join(header, ","), len(rows)
	stride := max(1, len(rows)/spread)
	for k, row := range rows {
		if k < leading || (len(rows)-1-k)%stride == 0 {
			r.Sample = append(r.Sample, strings.Join(row, ","))
		}
	}
}

func (r *result) addJSON(t *testing.T, text []byte) {
	t.Helper()
	keys := keysOf(t, "", text)
	slices.Sort(keys)
	r.Keys = strings.Join(slices.Compact(keys), " ")
	if text[0] == '{' {
		var numbers struct {
			LogLikelihood *float64 `json:"log_likelihood"`
			Parameters    map[string]parameter
		}
		must(t, json.Unmarshal(text, &numbers))
		r.LogLikelihood, r.Parameters = numbers.LogLikelihood, numbers.Parameters
	}
}

// keysOf lists the paths within a JSON value, each with its kind.
func keysOf(t *testing.T, path string, value json.RawMessage) (keys []string) {
	kind := "number"
	switch value[0] {
	case '{':
		var object map[string]json.RawMessage
		must(t, json.Unmarshal(value, &object))
		for key, member := range object {
			keys = append(keys, keysOf(t, strings.TrimPrefix(path+"."+key, "."), member)...)
		}
		kind = "object"
	case '[':
		var list []json.RawMessage
		must(t, json.Unmarshal(value, &list))
		for _, item := range list {
			// Whether a list of texts is empty, as that of warnings, is not promised.
			if item[0] == '{' {
				keys = append(keys, keysOf(t, path+"[]", item)...)
			}
		}
		kind = "list"
	case '"':
		kind = "text"
	case 't', 'f':
		kind = "boolean"
	case 'n':
		kind = "null"
	}
	return append(keys, path+":"+kind)
}
