package table

import (
	"bytes"
	"encoding/binary"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"
)

type parquetRow struct {
	Stamp  int64    `parquet:"Timestamp,timestamp(millisecond)"`
	Day    int32    `parquet:"day,date"`
	Single float32  `parquet:"single"`
	Maybe  *float64 `parquet:"maybe,optional"`
	Price  int64    `parquet:"price,decimal(2:10)"`
	Count  uint32   `parquet:"count"`
	Text   string   `parquet:"text"`
	Ship   int64    `parquet:"ship,dict"`
	List   []int32  `parquet:"list"`
}

func parquetSample(t testing.TB) string {
	var out bytes.Buffer
	rows := []parquetRow{
		{1700000000000, 1, 0.5, new(1.5), -1234, 4e9, "2.5", 7, []int32{1, 2}},
		{1700000000250, 3, -2, nil, 5, 0, "NA", 8, nil},
		{1700000001000, 4, 3, new(-1.0), 0, 1, "-1", 7, nil},
	}
	if err := parquet.Write(&out, rows, parquet.MaxRowsPerRowGroup(2), parquet.Compression(&parquet.Zstd)); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestParquetTypes(t *testing.T) {
	file := parquetSample(t)
	data := mustRead(t, file, Request{Values: Named("single", "maybe", "price", "count", "text"), By: "ship"})
	wantNumbers(t, data.Times, 0, 0.25, 1)
	wantNumbers(t, data.Values, 0.5, 1.5, -12.34, 4e9, 2.5, -2, nan, 0.05, 0, nan, 3, -1, 0, 1, -1)
	if !data.Clock.Instant(0).Equal(time.Unix(1700000000, 0)) || data.GroupNames.At(data.Groups[1]) != "8" {
		t.Errorf("got %+v", data)
	}
	wantNumbers(t, mustRead(t, file, Request{Time: "day", TimeUnit: 86400}).Times, 0, 2, 3)

	_, err := readText(file, Request{Values: Named("list")})
	wantError(t, err, "holds lists")
	_, err = readText(file, Request{Time: "maybe"})
	wantError(t, err, ":2:", "no time")
	_, err = readText(file[:len(file)/2], Request{})
	wantError(t, err, "damaged")
}

func TestParquetInChunks(t *testing.T) {
	r, err := Open("-", Request{Values: Named("single"), Stdin: strings.NewReader(parquetSample(t))})
	check(t, err)
	for _, want := range []float64{0.5, -2, 3} {
		chunk, err := r.Next(1)
		check(t, err)
		wantNumbers(t, chunk.Values, want)
	}
	if _, err := r.Next(1); err != io.EOF {
		t.Errorf("the file ends with %v", err)
	}
	check(t, r.Close())
}

func TestDamagedParquetFooter(t *testing.T) {
	file := parquetSample(t)
	const hugeList = "\xfc\xff\xff\xff\xff\x07"
	end := len(file) - 8
	for at := end - int(binary.LittleEndian.Uint32([]byte(file[end:]))); at+len(hugeList) < end; at++ {
		checkAnyInput(t, file[:at]+hugeList+file[at+len(hugeList):], Request{Values: Named("single")})
	}
}

func FuzzParquet(f *testing.F) {
	f.Add(parquetSample(f))
	f.Fuzz(func(t *testing.T, file string) {
		checkAnyInput(t, file, Request{Values: Named("single", "maybe", "price"), By: "text"})
	})
}
