package table

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/muktihari/fit/decoder"
	"github.com/muktihari/fit/kit/hash/crc16"
	"github.com/muktihari/fit/profile/basetype"
	"github.com/muktihari/fit/profile/mesgdef"
	"github.com/muktihari/fit/profile/untyped/mesgnum"
	"github.com/muktihari/fit/proto"
)

// maxFITBytes bounds a file whose records are all held at once. A day's ride takes about 3 MB.
const maxFITBytes = 256 << 20

var fitHeaders = headers{"time", "lat", "lon", "ele", "accuracy", "distance", "speed", "heart_rate", "cadence", "power", "temperature"}

// fitRecords gathers the record messages of a FIT file.
type fitRecords struct {
	times []time.Time
	// numbers has the other columns of each.
	numbers [][10]float64
	message mesgdef.Record
	taken   int
}

func newFITSource(r io.Reader, request Request, s *sheet) (source, error) {
	data, err := io.ReadAll(io.LimitReader(r, maxFITBytes+1))
	if err != nil {
		return nil, err
	} else if len(data) > maxFITBytes {
		return nil, errorAt(0, "the FIT file is larger than the limit of %d bytes", maxFITBytes)
	}
	records := new(fitRecords)
	// Files may be chained end to end.
	for isFIT(data) && err == nil {
		err = guarded("FIT file", func() (err error) {
			data, err = records.decode(data)
			return err
		})
	}
	if err != nil {
		return nil, err
	}
	return newRecordSource(recordFormat{name: "FIT", things: "records", none: "the FIT file has no records of an activity", headers: fitHeaders, next: records.next}, request, s)
}

func isFIT(start []byte) bool { return hasAt(start, 8, ".FIT") && start[0] < ' ' }

// decode reads the first file of data and returns the rest. The checksum is tested
// here, since the decoder leaves the header out of it, and many devices do not.
func (f *fitRecords) decode(data []byte) (rest []byte, err error) {
	header := int64(data[0])
	end := header + int64(binary.LittleEndian.Uint32(data[4:])) + 2
	if end > int64(len(data)) {
		return nil, fmt.Errorf("it has %d bytes of %d", len(data), end)
	}
	fits := func(covered []byte) bool {
		sum := crc16.New()
		_, _ = sum.Write(covered) // a hash never fails
		return sum.Sum16() == 0
	}
	if !fits(data[:end]) && !fits(data[header:end]) {
		return nil, errors.New("its checksum is wrong")
	}
	_, err = decoder.New(bytes.NewReader(data[:end]), decoder.WithMesgListener(f), decoder.WithBroadcastOnly(), decoder.WithIgnoreChecksum()).Decode()
	return data[end:], err
}

// OnMesg is called by the decoder.
func (f *fitRecords) OnMesg(message proto.Message) {
	if message.Num != mesgnum.Record {
		return
	}
	m := &f.message
	m.Reset(&message)
	f.times = append(f.times, m.Timestamp)
	f.numbers = append(f.numbers, [...]float64{
		m.PositionLatDegrees(), m.PositionLongDegrees(), either(m.EnhancedAltitudeScaled(), m.AltitudeScaled()),
		valid(m.GpsAccuracy, basetype.Uint8Invalid), m.DistanceScaled(), either(m.EnhancedSpeedScaled(), m.SpeedScaled()),
		valid(m.HeartRate, basetype.Uint8Invalid), valid(m.Cadence, basetype.Uint8Invalid),
		valid(m.Power, basetype.Uint16Invalid), valid(m.Temperature, basetype.Sint8Invalid),
	})
}

func either(first, second float64) float64 {
	if math.IsNaN(first) {
		return second
	}
	return first
}

func valid[T int8 | uint8 | uint16](value, invalid T) float64 {
	if value == invalid {
		return math.NaN()
	}
	return float64(value)
}

func (f *fitRecords) next() (record, error) {
	if f.taken == len(f.times) {
		return record{}, io.EOF
	}
	cells := make([][]byte, len(fitHeaders))
	if at := f.times[f.taken]; !at.IsZero() {
		cells[0] = at.UTC().AppendFormat(nil, time.RFC3339)
	}
	for j, number := range f.numbers[f.taken] {
		if !math.IsNaN(number) {
			cells[1+j] = appendFloat(nil, number)
		}
	}
	f.taken++
	return record{cells: cells, line: f.taken}, nil
}
