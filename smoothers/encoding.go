package smoothers

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"slices"

	"github.com/bucy-go/bucy/smoothers/internal/engine"
)

// A saved State or Digest is: its tag, a version byte, the model's identity, a
// list of tables (each a uint32 count and that many float64s), and a CRC-32 of
// all before it. Numbers are little-endian. Every later release reads version 1.
const (
	stateTag      = "bucy state\n"
	digestTag     = "bucy digest\n"
	formatVersion = 1
)

// identity tells models apart by what a saved value depends on. It owes nothing
// to how the code is generated, which changes between releases.
type identity [16]byte

// identity covers the names, the kind of observation and the diffuse states, and if asked the parameters' values.
func (s *Smoother) identity(withValues bool) identity {
	system, n := s.system, len(s.system.States)
	text := fmt.Appendf(nil, "%q %q %q %t %t", system.States, system.Measurements, system.Inputs, system.Continuous, system.Linear())
	for i := range n {
		text = fmt.Appendf(text, " %t", math.IsInf(system.PriorCovariance[i*n+i], 1))
	}
	for i := 0; i < len(system.Values) && withValues; i++ {
		text = binary.LittleEndian.AppendUint64(text, math.Float64bits(system.Values[i]))
	}
	sum := sha256.Sum256(text)
	return identity(sum[:16])
}

func encode(tag string, model identity, tables ...[]float64) []byte {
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

func decode(tag string, data []byte) (model identity, tables [][]float64, err error) {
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
	model, rest = identity(rest[1:]), rest[1+len(model):len(rest)-4]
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

func (e edge) tables() [][]float64 {
	return [][]float64{{e.origin, e.time}, e.values, e.weights, e.inputs}
}

func edgeFrom(tables [][]float64) (edge, bool) {
	if len(tables[0]) != 2 {
		return edge{}, false
	}
	return edge{tables[0][0], tables[0][1], tables[1], tables[2], tables[3]}, true
}

func elementFrom(t [][]float64) engine.Element {
	return engine.Element{A: t[0], B: t[1], C: t[2], Eta: t[3], J: t[4], Low: t[5]}
}

func tablesOf(e engine.Element) [][]float64 { return [][]float64{e.A, e.B, e.C, e.Eta, e.J, e.Low} }

// MarshalBinary encodes the digest with a format version.
func (d *Digest) MarshalBinary() ([]byte, error) {
	return encode(digestTag, d.model, slices.Concat(d.first.tables(), d.last.tables(), tablesOf(d.element), [][]float64{{d.rows}})...), nil
}

// UnmarshalBinary decodes a digest.
func (d *Digest) UnmarshalBinary(data []byte) error {
	model, tables, err := decode(digestTag, data)
	if err != nil {
		return err
	}
	if len(tables) != 2*edgeTables+elementTables+1 || len(tables[len(tables)-1]) != 1 {
		return errDamaged
	}
	first, firstOK := edgeFrom(tables)
	last, lastOK := edgeFrom(tables[edgeTables:])
	if !firstOK || !lastOK {
		return errDamaged
	}
	*d = Digest{model, elementFrom(tables[2*edgeTables:]), first, last, tables[len(tables)-1][0]}
	return nil
}

// MarshalBinary encodes the state with a format version.
func (state *State) MarshalBinary() ([]byte, error) {
	tables := state.last.tables()
	if b := state.linear; b == nil {
		tables = append(tables, state.extended.Mean, state.extended.Root, state.extended.Diffuse)
	} else {
		wide := 0.0
		if b.Wide {
			wide = 1
		}
		tables = append(append(tables, tablesOf(b.Element)...), b.Best, []float64{b.Peak, b.Reported, wide})
	}
	return encode(stateTag, state.model, tables...), nil
}

// UnmarshalBinary decodes a state.
func (state *State) UnmarshalBinary(data []byte) error {
	model, tables, err := decode(stateTag, data)
	if err != nil {
		return err
	}
	if len(tables) < edgeTables {
		return errDamaged
	}
	last, ok := edgeFrom(tables)
	decoded := State{model: model, last: last}
	switch rest := tables[edgeTables:]; {
	case ok && len(rest) == 3:
		decoded.extended.Mean, decoded.extended.Root, decoded.extended.Diffuse = rest[0], rest[1], rest[2]
	case ok && len(rest) == elementTables+2 && len(rest[elementTables+1]) == 3:
		numbers := rest[elementTables+1]
		decoded.linear = &belief{Element: elementFrom(rest), Best: rest[elementTables], Peak: numbers[0], Reported: numbers[1], Wide: numbers[2] != 0}
	default:
		return errDamaged
	}
	*state = decoded
	return nil
}
