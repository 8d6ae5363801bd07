package table

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
)

// written returns a table in the format of name, written in two chunks.
func written(t testing.TB, name string, rows int, fields []Field) string {
	t.Helper()
	var out bytes.Buffer
	w := NewWriter(&out, name)
	for _, part := range [][2]int{{0, rows / 2}, {rows / 2, rows}} {
		chunk := slices.Clone(fields)
		for j := range chunk {
			chunk[j].Rows = orIdentity(chunk[j].Rows, rows)[part[0]:part[1]]
		}
		if err := w.Write(part[1]-part[0], chunk); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestWrittenTablesReadBackExactly(t *testing.T) {
	const rows = 20000
	random := rand.New(rand.NewPCG(5, 6))
	cells := make([]float64, 2*rows)
	for i := range cells {
		cells[i] = math.Ldexp(random.NormFloat64(), random.IntN(400)-200)
	}
	cells[7] = nan
	for _, time := range []string{"%d.5", "1700000000.%09d", "2024-01-01T00:00:00.%09dZ", "1500-01-01 00:00:00.%06d"} {
		var text strings.Builder
		text.WriteString("when,who\n")
		for row := range rows {
			fmt.Fprintf(&text, time+",\"é, \"\"%d\"\"\"\n", row, row%3)
		}
		data := mustRead(t, text.String(), Request{By: "who"})
		fields := append([]Field{data.TimeField(), data.GroupField()}, NumberFields([]string{"b", "a"}, cells)...)
		for _, name := range []string{"x.csv", "x.CSV.gz", "x.parquet", "x.parquet.gz"} {
			back := mustRead(t, written(t, name, rows, fields), Request{Values: Named("b", "a"), By: "who"})
			if !sameNumbers(back.Values, cells) || !sameNumbers(back.Times, data.Times) || back.Clock.Zero() != data.Clock.Zero() ||
				!slices.Equal(back.Groups, data.Groups) || back.GroupNames.At(2) != `é, "2"` {
				t.Errorf("%s with times as %s does not read back", name, time)
			}
		}
	}
}

func TestCSVTextCannotRunAsAFormula(t *testing.T) {
	for text, want := range map[string]string{
		"=1+1": "'=1+1", "+cmd|x": "'+cmd|x", "-2+3": "'-2+3", "@SUM(A1)": "'@SUM(A1)", " =1": "' =1", "\t=1": "'\t'=1",
		"a;=1": "a;'=1", "-1.5e3": "-1.5e3", "+7": "+7", "a=b": "a=b", "x\"\n,y": "x\"\n,y",
	} {
		var texts Texts
		texts.Append(text)
		out := written(t, "", 1, []Field{{Name: text, Text: &texts}, {Name: "n", Numbers: []float64{-2}}, {Name: "i", Numbers: []float64{math.Inf(1)}}})
		records, err := csv.NewReader(strings.NewReader(out)).ReadAll()
		if err != nil || records[0][0] != want || !slices.Equal(records[1], []string{want, "-2", "inf"}) {
			t.Errorf("%q is written as %q, %v", text, records, err)
		}
	}
}

type fullDisk struct{ room int }

var errFull = errors.New("the disk is full")

func (d *fullDisk) Write(p []byte) (int, error) {
	if d.room -= len(p); d.room < 0 {
		return 0, errFull
	}
	return len(p), nil
}

func TestAFailedWriteIsReported(t *testing.T) {
	const rows = 200000
	fields := NumberFields([]string{"x"}, make([]float64, rows))
	for _, room := range []int{0, 100000, 2*rows + 1} {
		if err := WriteFile("-", &fullDisk{room}, rows, fields); !errors.Is(err, errFull) {
			t.Errorf("with room for %d bytes: %v", room, err)
		}
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func startFile(t *testing.T, path, text string) *File {
	t.Helper()
	file, err := Create(path, nil)
	check(t, err)
	_, err = io.WriteString(file, text)
	check(t, err)
	return file
}

func wantFolder(t *testing.T, path, text string, entries int) {
	t.Helper()
	got, err := os.ReadFile(path)
	all, _ := os.ReadDir(filepath.Dir(path))
	if err != nil || string(got) != text || len(all) != entries {
		t.Errorf("the file holds %q, in a folder of %v: %v", got, all, err)
	}
}

func TestFilesAreWrittenWholeOrNotAtAll(t *testing.T) {
	path := filepath.Join(t.TempDir(), "out.csv")
	check(t, os.WriteFile(path, []byte("old"), 0o600))
	startFile(t, path, "half").Abort()
	wantFolder(t, path, "old", 1)
	startFile(t, path, "half")
	AbortAll()
	wantFolder(t, path, "old", 1)

	file := startFile(t, path, "new")
	check(t, file.Commit())
	file.Abort()
	wantFolder(t, path, "new", 1)
	if info, err := os.Stat(path); err != nil || runtime.GOOS != "windows" && info.Mode().Perm() != 0o600 {
		t.Errorf("the mode was not kept: %v, %v", info, err)
	}
	for _, bad := range []string{filepath.Dir(path), filepath.Join(path+".d", "x")} {
		if _, err := Create(bad, nil); err == nil {
			t.Errorf("%s was created", bad)
		}
	}
}

func TestLinksAndPipesAreWrittenThrough(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("needs symbolic links and /dev/fd")
	}
	folder := t.TempDir()
	path, link := filepath.Join(folder, "real"), filepath.Join(folder, "link")
	check(t, os.Symlink("real", link))
	for _, text := range []string{"through a dangling link", "again"} {
		check(t, startFile(t, link, text).Commit())
		wantFolder(t, path, text, 2)
	}
	if !SameFile(path, link) || SameFile(path, path+"2") || SameFile(os.DevNull, os.DevNull) {
		t.Error("SameFile is wrong")
	}

	r, w, err := os.Pipe()
	check(t, err)
	check(t, startFile(t, fmt.Sprintf("/dev/fd/%d", w.Fd()), clean).Commit())
	check(t, w.Close())
	data, err := Read(fmt.Sprintf("/dev/fd/%d", r.Fd()), Request{})
	check(t, errors.Join(err, r.Close()))
	wantNumbers(t, data.Times, 0, 1, 2.5)
}
