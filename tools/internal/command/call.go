package command

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/parallel"
	"github.com/bucy-go/bucy/smoothers"
	"github.com/bucy-go/bucy/tools/internal/plot"
	"github.com/bucy-go/bucy/tools/internal/table"
)

// Outcome is how a call ended. The values are those of bucy.h.
type Outcome int

// The outcomes. After NotConverged and SomeSeriesFailed there is a result all the same.
const (
	Done Outcome = iota
	Running
	NotConverged
	SomeSeriesFailed
	ModelFault
	DataFault
	OptionFault
	NumericalFault
	Cancelled
	Failed
)

// The names of a call's tables of output.
const (
	resultTable = "result"
	// originsTable has the row of the data that holds each row's "time", and its "series".
	originsTable = "origins"
	figureTable  = "figure"
)

// frameNames are those of a call's tables of input, in messages.
var frameNames = map[string]string{"data": "the data", "at": "the table at", "init": "the table init"}

// Call is one job for another program: a command, with flags for options and arrays for files.
// It is set up, run once, and then read. Only Progress and Answer may be used while it runs.
type Call struct {
	Task string
	// Model is nil for track.
	Model   *Model
	options [][2]string
	frames  map[string]*table.Frame

	// A call has a few options that the command lacks.
	dataPath, state         string
	keepsState, wantsFigure bool

	status  *status
	answers chan string
	// Asks gets a token whenever Progress holds a question that Answer must settle.
	Asks     chan struct{}
	report   callReport
	tables   map[string][]table.Array
	estimate *core.BatchEstimate
}

// callReport is what a call has to say besides its tables.
type callReport struct {
	Summary  json.RawMessage `json:"summary,omitempty"`
	Warnings []string        `json:"warnings"`
	// Model is the fitted file.
	Model string `json:"model,omitempty"`
	State string `json:"state,omitempty"`
	// Keys counts the first columns of the result, which are the time and the series.
	Keys int `json:"keys"`
	// OwnTimes says that each row's time is that of a row of the data.
	OwnTimes bool `json:"own_times"`
	// Short has the columns of the data that must be given in full.
	Short  []int             `json:"short,omitempty"`
	Figure *plot.Description `json:"figure,omitempty"`
	Part   *partReport       `json:"part,omitempty"`
}

// NewCall returns a call that has yet to be set up.
func NewCall(task string, model *Model) *Call {
	return &Call{
		Task: task, Model: model, frames: map[string]*table.Frame{}, tables: map[string][]table.Array{}, dataPath: frameNames["data"],
		status: &status{stop: func() {}}, answers: make(chan string, 1), Asks: make(chan struct{}, 1), report: callReport{Warnings: []string{}},
	}
}

// Set gives an option a value, which may be empty for a flag that needs none.
func (c *Call) Set(name, value string) {
	switch name {
	case "data":
		c.dataPath = value
	case "state":
		c.state = value
	case "keep-state":
		c.keepsState = true
	case "figure":
		c.wantsFigure = true
	default:
		c.options = append(c.options, [2]string{name, value})
	}
}

// Add adds a column to a table of input. Its memory must not change until the call is freed.
func (c *Call) Add(tableName string, column table.Array) error {
	name, ok := frameNames[tableName]
	if !ok {
		return usageErrorf("there is no table %q: the tables are data, at and init", tableName)
	}
	if c.frames[name] == nil {
		if c.frames[name] = new(table.Frame); tableName != "data" {
			c.Set(tableName, name)
		}
	}
	c.frames[name].Columns = append(c.frames[name].Columns, column)
	return nil
}

// Run carries out the call. A panic in it becomes an error.
func (c *Call) Run(ctx context.Context) (Outcome, string) {
	err := parallel.Guard(func() error { return c.run(ctx) })
	if err == nil {
		return Done, ""
	}
	return c.outcomeOf(err), nameFlag(err).Error()
}

func (c *Call) run(ctx context.Context) error {
	a := &app{stdin: strings.NewReader(""), stdout: io.Discard, stderr: io.Discard, call: c}
	cmd, args, err := c.command(a)
	if err != nil {
		return err
	}
	for _, option := range c.options {
		flag := cmd.Flags().Lookup(option[0])
		if flag == nil {
			return usageErrorf("%s has no option %q", c.Task, option[0])
		}
		value := cmp.Or(option[1], flag.NoOptDefVal)
		if value == "" {
			return usageErrorf("--%s needs a value", flag.Name)
		}
		if err := cmd.Flags().Set(flag.Name, value); err != nil {
			return usageErrorf("%v", err)
		}
	}
	if data := c.frames[frameNames["data"]]; data != nil {
		spare, _ := spareValues.Get().(*[]float64)
		data.Spare = *cmp.Or(spare, new([]float64))
		defer func() {
			spareValues.Put(new(data.Spare))
			c.report.Short = data.Short
		}()
	}
	if cmd.SetContext(ctx); cmd.PreRun != nil {
		cmd.PreRun(cmd, args)
	}
	return cmd.RunE(cmd, args)
}

func (c *Call) command(a *app) (*cobra.Command, []string, error) {
	commands := map[string]func(*app) *cobra.Command{
		"smooth": newSmoothCommand, "filter": newFilterCommand, "fit": newFitCommand, "simulate": newSimulateCommand,
		"track": newTrackCommand, "part": newPartCommand,
	}
	switch {
	case commands[c.Task] == nil:
		return nil, nil, usageErrorf("there is no task %q: the tasks are smooth, filter, fit, simulate and track", c.Task)
	case c.Model == nil && c.Task != "track":
		return nil, nil, &core.ModelError{Reason: c.Task + " needs a model"}
	case c.Task == "simulate" || c.Task == "part" || slices.ContainsFunc(c.options, func(o [2]string) bool { return o[0] == "across" }):
	case c.dataPath == frameNames["data"] && c.frames[c.dataPath] == nil:
		return nil, nil, &core.DataError{Row: -1, Reason: "the data has no columns"}
	case c.Task == "track":
		return newTrackCommand(a), []string{c.dataPath}, nil
	}
	return commands[c.Task](a), []string{c.Model.model.name, c.dataPath}, nil
}

func (c *Call) outcomeOf(err error) Outcome {
	switch status := exitStatus(err); {
	case errors.Is(err, context.Canceled):
		return Cancelled
	case status == exitNotConverged && c.report.Summary != nil:
		return NotConverged
	case errors.Is(err, smoothers.ErrSomeSeries) && c.report.Summary != nil:
		return SomeSeriesFailed
	}
	return OutcomeOf(err)
}

// OutcomeOf returns the kind of a fault that leaves no result.
func OutcomeOf(err error) Outcome {
	switch {
	case isA[*core.ModelError](err):
		return ModelFault
	case isA[*core.DataError](err), isA[*table.Error](err):
		return DataFault
	case isA[*core.NumericalError](err), errors.Is(err, core.ErrNotConverged):
		return NumericalFault
	case exitStatus(err) == exitBadInput:
		return OptionFault
	}
	return Failed
}

// Progress returns a line on how the call is getting on.
func (c *Call) Progress() string {
	c.status.mutex.Lock()
	defer c.status.mutex.Unlock()
	return c.status.text
}

// Report returns the summary, the warnings and the rest as JSON.
func (c *Call) Report() ([]byte, error) { return json.Marshal(c.report) }

// Table returns a table of output, which is nil if the call has none of that name.
func (c *Call) Table(name string) []table.Array { return c.tables[name] }

// Free lets a later call use the memory of this one's tables.
func (c *Call) Free() {
	if c.estimate != nil {
		spareEstimates.Put(c.estimate)
	}
	c.estimate, c.tables = nil, nil
}
