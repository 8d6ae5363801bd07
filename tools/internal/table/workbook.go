package table

import (
	"archive/zip"
	"bytes"
	"cmp"
	"errors"
	"io"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"
)

// maxWorkbookBytes bounds a workbook once it is unzipped, and the text of its sheet.
const maxWorkbookBytes = 2 << 30

// What a cell's style makes of its number. Each is also the text that its number format gives.
const (
	dateStyle  = "date"
	clockStyle = "clock"
)

// workbook turns a sheet into text with a line for each row, in which titles,
// units and missing cells are then found as in any other.
type workbook struct {
	*excelize.File
	// epoch is what must be added to its day numbers, which may count from 1904.
	epoch float64
}

func newWorkbookSource(in *input, request Request, s *sheet) (found source, err error) {
	if err := checkIsWorkbook(in.data); err != nil {
		return nil, err
	}
	err = guarded("workbook", func() error {
		file, err := excelize.OpenReader(io.NewSectionReader(in.data, 0, in.data.Size()), excelize.Options{UnzipSizeLimit: maxWorkbookBytes, UnzipXMLSizeLimit: maxWorkbookBytes})
		if err != nil {
			return err
		}
		w := &workbook{File: file}
		if err = w.markStyles(); err == nil {
			found, err = w.open(request, s)
		}
		return cmp.Or(err, file.Close())
	})
	return found, err
}

func checkIsWorkbook(data *io.SectionReader) error {
	archive, err := zip.NewReader(data, data.Size())
	if err != nil {
		return errorAt(0, "the workbook or zip archive is damaged or cut short: %v", err)
	}
	name := "a zip archive"
	for _, file := range archive.File {
		switch lower := strings.ToLower(file.Name); {
		case strings.HasSuffix(lower, "workbook.xml"):
			return nil
		case strings.HasSuffix(lower, "workbook.bin"):
			name = "a binary Excel workbook (.xlsb)"
		case lower == "content.xml":
			name = "an OpenDocument file"
		case strings.HasSuffix(lower, ".kml"):
			name = "KMZ"
		case strings.HasSuffix(lower, ".npy"):
			name = "a NumPy archive"
		case strings.HasSuffix(lower, ".iwa"):
			name = "a Numbers spreadsheet"
		}
	}
	return errForeign(name)
}

// open takes the sheet that the request names, or else the first that has its columns.
func (w *workbook) open(request Request, s *sheet) (found source, err error) {
	all := w.GetSheetList()
	names := slices.DeleteFunc(slices.Clone(all), func(name string) bool {
		visible, _ := w.GetSheetVisible(name) // the name is the workbook's own
		return request.Sheet == "" && !visible || request.Sheet != "" && !strings.EqualFold(name, request.Sheet)
	})
	if number := columnNumber(request.Sheet); len(names) == 0 && number > 0 && number <= len(all) {
		names = all[number-1 : number]
	}
	if len(names) == 0 {
		return nil, errorAt(0, "there is no sheet %s; the sheets are %q", shown(request.Sheet), all)
	}
	var firstFault error
	for i, name := range names {
		if found, err = w.openSheet(name, math.MaxInt, request, s); err == nil {
			s.table.Reading.Format, s.table.Reading.Sheet = "Excel", name
			w.noteOtherSheet(name, names[i+1:], request, &s.notes)
			return found, nil
		}
		if fault, ok := errors.AsType[*Error](err); ok && len(names) > 1 {
			fault.Reason = "sheet " + shown(name) + ": " + fault.Reason + "; --sheet chooses another"
		}
		firstFault = cmp.Or(firstFault, err)
	}
	return nil, firstFault
}

func (w *workbook) noteOtherSheet(taken string, others []string, request Request, notes *notebook) {
	for _, name := range others {
		if _, err := w.openSheet(name, 2*maxPreamble, request, &sheet{table: new(Table)}); err == nil {
			notes.add("only sheet %s is read, though %s has the columns too; --sheet chooses", shown(taken), shown(name))
		}
	}
}

func (w *workbook) openSheet(name string, maxRows int, request Request, s *sheet) (source, error) {
	text, err := w.text(name, maxRows)
	if err != nil {
		return nil, err
	}
	blocks := newBlocks(bytes.NewReader(text), int64(len(text)))
	blocks.delimiter = '\t'
	return newTextSource(blocks, request, s)
}

// markStyles gives each style a number format that shows only whether it is a date or a clock.
func (w *workbook) markStyles() error {
	if properties, err := w.GetWorkbookProps(); err == nil && properties.Date1904 != nil && *properties.Date1904 {
		w.epoch = 1462
	}
	formats := map[string]*int{}
	for _, kind := range []string{dateStyle, clockStyle} {
		id, err := w.NewStyle(&excelize.Style{CustomNumFmt: new(`"` + kind + `"`)})
		if err != nil {
			return err
		}
		formats[kind] = w.Styles.CellXfs.Xf[id].NumFmtID
	}
	codes := map[int]string{}
	for _, format := range w.Styles.NumFmts.NumFmt {
		codes[format.NumFmtID] = format.FormatCode
	}
	for i, style := range w.Styles.CellXfs.Xf {
		if style.NumFmtID != nil {
			w.Styles.CellXfs.Xf[i].NumFmtID = formats[styleOf(*style.NumFmtID, codes[*style.NumFmtID])]
		}
	}
	return nil
}

// styleOf reads a number format, which is built in if it has no code. The numbers are those of ECMA-376.
func styleOf(id int, code string) string {
	switch {
	case code != "":
	case id >= 18 && id <= 21, id >= 45 && id <= 47, id >= 32 && id <= 35:
		return clockStyle
	case id >= 14 && id <= 22, id >= 27 && id <= 36, id >= 50 && id <= 58:
		return dateStyle
	}
	var letters []byte
	for code = strings.ToLower(code); code != ""; code = code[min(1, len(code)):] {
		switch c := code[0]; {
		case c == '"':
			code = code[1+max(strings.IndexByte(code[1:], '"'), 0):]
		case c == '\\' || c == '_' || c == '*':
			code = code[1:]
		case c == '[' && strings.Trim(code[1:max(strings.IndexByte(code, ']'), 1)], "hms") != "":
			code = code[strings.IndexByte(code, ']'):]
		default:
			letters = append(letters, c)
		}
	}
	switch {
	case bytes.ContainsAny(letters, "yd"):
		return dateStyle
	case bytes.ContainsAny(letters, "hs"):
		return clockStyle
	case bytes.Contains(letters, []byte("mmm")):
		return dateStyle
	}
	return ""
}

// text returns a sheet with tabs between its cells. Styles are read for the rows of
// the survey, and below those each column keeps its last.
func (w *workbook) text(name string, maxRows int) (text []byte, err error) {
	values, err := w.Rows(name)
	if err != nil {
		return nil, err
	}
	marks, err := w.Rows(name)
	if err != nil {
		return nil, err
	}
	var rows [][]string
	var styles []string
	width := 0
	for size := 0; len(rows) < maxRows && values.Next(); {
		cells, err := values.Columns(excelize.Options{RawCellValue: true})
		var marked []string
		if err == nil && len(rows) < maxPreamble+surveyRows && marks.Next() {
			marked, err = marks.Columns()
		}
		if err != nil {
			return nil, err
		}
		styles = append(styles, make([]string, max(len(cells)-len(styles), 0))...)
		for j, cell := range cells {
			if number, ok := parsePlain([]byte(cell), '.'); ok {
				if j < len(marked) {
					styles[j] = marked[j]
				}
				cells[j] = w.spell(cell, number, styles[j])
			}
			size += len(cells[j]) + 1
		}
		if rows, width = append(rows, cells), max(width, len(cells)); max(size, width*len(rows)) > maxWorkbookBytes {
			return nil, errorAt(len(rows), "the sheet is larger than the limit of %d bytes", maxWorkbookBytes)
		}
	}
	return tabbed(rows, width), errors.Join(values.Close(), marks.Close())
}

func (w *workbook) spell(cell string, number float64, style string) string {
	const tenYears = 3653 // a longer time is a date that the format hides
	switch {
	case style != dateStyle && style != clockStyle || number < 0:
		return cell
	case number < 1 || style == clockStyle && number < tenYears:
		return string(appendClock(nil, time.Duration(math.Round(number*86400e3))*time.Millisecond))
	}
	const firstMarch1900 = 61 // before which Excel counts a leap day that never was
	if number += w.epoch; number < firstMarch1900 {
		number++
	}
	m, err := serialMoment(number)
	if err != nil {
		return cell
	}
	return string(withoutMidnight(time.Unix(m.seconds, m.nanos).UTC().AppendFormat(nil, "2006-01-02 15:04:05.999")))
}

// tabbed pads each row, since a sheet does not store the empty cells at its end.
func tabbed(rows [][]string, width int) (text []byte) {
	oneLine := strings.NewReplacer("\t", " ", "\r", " ", "\n", " ", `"`, `""`)
	for _, cells := range rows {
		for j := range width {
			if j < len(cells) && strings.ContainsAny(cells[j], "\t\r\n\"") {
				text = append(text, `"`+oneLine.Replace(cells[j])+`"`...)
			} else if j < len(cells) {
				text = append(text, cells[j]...)
			}
			if j < width-1 {
				text = append(text, '\t')
			}
		}
		text = append(text, '\n')
	}
	return text
}
