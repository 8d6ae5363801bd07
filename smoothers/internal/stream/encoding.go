package stream

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"slices"

	"github.com/bucy-go/bucy/smoothers/internal/chain"
)

// A saved State or Digest is: its tag, a version byte, the model's signature, a
// list of tables (each a uint32 count and that many float64s), and a CRC-32 of
// all before it. Numbers are little-endian. Every later release reads every version.
// In version 1 a digest ends before its fingerprint and busiest row, and a nonlinear model's state is rooted.
const (
	stateTag      = "bucy state\n"
	digestTag     = "bucy digest\n"
	formatVersion = 2
)

func encode(tag string, model chain.Signature, tables ...[]float64) []byte {
	data := append(append([]byte(tag), formatVersion), model[:]...)
	for _, table := range tables {
		data = binary.LittleEndian.AppendUint32(data, uint32(len(table)))
		for _, value := range table {
			data = binary.LittleEndian.AppendUint64(data, math.Float64bits(value))
		}
	}
	return binary.LittleEndian.AppendUint32(data, crc32.ChecksumIEEE(data))
}

var errDamaged = errors.New("the saved data are damaged or cut short")

func decode(tag string, data []byte) (model chain.Signature, tables [][]float64, err error) {
	rest, tagged := bytes.CutPrefix(data, []byte(tag))
	switch {
	case !tagged:
		return model, nil, fmt.Errorf("this is not a saved %s", tag[:len(tag)-1])
	case len(rest) < 1+len(model)+4:
		return model, nil, errDamaged
	case rest[0] > formatVersion:
		return model, nil, fmt.Errorf("the saved data have format %d, and this release reads up to %d: use a newer one", rest[0], formatVersion)
	case crc32.ChecksumIEEE(data[:len(data)-4]) != binary.LittleEndian.Uint32(data[len(data)-4:]):
		return model, nil, errDamaged
	}
	model, rest = chain.Signature(rest[1:]), rest[1+len(model):len(rest)-4]
	for len(rest) > 0 {
		if len(rest) < 4 || uint64(len(rest)-4)/8 < uint64(binary.LittleEndian.Uint32(rest)) {
			return model, nil, errDamaged
		}
		table := make([]float64, binary.LittleEndian.Uint32(rest))
		for k := range table {
			table[k] = math.Float64frombits(binary.LittleEndian.Uint64(rest[4+8*k:]))
		}
		tables, rest = append(tables, table), rest[4+8*len(table):]
	}
	return model, tables, nil
}

const edgeTables, elementTables = 4, 6

func tablesOf(e chain.Edge) [][]float64 {
	return [][]float64{{e.Origin, e.Time}, e.Values, e.Weights, e.Inputs}
}

func edgeFrom(tables [][]float64) (chain.Edge, bool) {
	if len(tables[0]) != 2 {
		return chain.Edge{}, false
	}
	return chain.Edge{Origin: tables[0][0], Time: tables[0][1], Values: tables[1], Weights: tables[2], Inputs: tables[3]}, true
}

func elementFrom(t [][]float64) chain.Element {
	return chain.Element{A: t[0], B: t[1], C: t[2], Eta: t[3], J: t[4], Low: t[5]}
}

// Encode returns the digest's saved form.
func (d *Digest) Encode() []byte {
	return encode(digestTag, d.signature, slices.Concat(
		tablesOf(d.first), tablesOf(d.last), d.element.Tables(), [][]float64{{d.rows}, d.fingerprint}, tablesOf(d.busiest))...)
}

// Decode reads a saved digest.
func (d *Digest) Decode(data []byte) error {
	const rowsAt = 2*edgeTables + elementTables
	signature, tables, err := decode(digestTag, data)
	if err != nil {
		return err
	}
	if data[len(digestTag)] == 1 && len(tables) == rowsAt+1 {
		tables = append(append(tables, nil), tables[:edgeTables]...)
	}
	if len(tables) != rowsAt+2+edgeTables || len(tables[rowsAt]) != 1 {
		return errDamaged
	}
	first, firstOK := edgeFrom(tables)
	last, lastOK := edgeFrom(tables[edgeTables:])
	busiest, busiestOK := edgeFrom(tables[rowsAt+2:])
	if !firstOK || !lastOK || !busiestOK {
		return errDamaged
	}
	*d = Digest{signature, tables[rowsAt+1], elementFrom(tables[2*edgeTables:]), first, last, busiest, tables[rowsAt][0]}
	return nil
}

// Encode returns the state's saved form.
func (state *State) Encode() []byte {
	tables := tablesOf(state.last)
	if b, r := state.belief, state.rooted; r != nil {
		tables = append(tables, r.mean, r.root, r.diffuse)
	} else if b != nil {
		wide := map[bool]float64{true: 1}[b.Wide]
		tables = append(append(tables, b.Tables()...), b.Best, []float64{b.Peak, b.Reported, wide})
	}
	return encode(stateTag, state.signature, tables...)
}

// Decode reads a saved state.
func (state *State) Decode(data []byte) error {
	signature, tables, err := decode(stateTag, data)
	if err != nil {
		return err
	}
	if len(tables) < edgeTables {
		return errDamaged
	}
	last, ok := edgeFrom(tables)
	decoded := State{signature: signature, last: last}
	switch rest := tables[edgeTables:]; {
	case ok && len(rest) == 3:
		decoded.rooted = &rooted{rest[0], rest[1], rest[2]}
	case ok && len(rest) == elementTables+2 && len(rest[elementTables+1]) == 3:
		numbers := rest[elementTables+1]
		decoded.belief = &chain.Belief{Element: elementFrom(rest), Best: rest[elementTables], Peak: numbers[0], Reported: numbers[1], Wide: numbers[2] != 0}
	default:
		return errDamaged
	}
	*state = decoded
	return nil
}
