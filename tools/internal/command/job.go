package command

import (
	"time"

	"github.com/spf13/pflag"

	"github.com/bucy-go/bucy/smoothers"
	"github.com/bucy-go/bucy/tools/internal/table"
)

// gridStart is the value of --init that is no file.
const gridStart = "grid"

// jobFlags are the flags that define a problem, whatever is done with the answer.
type jobFlags struct {
	model                         modelFlags
	data                          dataFlags
	engine                        engineFlags
	times                         timesFlags
	init                          string
	robust                        float64
	covariance, fitted, residuals bool
}

func (f *jobFlags) register(flags *pflag.FlagSet) {
	f.model.register(flags)
	f.data.register(flags)
	f.times.register(flags)
	flags.BoolVar(&f.covariance, "covariance", false, "add a column cov_A_B for each pair of states")
	flags.BoolVar(&f.fitted, "fitted", false, "add each measurement's fitted value, its standard deviation, and that of a new reading")
	flags.BoolVar(&f.residuals, "residuals", false, "add each measurement less what the rows before it predict, in standard deviations")
	f.engine.register(flags)
}

func (f *jobFlags) registerSmoothing(flags *pflag.FlagSet) {
	f.engine.registerSmoothing(flags)
	flags.StringVar(&f.init, "init", "", "start a nonlinear model from the path in `FILE`, or from \"grid\"")
	flags.Var(positive{&f.robust}, "robust", "discount outliers; --robust=NU gives the Student-t noise `NU` degrees of freedom")
	flags.Lookup("robust").NoOptDefVal = "4"
}

func (f *jobFlags) initFile() string {
	if f.init == gridStart {
		return ""
	}
	return f.init
}

// job is a model, the options to solve it with, and the way to read its data.
type job struct {
	flags    *jobFlags
	model    *model
	options  *smoothers.Options
	dataPath string
	request  table.Request
}

// newJob does all that can be done before the data is read.
func (a *app) newJob(flags *jobFlags, modelName, dataPath string) (*job, error) {
	options, err := flags.engine.options()
	if err != nil {
		return nil, err
	}
	options.Robust, options.Covariances, options.Fitted, options.Residuals = flags.robust, flags.covariance, flags.fitted, flags.residuals
	options.Iteration.StartFromGrid = flags.init == gridStart
	if dataPath == "-" && (flags.times.at == "-" || flags.init == "-") {
		return nil, usageErrorf("standard input can be read only once")
	}
	m, err := a.loadModel(&flags.model, modelName)
	if err != nil {
		return nil, err
	}
	request, err := flags.data.request(table.Named(m.Measurements()...), table.Named(m.Inputs()...), a.stdin)
	if err != nil {
		return nil, err
	}
	request.TimeUnit, request.Frames, request.Spelled = m.TimeUnit().Seconds(), a.frames(), flags.times.given()
	return &job{flags: flags, model: m, options: options, dataPath: dataPath, request: request}, nil
}

// inputs lists the files that the job reads.
func (j *job) inputs() []string {
	return []string{j.model.path, j.dataPath, j.flags.times.at, j.flags.initFile()}
}

// read loads all the data, and notes any doubts in report.
func (j *job) read(report *summary) (*dataset, error) {
	defer func(began time.Time) { report.Seconds.Read = time.Since(began).Seconds() }(time.Now())
	t, err := table.Read(j.dataPath, j.request)
	if err != nil {
		return nil, err
	}
	report.noteFile(t)
	d, err := arrange(t, j.flags.data.sort)
	if err != nil {
		return nil, err
	}
	report.Rows = d.read
	if !d.ascends {
		report.warnOfSharedTimes(d.table)
	}
	if d.early, err = j.flags.times.addTo(d, j.request); err != nil {
		return nil, err
	}
	if d.early {
		report.warn("--at has times before the first row of data, so the prior holds at the earliest of them")
	}
	if path := j.flags.initFile(); path != "" {
		if err := readGuess(d, path, j.model, j.request); err != nil {
			return nil, err
		}
	}
	return d, nil
}
