package table

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

var nan = math.NaN()

func readText(text string, request Request) (*Table, error) {
	request.Stdin = strings.NewReader(text)
	return Read("-", request)
}

func mustRead(t *testing.T, text string, request Request) *Table {
	t.Helper()
	data, err := readText(text, request)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func sameNumbers(a, b []float64) bool {
	return slices.EqualFunc(a, b, func(x, y float64) bool { return x == y || math.IsNaN(x) && math.IsNaN(y) })
}

func wantNumbers(t *testing.T, got []float64, want ...float64) {
	t.Helper()
	if !sameNumbers(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	if _, ok := errors.AsType[*Error](err); !ok {
		t.Fatalf("got %v, want an *Error with %q", err, parts)
	}
	for _, part := range parts {
		if !strings.Contains(err.Error(), part) {
			t.Errorf("%q lacks %q", err, part)
		}
	}
}

func allTexts(texts *Texts) (all []string) {
	for i := range texts.Len() {
		all = append(all, texts.At(i))
	}
	return all
}

func encoded(code encoding.Encoding, text string) string {
	out, err := code.NewEncoder().String(text)
	if err != nil {
		panic(err)
	}
	return out
}

func gzipped(text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, err := io.WriteString(w, text)
	if err := errors.Join(err, w.Close()); err != nil {
		panic(err)
	}
	return out.String()
}

const clean = "t,x,y\n0.5,1.25,-2\n1.5,,1234.5\n3,4,0\n"

func changed(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(clean) }

// forms are all the table of clean.
var forms = map[string]string{
	"clean":               clean,
	"semicolons":          changed(",", ";"),
	"tabs":                changed(",", "\t"),
	"bars":                changed(",", "|"),
	"spaces":              "  t    x   y \n 0.5  1.25\t-2\n 1.5  NA 1234.5\n3 4 0",
	"decimal commas":      changed(",", ";", ".", ","),
	"tabs and commas":     changed(",", "\t", ".", ","),
	"quoted commas":       "t,x,y\n\"0,5\",\"1,25\",-2\n\"1,5\",,\"1234,5\"\n3,4,0\n",
	"thousands":           changed("1234.5", `"1,234.5"`),
	"thousands points":    changed(",", ";", "1234.5", "1.234,5", ".", ","),
	"thousands spaces":    changed(",", ";", "1234.5", "1\u00a0234,5", ".", ","),
	"typographic minus":   changed("-", "−"),
	"exponents":           changed("1234.5", "1.2345E+03", "1.25", "0.125D1"),
	"UTF-8 mark":          "\ufeff" + clean,
	"UTF-16":              encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), changed(",", "\t", "\n", "\r\n")),
	"UTF-16 big-endian":   encoded(unicode.UTF16(unicode.BigEndian, unicode.UseBOM), clean),
	"UTF-16 unmarked":     encoded(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), clean),
	"UTF-32":              encoded(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), clean),
	"Windows-1252":        encoded(charmap.Windows1252, "Größe\n"+changed("x", "x (°C)", "1234.5", "1\u00a0234.5")),
	"CRLF":                changed("\n", "\r\n"),
	"CR":                  changed("\n", "\r"),
	"no last line end":    strings.TrimSpace(clean),
	"quotes":              `"` + strings.TrimSuffix(changed(",", `","`, "\n", "\"\n\""), `"`),
	"padding":             changed(",", " , "),
	"title":               "Run 7: x and y\n\n" + clean,
	"padded title":        "Results,,\n,,\n" + clean,
	"export details":      "Device,X-200\nRate,100\n2020-01-01,exported\nx\n\n" + clean,
	"group names":         ",position,position\n" + clean,
	"separator line":      "sep=;\n" + changed(",", ";"),
	"comments":            "# \"x, y\n" + changed("3,4", "# 2,9,9\n% note\n// note\n3,4"),
	"commented header":    "# " + clean,
	"code fence":          "```csv\n" + clean + "```\n",
	"empty rows":          changed("\n", "\n\n  \n,,\n"),
	"units row":           changed("y\n", "y\ns,m/s2,[1/s]\n"),
	"units in headers":    changed("t,x,y", "Time (s),X [m],Y (m/s)"),
	"spaced units":        "t (s) x (m) y (m)\n0.5 1.25 -2\n1.5 nan 1234.5\n3 4 0\n",
	"letter case":         changed("t,x,y", "TIME,X,Y"),
	"NA":                  changed(",,", ",NA,"),
	"NaN":                 changed(",,", ",NaN,"),
	"null":                changed(",,", ",null,"),
	"#N/A":                changed(",,", ",#N/A,"),
	"extra columns":       "note,y,t,x,\nok,-2,0.5,1.25,\n\"two\nlines, \"\"quoted\"\"\",1234.5,1.5,,\n5\" nail,0,3,4,\n",
	"labels, two headers": "id,t,x,y\na,0.5,1.25,-2\nb,1.5,,1234.5\nid,t,x,y\nc,3,4,0\n",
	"trailing commas":     "t,x,y\n0.5,1.25,-2,\n1.5,,1234.5,\n3,4,0,\n",
	"repeated header":     changed("3,4", "t,x,y\n3,4"),
	"R row names":         "\"t\" \"x\" \"y\"\n\"1\" 0.5 1.25 -2\n\"2\" 1.5 NA 1234.5\n\"3\" 3 4 0\n",
	"pandas index":        ",timestamp,x,y\n0,0.5,1.25,-2\n1,1.5,,1234.5\n2,3,4,0\n",
	"gzip":                gzipped(clean),
	"gzipped UTF-16":      gzipped(encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), clean)),
}

func TestEveryFormGivesTheCleanTable(t *testing.T) {
	for name, text := range forms {
		t.Run(name, func(t *testing.T) {
			data := mustRead(t, text, Request{Values: Named("x"), Inputs: Named("y")})
			wantNumbers(t, data.Times, 0, 1, 2.5)
			wantNumbers(t, data.Values, 1.25, nan, 4)
			wantNumbers(t, data.Inputs, -2, 1234.5, 0)
			if typed := allTexts(&data.TimeText); data.Clock.Origin != 0.5 || !slices.Equal(typed, []string{"0.5", "1.5", "3"}) {
				t.Errorf("the times are %q from %v", typed, data.Clock.Origin)
			}
			if data.Notes != nil {
				t.Errorf("there are notes: %q", data.Notes)
			}
		})
	}
}

func TestFaultsAreNamed(t *testing.T) {
	for _, c := range []struct{ name, text, want string }{
		{"empty", "\n", "is empty"},
		{"no rows", "t,x\n", "no rows"},
		{"no header", "0,1\n1,2\n", "no header"},
		{"no column", "t,z\n0,1\n", `:1: there is no column "x"; the columns are "t", "z"; choose one with --column x=HEADER`},
		{"twin columns", "t,x,x\n0,1,2\n", "columns 2"},
		{"no time column", "x,y\n0,1\n", "--time"},
		{"word", "t,x\n0,1\n\n1,about 2\n", `:4: column "x": "about 2" is not a number`},
		{"word in the first row", "t,x\n0,oops\n1,2\n", `:2: column "x": "oops"`},
		{"hexadecimal", "t,x\n0,0x10\n", "not a number"},
		{"spreadsheet error", "x,t\n1,0\n#DIV/0!,1\n", `:3: column "x": "#DIV/0!"`},
		{"infinity", "t,x\n0,-inf\n", "is infinite"},
		{"overflow", "t,x\n0,1e999\n", "too large"},
		{"no time", "t,x\n0,1\n,2\n", ":3: column \"t\": the row has no time"},
		{"totals", "t,x\n0,1\nTotal,1\n", `:3: column "t": "Total"`},
		{"bare decimal comma", "t,x\n0,1,5\n1,2,5\n", ":2: the row has 3 cells"},
		{"gap between spaces", "t w x\n0 1 2\n1 3\n", ":3: the row has 2 cells"},
		{"open quote", "t,x\n0,1\n1,\"2\n2,3\n", ":3: a quote is opened"},
		{"stray quote", "t,x,note\n0,1,a\n1,2,\"b\n2,3,\"c\n", ":3: text follows"},
		{"thousands or decimals", "t;x\n0;963\n1;1.120\n", `:3: column "x": "1.120" could have decimals or thousands: say which with --decimal`},
		{"quoted thousands", "t,x\n0,\"1,125\"\n", "--decimal"},
		{"tabbed thousands", "t\tx\n0\t963\n1\t1.120\n", "--decimal"},
		{"mixed marks", "t;x\n0;1,5\n1;2.5\n", ":3: column \"x\": \"2.5\" does not have the decimal mark"},
		{"lone group", "t;x\n0;1,5\n1;2.500\n", "could be 2500 or 2.500"},
		{"cut gzip", gzipped(clean)[:30], "gzip"},
		{"workbook", "PK\x03\x04....", "workbook or zip archive is damaged"},
		{"binary", "\x7fELF\x02\x01\x01\x00\x00\x00", "not a text"},
		{"long row", "t,x\n0,1\n1," + strings.Repeat("1", 5<<20), ":3: the row is longer than the limit"},
		{"many columns", "t,x" + strings.Repeat(",a", maxColumns) + "\n0,1\n", "the limit is"},
	} {
		t.Run(c.name, func(t *testing.T) {
			_, err := readText(c.text, Request{Values: Named("x")})
			wantError(t, err, "standard input", c.want)
		})
	}
	_, err := Read(filepath.Join(t.TempDir(), "absent.csv"), Request{})
	wantError(t, err, "absent.csv")
}

func TestFlagsSettleDoubts(t *testing.T) {
	const text = "t;x\n0;963\n1;1.120\n"
	wantNumbers(t, mustRead(t, text, Request{Values: Named("x"), Decimal: "comma"}).Values, 963, 1120)
	wantNumbers(t, mustRead(t, text, Request{Values: Named("x"), Decimal: "point"}).Values, 963, 1.12)

	cyrillic := encoded(charmap.Windows1251, "кто,когда,высота\nЯна,2,7\n")
	data := mustRead(t, cyrillic, Request{
		Values: Named("x"), Headers: map[string]string{"x": "высота"}, Time: "Когда", By: "кто", Encoding: "windows-1251",
	})
	if data.Values[0] != 7 || data.Clock.Origin != 2 || data.GroupNames.At(0) != "Яна" {
		t.Errorf("got %+v", data)
	}
}

func TestDoubtsAreNoted(t *testing.T) {
	for text, want := range map[string]string{
		"t,by,x\n0,a\n":                     "line 2 has fewer cells",
		"t,by,x\n0,\xe9,1\n":                "--encoding",
		"depth,by,date,x\n1,a,2020-01-01,1": `if "date" is the time`,
		"t,by,x\n1593069386000,a,1\n":       "--time-format unix-ms",
		"0,a,1\nt,by,x\n1,a,2\n":            "line 1 looks like data",
	} {
		if notes := mustRead(t, text, Request{Values: Named("x"), By: "by"}).Notes; len(notes) != 1 || !strings.Contains(notes[0], want) {
			t.Errorf("%q gives the notes %q, want %q", text, notes, want)
		}
	}
}

func TestNamesThatDifferInCaseStayApart(t *testing.T) {
	data := mustRead(t, "Time,T,X,x\n5,20,1,2\n", Request{Values: Named("x", "X")})
	if wantNumbers(t, data.Values, 2, 1); data.TimeHeader != "Time" {
		t.Errorf("the time is %s", data.TimeHeader)
	}
	_, err := readText("t,x\n0,1\n", Request{Values: Named("x", "X")})
	wantError(t, err, `no column "X"`)
}

func TestLabelsAreNotComments(t *testing.T) {
	data := mustRead(t, "unit,t,x\n#1,0,5\n# unit,9,9\n#2,0,6\n", Request{Values: Named("x"), By: "unit"})
	wantNumbers(t, data.Values, 5, 6)
}

// longFile spans several blocks. Row i has the time i, x = -i and the series i%3.
func longFile(rows int) (text string, lines []int) {
	var file strings.Builder
	file.WriteString("t,x,who,note\n")
	for row, line := 0, 2; row < rows; row, line = row+1, line+1 {
		if row%9973 == 0 {
			file.WriteString("\n# \"\n")
			line += 2
		}
		lines = append(lines, line)
		note := "some words to fill the row"
		if row > rows/2 && row%7 == 0 {
			note = "\"two\n1,2,3,lines\""
			line++
		}
		fmt.Fprintf(&file, "%d,%d,s%d,%s\n", row, -row, row%3, note)
	}
	return file.String(), lines
}

func checkLongRows(t *testing.T, data *Table, first int, lines []int) {
	t.Helper()
	for i := range data.Rows() {
		row := first + i
		if data.Times[i] != float64(row) || data.Values[i] != -float64(row) || data.Groups[i] != row%3 || data.Line(i) != lines[row] {
			t.Fatalf("row %d is %v, %v, %v on line %d", row, data.Times[i], data.Values[i], data.Groups[i], data.Line(i))
		}
	}
}

func TestLongFilesWholeAndInChunks(t *testing.T) {
	const rows, chunkRows = 130000, 30011
	text, lines := longFile(rows)
	path := filepath.Join(t.TempDir(), "long.csv")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	request := Request{Values: Named("x"), By: "who", Stdin: strings.NewReader(gzipped(text))}
	whole, err := Read(path, request)
	if err != nil || whole.Rows() != rows {
		t.Fatal(err)
	}
	checkLongRows(t, whole, 0, lines)

	for _, name := range []string{path, "-"} {
		r, err := Open(name, request)
		if err != nil {
			t.Fatal(err)
		}
		for range 2 {
			for first := 0; first < rows; first += chunkRows {
				chunk, err := r.Next(chunkRows)
				if err != nil || chunk.Rows() != min(chunkRows, rows-first) {
					t.Fatalf("the chunk from row %d: %v", first, err)
				}
				checkLongRows(t, chunk, first, lines)
			}
			_, end := r.Next(chunkRows)
			if done, total := r.Progress(); end != io.EOF || done != total || r.Rewind() != nil {
				t.Fatalf("the pass ends with %v at %d of %d bytes", end, done, total)
			}
		}
		if err := r.Close(); err != nil {
			t.Error(err)
		}
	}
	_, err = readText(strings.NewReplacer(",-70000,", ",first,", ",-75000,", ",second,").Replace(text), request)
	wantError(t, err, fmt.Sprintf(":%d:", lines[70000]), "first")
}

// checkAnyInput holds for any bytes: they give an *Error, or a sound table that
// can be written and read back.
func checkAnyInput(t *testing.T, text string, request Request) {
	data, err := readText(text, request)
	if err != nil {
		wantError(t, err)
		return
	}
	rows := data.Rows()
	if rows == 0 || len(data.Times) != rows || len(data.Values) != rows*len(request.Values) || data.Line(rows-1) < 1 {
		t.Fatalf("the table is %+v", data)
	}
	if slices.ContainsFunc(slices.Concat(data.Times, data.Values), func(x float64) bool { return math.IsInf(x, 0) }) ||
		slices.ContainsFunc(data.Times, math.IsNaN) {
		t.Fatalf("the table holds %v and %v", data.Times, data.Values)
	}
	if span := slices.Max(data.Times) - slices.Min(data.Times); span > 0 {
		if _, err := data.Every(fmt.Sprint(span / 3)); err != nil {
			wantError(t, err)
		}
	}
}

func FuzzText(f *testing.F) {
	for _, text := range forms {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		checkAnyInput(t, text, Request{Values: Named("x")})
		checkAnyInput(t, text, Request{Values: []Column{{Name: "x", Optional: true}}, By: "y", Track: true})
	})
}
