package command

import (
	"io"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/bucy-go/bucy/tools/internal/table"
)

// dataFlags map a file onto a model.
type dataFlags struct {
	time, timeFormat, by, decimal, encoding, sheet string
	columns, missing                               []string
	sort                                           bool
}

func (f *dataFlags) register(flags *pflag.FlagSet) {
	flags.StringVar(&f.time, "time", "", "the time `COLUMN`, by its header or number; A+B+C joins several (default: found from the file)")
	flags.StringVar(&f.timeFormat, "time-format", "", table.TimeFormatHelp)
	flags.StringArrayVar(&f.columns, "column", nil, "read a measurement or input from another column, as `NAME=HEADER` or NAME=NUMBER; repeatable")
	flags.StringSliceVar(&f.missing, "missing", nil, "further `CODES` for a missing value, as in 99,-9999,MM; NAME=CODE is for one column")
	flags.StringVar(&f.by, "by", "", "each value in this `COLUMN` is a series of its own")
	flags.BoolVar(&f.sort, "sort", false, "put the rows in time order first")
	flags.Var(choice{&f.decimal, []string{"point", "comma"}}, "decimal", "the decimal mark (default: detected)")
	flags.StringVar(&f.encoding, "encoding", "", "the text encoding's `NAME`, such as windows-1251 (default: detected)")
	flags.StringVar(&f.sheet, "sheet", "", "the `NAME` or number of a workbook's sheet (default: the first with the columns)")
}

// request returns what to ask of the table reader for these columns.
func (f *dataFlags) request(values, inputs []table.Column, stdin io.Reader) (table.Request, error) {
	var names []string
	for _, column := range slices.Concat(values, inputs) {
		names = append(names, column.Name)
	}
	headers := map[string]string{}
	for _, pair := range f.columns {
		name, header, ok := strings.Cut(pair, "=")
		name = strings.TrimSpace(name)
		if !ok || header == "" {
			return table.Request{}, usageErrorf("--column %s: write NAME=HEADER", pair)
		}
		if !slices.Contains(names, name) {
			return table.Request{}, usageErrorf("--column %s: %q is not read; the names are %s", pair, name, strings.Join(names, ", "))
		}
		if _, twice := headers[name]; twice {
			return table.Request{}, usageErrorf("--column: %s is given twice", name)
		}
		headers[name] = header
	}
	return table.Request{
		Values: values, Inputs: inputs, Headers: headers,
		Time: f.time, TimeFormat: f.timeFormat, By: f.by,
		Decimal: f.decimal, Encoding: f.encoding, Missing: f.missing, Sheet: f.sheet, Stdin: stdin,
	}, nil
}
