package table

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

// cleanTable is what every form of a file must give.
type cleanTable struct {
	times       []time.Time
	z, lat, lon []float64
}

func randomTable(random *rand.Rand) (c cleanTable) {
	step := oneOf(random, time.Second, 10*time.Second, 10*time.Minute, time.Hour, 6*time.Hour, 24*time.Hour)
	at := time.Date(2001+random.IntN(30), 1, 1+random.IntN(365), 0, 0, 0, 0, time.UTC).Add(time.Duration(random.IntN(86400)) * time.Second).Truncate(step)
	gaps, lat, lon := random.IntN(2), 160*random.Float64()-80, 340*random.Float64()-170
	for row := range 8 + random.IntN(60) {
		z := math.Round(1500+100*random.NormFloat64()) / 100
		if row%5 == 2 {
			z = nan
		}
		c.times, c.z = append(c.times, at), append(c.z, z)
		c.lat, c.lon = append(c.lat, math.Round(lat*1e4+float64(row))/1e4), append(c.lon, math.Round(lon*1e4-float64(row))/1e4)
		at = at.Add(step * time.Duration(1+gaps*random.IntN(3)))
	}
	return c
}

func oneOf[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

type writtenColumn struct {
	header, unit string
	cells        []string
}

// draft is a table on its way to a file, with the flags that a user would give for it.
type draft struct {
	cleanTable
	random *rand.Rand
	// groups are columns that stay together when the rest are shuffled.
	groups  [][]writtenColumn
	request Request
	// mark is the decimal one, and timeHeaders lists those of the time in the order for --time.
	mark        string
	timeHeaders []string
}

func (d *draft) column(header string, cell func(row int) string) writtenColumn {
	c := writtenColumn{header: header}
	for row := range d.times {
		c.cells = append(c.cells, cell(row))
	}
	return c
}

func (d *draft) number(x float64) string {
	return strings.Replace(strconv.FormatFloat(x, 'f', -1, 64), ".", d.mark, 1)
}

func (d *draft) addTime() {
	r := d.random
	// Each form is pairs of a header and a layout.
	names := oneOf(r, [2]string{"Date", "Time"}, [2]string{"Lcl Date", "Lcl Time"}, [2]string{"Datum", "Uhrzeit"}, [2]string{"UTC_DATE", "UTC_TIME"}, [2]string{"fecha", "hora"})
	date := oneOf(r, "2006-01-02", "2006/01/02", "02.01.2006", "02.01.06", "06.01.02", "1/2/2006", "02/01/2006", "2 Jan 2006")
	whole := oneOf(r, "time", "timestamp", "gmt", "Date Time, GMT+01:00", "Zeitstempel", "observed")
	form := oneOf(r,
		[]string{whole, time.RFC3339},
		[]string{whole, date + " 15:04:05"},
		[]string{names[0], date, names[1], "15:04:05"},
		[]string{names[1], "15:04:05", names[0], date},
		[]string{names[0], date, names[1], "3:04:05", "half", "PM"},
		[]string{"date", "20060102", "time", "150405"},
		[]string{"YY", "2006", "MM", "01", "DD", "02", "hh", "15", "mm", "04", "ss", "05"},
		[]string{"Day", "2", "Month", "Jan", "Year", "2006", "Hour", "15", "Minute", "4", "Second", "5"},
		[]string{"Year", "2006", "DOY", "002", "HHMM", "1504", "Seconds", "05"},
		[]string{"year", "2006", "month", "1", "day", "2", "time", "15:04:05"},
		[]string{whole, "spreadsheet"},
		[]string{"UnixTimeMillis", "unix-ms"},
	)
	var group []writtenColumn
	for pair := range slices.Chunk(form, 2) {
		d.timeHeaders = append(d.timeHeaders, pair[0])
		group = append(group, d.column(pair[0], func(row int) string {
			switch at := d.times[row]; pair[1] {
			case "spreadsheet":
				d.request.TimeFormat = pair[1]
				return d.number(at.Sub(time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)).Hours() / 24)
			case "unix-ms":
				d.request.TimeFormat = pair[1]
				return strconv.FormatInt(at.UnixMilli(), 10)
			default:
				return at.Format(pair[1])
			}
		}))
	}
	d.groups = append(d.groups, group)
}

func (d *draft) addReadings() {
	r := d.random
	code, suffix := oneOf(r, "", "NA", "99", "-9999", "MM"), oneOf(r, "", "", " m", "°C")
	if len(code) > 1 && code != "NA" && r.IntN(4) > 0 {
		d.request.Missing = []string{code}
	}
	z := d.column(oneOf(r, "z", "Z (m)", "z, °C"), func(row int) string {
		if math.IsNaN(d.z[row]) {
			return code
		}
		return d.number(d.z[row]) + suffix
	})
	z.unit = "m"
	d.groups = append(d.groups, []writtenColumn{z})

	style := r.IntN(5)
	for _, axis := range []struct {
		header, letters string
		values          []float64
	}{{"lat", "NS", d.lat}, {"lon", "EW", d.lon}} {
		letter := func(row int) string { return axis.letters[count(axis.values[row] < 0):][:1] }
		group := []writtenColumn{d.column(axis.header, func(row int) string {
			size := math.Abs(axis.values[row])
			return [...]string{
				d.number(axis.values[row]), d.number(size) + letter(row), letter(row) + " " + d.number(size),
				fmt.Sprintf("%d°%s'%s", int(size), d.number(math.Round(math.Mod(size, 1)*6e4)/1e3), letter(row)), d.number(size),
			}[style]
		})}
		if style == 4 {
			group = append(group, d.column(axis.letters[:1]+"/"+axis.letters[1:], letter))
		}
		d.groups = append(d.groups, group)
	}
}

func (d *draft) addDistractions() {
	for _, c := range []writtenColumn{
		d.column(oneOf(d.random, "record", "No.", "sample"), func(row int) string { return strconv.Itoa(101 + row) }),
		d.column("ring", func(int) string { return "4471" }),
		d.column("site", func(int) string { return "east" }),
		d.column("deployed", func(int) string { return "1999-12-31" }),
		d.column("T", func(row int) string { return d.number(20 + float64(row*row%7)/4) }),
	} {
		if d.random.IntN(3) == 0 {
			d.groups = append(d.groups, []writtenColumn{c})
		}
	}
}

// rows returns the header, if there is to be one, and the data.
func (d *draft) rows(mayBeBare bool) (rows [][]string) {
	d.random.Shuffle(len(d.groups), func(i, j int) { d.groups[i], d.groups[j] = d.groups[j], d.groups[i] })
	columns := slices.Concat(d.groups...)
	across := func(cell func(c writtenColumn) string) (row []string) {
		for _, c := range columns {
			row = append(row, cell(c))
		}
		return row
	}
	names := across(func(c writtenColumn) string { return c.header })
	numberOf := func(start string) string {
		return strconv.Itoa(1 + slices.IndexFunc(names, func(name string) bool {
			return strings.HasPrefix(strings.ToLower(name), start) && !strings.HasPrefix(name, "Ze")
		}))
	}
	switch choice := d.random.IntN(6); {
	case choice == 0 && mayBeBare:
		d.request.Headers = map[string]string{"z": numberOf("z"), "lat": numberOf("lat"), "lon": numberOf("lon")}
		for i, header := range d.timeHeaders {
			d.timeHeaders[i] = strconv.Itoa(1 + slices.Index(names, header))
		}
		d.request.Time = strings.Join(d.timeHeaders, "+")
	case choice == 1 && mayBeBare:
		rows = [][]string{{"Logger 7"}, names, across(func(c writtenColumn) string { return cmp.Or(c.unit, "-") })}
	case choice == 2:
		d.request.Time = strings.Join(d.timeHeaders, "+")
		fallthrough
	default:
		rows = [][]string{names}
	}
	for row := range d.times {
		rows = append(rows, across(func(c writtenColumn) string { return c.cells[row] }))
	}
	return rows
}

func asText(rows [][]string, delimiter rune, crlf bool) string {
	var out strings.Builder
	w := csv.NewWriter(&out)
	w.Comma, w.UseCRLF = delimiter, crlf
	must(w.WriteAll(rows))
	return out.String()
}

func must(err error) {
	if err != nil {
		panic(err)
	}
}

// typed returns a cell as a program with types would store it.
func typed(cell string) any {
	if x, err := strconv.ParseFloat(cell, 64); err == nil && strconv.FormatFloat(x, 'f', -1, 64) == cell {
		return x
	}
	return cell
}

func asJSONLines(rows [][]string) string {
	var out strings.Builder
	for _, row := range rows[1:] {
		var members []string
		for j, cell := range row {
			value, err := json.Marshal(typed(cell))
			must(err)
			members = append(members, fmt.Sprintf("%q: %s", rows[0][j], value))
		}
		out.WriteString("{" + strings.Join(members, ", ") + "}\n")
	}
	return out.String()
}

func asWorkbook(rows [][]string) string {
	file := excelize.NewFile()
	for i, row := range rows {
		var cells []any
		for _, cell := range row {
			if at, err := time.Parse(time.RFC3339, cell); err == nil {
				cells = append(cells, at)
			} else {
				cells = append(cells, typed(cell))
			}
		}
		must(file.SetSheetRow("Sheet1", "A"+strconv.Itoa(i+1), &cells))
	}
	out, err := file.WriteToBuffer()
	must(err)
	return out.String()
}

func asParquet(rows [][]string) string {
	var out bytes.Buffer
	fields := make([]Field, len(rows[0]))
	for j := range fields {
		fields[j] = Field{Name: rows[0][j], Text: new(Texts)}
		for _, row := range rows[1:] {
			fields[j].Text.Append(row[j])
		}
	}
	w := NewWriter(&out, "a.parquet")
	must(errors.Join(w.Write(len(rows)-1, fields), w.Close()))
	return out.String()
}

func (d *draft) file() (file string, rows [][]string) {
	r := d.random
	container := r.IntN(8)
	if d.mark = "."; container > 5 {
		d.mark = ","
	}
	d.addTime()
	d.addReadings()
	d.addDistractions()
	switch rows = d.rows(container > 1); container {
	case 0:
		file = asJSONLines(rows)
	case 1:
		file = asParquet(rows)
	case 2:
		file = asWorkbook(rows)
	case 6, 7:
		file = asText(rows, oneOf(r, ';', '\t'), r.IntN(2) == 0)
	default:
		file = asText(rows, oneOf(r, ',', ';', '\t', '|'), r.IntN(2) == 0)
	}
	if container > 2 {
		file = encoded(oneOf(r, encoding.Nop, encoding.Encoding(charmap.Windows1252), unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)), file)
	}
	if r.IntN(8) == 0 {
		file = gzipped(file)
	}
	return file, rows
}

// differsFrom says what in a table is not as in the clean one, and the flag that a message about it must name.
func (c cleanTable) differsFrom(t *Table) (what, flag string) {
	if t.Rows() != len(c.times) {
		return "the rows", "nothing excuses this"
	}
	for row, at := range c.times {
		switch got := t.Values[3*row:]; {
		case !t.Clock.Dates || !t.Clock.Instant(t.Times[row]).Equal(at):
			return "time " + strconv.Itoa(row), "--time"
		case math.Abs(got[1]-c.lat[row]) > 1e-9 || math.Abs(got[2]-c.lon[row]) > 1e-9:
			return "position " + strconv.Itoa(row), "nothing excuses this"
		case !sameNumbers(got[:1], c.z[row:row+1]) && what == "":
			what, flag = "value "+strconv.Itoa(row), "--missing"
		}
	}
	return what, flag
}

func TestAnyCombinationOfFormsGivesTheCleanTableOrSaysWhy(t *testing.T) {
	const cases = 1500
	clean := 0
	for seed := range uint64(cases) {
		random := rand.New(rand.NewPCG(seed, 13))
		d := &draft{cleanTable: randomTable(random), random: random, request: Request{Values: Named("z", "lat", "lon")}}
		file, rows := d.file()
		data, err := readText(file, d.request)
		if err != nil {
			// The order of day and month, and a code that was not declared, are all that these files leave open.
			undeclared := d.request.Missing == nil && strings.Contains(err.Error(), "--missing")
			if !undeclared && !strings.Contains(err.Error(), "say which with --time-format") {
				t.Errorf("seed %d: %v\n%q\n%+v", seed, err, rows[:4], d.request)
			}
		} else if what, flag := d.differsFrom(data); what == "" {
			clean++
		} else if !strings.Contains(strings.Join(data.Notes, "\n"), flag) {
			t.Errorf("seed %d: %s differs, with the notes %q\n%q\n%+v\n%+v", seed, what, data.Notes, rows[:4], d.request, data.Reading.Time)
		}
	}
	if t.Logf("%d of %d are clean", clean, cases); clean < 0.7*cases {
		t.Error("that is too few")
	}
}
