package table

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"math/big"
	"strconv"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"
	"github.com/x448/float16"
)

// parquetColumn reads one column's values through all row groups.
type parquetColumn struct {
	index   int
	logical format.LogicalTypeValue
	// duration is the unit of a column of durations, and otherwise 0.
	duration time.Duration
	// counter is set for an index that pandas describes and does not store.
	counter *rangeIndex
	// groups are those not yet opened, and unread is the rest of buffer.
	groups         []parquet.RowGroup
	reader         parquet.ColumnChunkValueReader
	buffer, unread []parquet.Value
}

func (c *parquetColumn) next() (parquet.Value, error) {
	if c.counter != nil {
		c.counter.Start += c.counter.Step
		return parquet.Int64Value(c.counter.Start - c.counter.Step), nil
	}
	for len(c.unread) == 0 {
		if err := c.refill(); err != nil {
			return parquet.Value{}, err
		}
	}
	value := c.unread[0]
	c.unread = c.unread[1:]
	return value, nil
}

func (c *parquetColumn) refill() error {
	if c.reader == nil {
		if len(c.groups) == 0 {
			return io.ErrUnexpectedEOF
		}
		c.reader, c.groups = parquet.NewColumnChunkValueReader(c.groups[0].ColumnChunks()[c.index]), c.groups[1:]
	}
	if c.buffer == nil {
		c.buffer = make([]parquet.Value, 1024)
	}
	n, err := c.reader.ReadValues(c.buffer)
	if c.unread = c.buffer[:n]; err != nil && err != io.EOF {
		return err
	}
	if n > 0 {
		return nil
	}
	err, c.reader = c.reader.Close(), nil
	return err
}

func (c *parquetColumn) appendNext(dst []byte) ([]byte, error) {
	value, err := c.next()
	return c.appendText(dst, value), err
}

// float returns a value that needs no text to be read.
func (c *parquetColumn) float(value parquet.Value) (number float64, ok bool) {
	switch _, isHalf := c.logical.(*format.Float16Type); {
	case value.IsNull():
		return math.NaN(), true
	case value.Kind() == parquet.Double:
		number = value.Double()
	case value.Kind() == parquet.Float:
		number = float64(value.Float())
	case isHalf:
		number = float64(half(value))
	default:
		return 0, false
	}
	return number, !math.IsInf(number, 0)
}

func half(value parquet.Value) float32 {
	return float16.Frombits(binary.LittleEndian.Uint16(value.ByteArray())).Float32()
}

// appendText writes a value as a text file would have it.
func (c *parquetColumn) appendText(dst []byte, value parquet.Value) []byte {
	if value.IsNull() {
		return dst
	}
	if c.duration > 0 {
		return appendScaled(dst, big.NewInt(integer(value)), 9-int(math.Round(math.Log10(float64(c.duration)))), 0)
	}
	switch logical := c.logical.(type) {
	case *format.Float16Type:
		return appendFloat(dst, float64(half(value)))
	case *format.TimestampType:
		layout := "2006-01-02T15:04:05.999999999"
		if logical.IsAdjustedToUTC {
			layout += "Z07:00"
		}
		return sinceEpoch(value.Int64(), logical.Unit).AppendFormat(dst, layout)
	case *format.TimeType:
		return sinceEpoch(integer(value), logical.Unit).AppendFormat(dst, "15:04:05.999999999")
	case *format.DateType:
		return time.Unix(integer(value)*86400, 0).UTC().AppendFormat(dst, time.DateOnly)
	case *format.DecimalType:
		const mostPlaces = 100
		if places := int(logical.Scale); places >= 0 && places <= mostPlaces {
			return appendScaled(dst, unscaled(value), places, places)
		}
		return fmt.Appendf(dst, "%de%d", unscaled(value), -logical.Scale)
	case *format.IntType:
		if !logical.IsSigned && value.Kind() == parquet.Int32 {
			return strconv.AppendUint(dst, uint64(value.Uint32()), 10)
		} else if !logical.IsSigned {
			return strconv.AppendUint(dst, value.Uint64(), 10)
		}
	}
	switch value.Kind() {
	case parquet.Boolean:
		return strconv.AppendBool(dst, value.Boolean())
	case parquet.Int32, parquet.Int64:
		return strconv.AppendInt(dst, integer(value), 10)
	case parquet.Int96:
		// Spark's timestamps are nanoseconds into a Julian day.
		const julianEpoch = 2440588
		parts := value.Int96()
		return time.Unix((int64(parts[2])-julianEpoch)*86400, int64(parts[1])<<32|int64(parts[0])).UTC().AppendFormat(dst, time.RFC3339Nano)
	case parquet.Float:
		return strconv.AppendFloat(dst, float64(value.Float()), 'f', -1, 32)
	case parquet.Double:
		return appendFloat(dst, value.Double())
	case parquet.FixedLenByteArray:
		return fmt.Appendf(dst, "%#x", value.ByteArray())
	}
	return append(dst, value.ByteArray()...)
}

func integer(value parquet.Value) int64 {
	if value.Kind() == parquet.Int32 {
		return int64(value.Int32())
	}
	return value.Int64()
}

// unscaled returns the digits of a decimal, which may be in two's complement bytes.
func unscaled(value parquet.Value) *big.Int {
	if value.Kind() == parquet.Int32 || value.Kind() == parquet.Int64 {
		return big.NewInt(integer(value))
	}
	raw := value.ByteArray()
	n := new(big.Int).SetBytes(raw)
	if len(raw) > 0 && raw[0] >= 0x80 {
		n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(raw))))
	}
	return n
}

func sinceEpoch(count int64, unit format.TimeUnit) time.Time {
	switch unit.Value.(type) {
	case *format.MilliSeconds:
		return time.UnixMilli(count).UTC()
	case *format.MicroSeconds:
		return time.UnixMicro(count).UTC()
	}
	return time.Unix(0, count).UTC()
}
