package command

import (
	"cmp"
	"context"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/tools/internal/fixes"
	"github.com/bucy-go/bucy/tools/internal/plot"
	"github.com/bucy-go/bucy/tools/internal/table"
	"github.com/bucy-go/bucy/track"
)

// trackFlags are the flags of track.
type trackFlags struct {
	output, plot, summary string
	data                  dataFlags
	times                 timesFlags
	heightUnit, device    string
	accuracy              float64
}

func newTrackCommand(a *app) *cobra.Command {
	var f trackFlags
	cmd := &cobra.Command{
		Use:   "track FILE",
		Short: "Smooth a GPS track, with no model file",
		Long: `Smooth latitude and longitude, and height if there is one. The noise levels are
fitted to each track, and stale fixes and outliers are discounted.

FILE is GPX, FIT, TCX, NMEA or any table, or - for standard input. The columns lat,
lon, height, accuracy and hdop, and the major, minor, orientation and class of Argos,
are found by their usual names, or given with --column. Heights and standard
deviations are written in metres, and speeds in metres per second.`,
		Example: `  bucy track walk.gpx -o walk.csv --plot walk.png
  bucy track walk.gpx --every 10s -o smooth.gpx
  bucy track ships.csv --by MMSI -o ships.parquet
  bucy track flight.csv --column height=baro --height-unit ft`,
		Args: operands("FILE"),
		RunE: func(cmd *cobra.Command, args []string) error { return a.track(cmd.Context(), &f, args[0]) },
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVarP(&f.output, "output", "o", "", "write to `FILE`: CSV, or by its name .gpx, .csv.gz or .parquet (default: standard output)")
	flags.StringVar(&f.plot, "plot", "", "draw the track, its speed and its height in `FILE` (.png or .svg)")
	flags.StringVar(&f.summary, "summary", "", "write what ran and the fitted noise to `FILE`, as JSON")
	f.data.register(flags)
	flags.Var(choice{&f.heightUnit, []string{"m", "ft"}}, "height-unit", "the unit of the file's heights (default: that in the file, else m)")
	flags.Var(positive{&f.accuracy}, "accuracy", "the receiver's usual distance from the truth, in `METRES` (default: from the file's accuracies or HDOP, else 4)")
	f.times.register(flags)
	flags.StringVar(&f.device, "device", "auto", "`DEVICE`: auto, go, reference, or an index or part of a name from 'bucy devices'")
	return cmd
}

func (f *trackFlags) check(path string) error {
	if f.plot != "" {
		if err := plot.Check(f.plot); err != nil {
			return usageErrorf("--plot: %v", err)
		}
	}
	if path == "-" && f.times.at == "-" {
		return usageErrorf("standard input can be read only once")
	}
	return checkTargets([]string{path, f.times.at}, target{"-o", cmp.Or(f.output, "-")}, target{"--summary", f.summary}, target{"--plot", f.plot})
}

// tracking is one run of track.
type tracking struct {
	app    *app
	asked  *trackFlags
	data   *dataset
	result *track.Result
	report trackSummary
}

// trackSummary is what --summary writes for track.
type trackSummary struct {
	*summary
	Tracks []namedReport `json:"tracks"`
}

type namedReport struct {
	Name string `json:"name"`
	track.Report
}

func (a *app) track(ctx context.Context, f *trackFlags, path string) error {
	if err := f.check(path); err != nil {
		return err
	}
	t := &tracking{app: a, asked: f, report: trackSummary{summary: newSummary()}}
	v, err := t.produce(ctx, path)
	a.printWarnings(t.report.summary)
	if err != nil {
		return err
	}
	return a.pronounce(v)
}

// produce opens the outputs first, so that a bad name fails before the work.
func (t *tracking) produce(ctx context.Context, path string) (v verdict, err error) {
	out := outputs{stdout: t.app.stdout}
	defer out.abort()
	var rows, picture, report io.Writer
	if rows, err = out.create(cmp.Or(t.asked.output, "-")); err != nil {
		return v, err
	}
	if picture, err = out.create(t.asked.plot); err != nil {
		return v, err
	}
	if report, err = out.create(t.asked.summary); err != nil {
		return v, err
	}
	if err := timed(&t.report.Seconds.Read, func() error { return t.read(path) }); err != nil {
		return v, err
	}
	if v, err = t.smooth(ctx); err != nil || t.report.RowsWritten == 0 {
		return v, err
	}
	err = timed(&t.report.Seconds.Write, func() error {
		if err := t.write(rows); err != nil || !t.app.draws(t.asked.plot) {
			return err
		}
		return t.draw(ctx, picture)
	})
	if err != nil {
		return v, err
	}
	if err := cmp.Or(keepSummary(t.app, t.report), writeJSON(report, t.report)); err != nil {
		return v, err
	}
	return v, out.commit(ctx)
}

func (t *tracking) read(path string) error {
	request, err := t.asked.data.request(fixes.Columns(), nil, t.app.stdin)
	if err != nil {
		return err
	}
	request.Frames, request.Spelled = t.app.frames(), true
	file, err := fixes.Read(path, request, t.asked.heightUnit)
	if err != nil {
		return err
	}
	t.report.noteFile(file)
	if table.IsGPX(t.asked.output) && !file.Clock.Dates {
		return usageErrorf("GPX needs times that are dates or Unix times; see --time-format, or write CSV or Parquet")
	}
	if t.data, err = arrange(file, t.asked.data.sort); err != nil {
		return err
	}
	t.report.Rows = t.data.read
	t.report.warnOfSharedTimes(t.data.table)
	_, err = t.asked.times.addTo(t.data, request)
	return err
}

func (t *tracking) smooth(ctx context.Context) (v verdict, err error) {
	var seconds float64
	if err := timed(&seconds, func() error {
		t.result, err = t.asked.smooth(ctx, t.data)
		return err
	}); t.result == nil {
		return v, locate(err, t.data.table, 0)
	}
	outcome := core.BatchEstimate{Estimate: core.Estimate{Summary: t.result.Summary}}
	for i, report := range t.result.Tracks {
		outcome.Errors = append(outcome.Errors, report.Err)
		if hasResult(report.Err) {
			t.report.Tracks = append(t.report.Tracks, namedReport{t.data.spans[i].name, report})
		} else if !t.data.grouped() {
			return v, locate(report.Err, t.data.table, 0)
		}
	}
	v = judge(&outcome, t.data, t.report.summary)
	// The fits count as solving.
	t.report.Seconds.Solve = seconds - t.report.Seconds.Build
	t.report.warn(fixes.Doubts(t.result, t.data.table)...)
	return v, nil
}

func (t *tracking) write(w io.Writer) error {
	fields := append(keyFields(t.data.table), fixes.Fields(t.result, !t.asked.times.given())...)
	t.report.warn(separateNames(fields)...)
	if err := t.app.keepRows(t.data, fields); err != nil {
		return err
	}
	shown := t.data.shown
	if table.IsGPX(t.asked.output) {
		// GPX has one track after another, as the table does.
		shown = slices.Clone(shown)
		slices.Sort(shown)
		fields = append(fields, fixes.Segments(t.data.table))
	}
	showRows(fields, shown)
	writer := t.app.newWriter(w, t.asked.output)
	if err := writer.Write(t.data.rowsShown(), fields); err != nil {
		return err
	}
	return writer.Close()
}

func (f *trackFlags) smooth(ctx context.Context, d *dataset) (*track.Result, error) {
	return track.Smooth(ctx, fixes.Of(d.table, d.batch().Lengths), &track.Options{Device: f.device, Accuracy: f.accuracy})
}

func (t *tracking) draw(ctx context.Context, w io.Writer) (err error) {
	d, result := t.data, t.result
	if filled := d.withGapsFilled(); filled != nil {
		d = filled
		if result, err = t.asked.smooth(ctx, d); result == nil {
			return err
		}
	}
	return t.app.draw(w, t.asked.plot, fixes.Figure(result, d.table, d.batch().Lengths, d.names()))
}
