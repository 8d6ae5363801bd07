package table

import (
	"cmp"
	"encoding/base64"
	"encoding/json"
	"strings"
	"time"

	flatbuffers "github.com/google/flatbuffers/go"
	"github.com/parquet-go/parquet-go"
)

// parquetHints are what pandas, Arrow and Spark say of a file beside its schema, which has no type for durations.
type parquetHints struct {
	// index names the columns that label the rows in pandas, and counter is one that is not stored.
	index   []string
	counter *rangeIndex
	// durations gives the unit of each column of them.
	durations map[string]time.Duration
}

type rangeIndex struct {
	Name        string
	Start, Step int64
}

// hintsOf passes over what it cannot read, since the file is whole without it.
func hintsOf(file *parquet.File) parquetHints {
	h := parquetHints{durations: map[string]time.Duration{}}
	if text, ok := file.Lookup("pandas"); ok {
		h.readPandas(text)
	}
	if text, ok := file.Lookup("org.apache.spark.sql.parquet.row.metadata"); ok {
		h.readSpark(text)
	}
	if text, ok := file.Lookup("ARROW:schema"); ok {
		h.readArrow(text)
	}
	return h
}

func (h *parquetHints) readPandas(text string) {
	var frame struct {
		Index []json.RawMessage `json:"index_columns"`
	}
	if json.Unmarshal([]byte(text), &frame) != nil {
		return
	}
	for _, entry := range frame.Index {
		var name string
		var counter rangeIndex
		if json.Unmarshal(entry, &name) == nil {
			h.index = append(h.index, name)
		} else if json.Unmarshal(entry, &counter) == nil && counter != (rangeIndex{Step: 1}) {
			counter.Name = cmp.Or(counter.Name, "__index_level_0__")
			h.counter = &counter
		}
	}
}

func (h *parquetHints) readSpark(text string) {
	var schema struct {
		Fields []struct {
			Name string
			Type json.RawMessage
		}
	}
	if json.Unmarshal([]byte(text), &schema) != nil {
		return
	}
	for _, field := range schema.Fields {
		if kind := string(field.Type); strings.HasPrefix(kind, `"interval`) && hasWord(kind, "day hour minute second") {
			h.durations[field.Name] = time.Microsecond
		}
	}
}

// readArrow walks an IPC message to its fields. Each slot is a member's place in Arrow's Message.fbs or Schema.fbs.
func (h *parquetHints) readArrow(text string) {
	const (
		messageHeader, schemaFields         = 2, 1
		fieldName, fieldKind, fieldType     = 0, 2, 3
		durationKind, durationUnit, unitsMs = 18, 0, 1
		framing                             = 8
	)
	message, err := base64.StdEncoding.DecodeString(text)
	if err != nil || len(message) < framing {
		return
	}
	defer func() { _ = recover() }() // an offset beyond the message
	slot := func(i int) flatbuffers.VOffsetT { return flatbuffers.VOffsetT(4 + 2*i) }
	member := func(t *flatbuffers.Table, i int) flatbuffers.UOffsetT { return flatbuffers.UOffsetT(t.Offset(slot(i))) }
	root := flatbuffers.Table{Bytes: message[framing:], Pos: flatbuffers.GetUOffsetT(message[framing:])}
	var schema, kind flatbuffers.Table
	root.Union(&schema, member(&root, messageHeader))
	fields := member(&schema, schemaFields)
	for i := range min(schema.VectorLen(fields), maxColumns) {
		field := flatbuffers.Table{Bytes: root.Bytes, Pos: schema.Indirect(schema.Vector(fields) + flatbuffers.UOffsetT(4*i))}
		if field.GetByteSlot(slot(fieldKind), 0) == durationKind {
			field.Union(&kind, member(&field, fieldType))
			units := []time.Duration{time.Second, time.Millisecond, time.Microsecond, time.Nanosecond}
			h.durations[string(field.ByteVector(field.Pos+member(&field, fieldName)))] = units[kind.GetInt16Slot(slot(durationUnit), unitsMs)]
		}
	}
}
