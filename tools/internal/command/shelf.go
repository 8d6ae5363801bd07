package command

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"sync"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/models"
	"github.com/bucy-go/bucy/smoothers"
)

// Model is a model for calls. It keeps the smoothers that they have finished with, and so their kernels.
type Model struct {
	model model
	mutex sync.Mutex
	// idle is keyed by the options, and nil once the model is closed.
	idle map[string][]*shelved
}

// shelved is a smoother whose reports of progress go to whoever has borrowed it.
type shelved struct {
	*smoothers.Smoother
	borrower *smoothers.Options
}

// OpenModel reads a model file, or else takes the built-in model of that name.
func OpenModel(name string) (*Model, error) {
	m, err := new(app).findModel(name)
	if err != nil && !isA[*core.ModelError](err) {
		return nil, &core.ModelError{Reason: err.Error()}
	} else if err != nil {
		return nil, err
	}
	return &Model{model: *m, idle: map[string][]*shelved{}}, nil
}

// ParseModel reads the text of a model file, which errors call name.
func ParseModel(name string, text []byte) (*Model, error) {
	m, err := models.Parse(name, text)
	if err != nil {
		return nil, err
	}
	return &Model{model: model{Model: m, name: name}, idle: map[string][]*shelved{}}, nil
}

// Describe returns the model's names, parameters and text as JSON.
func (m *Model) Describe() ([]byte, error) {
	text, err := m.model.Text()
	if err != nil {
		return nil, err
	}
	names, values := m.model.Parameters()
	return json.Marshal(struct {
		States       []string  `json:"states"`
		Measurements []string  `json:"measurements"`
		Inputs       []string  `json:"inputs,omitempty"`
		Outputs      []string  `json:"outputs,omitempty"`
		Parameters   []string  `json:"parameters,omitempty"`
		Values       []float64 `json:"values,omitempty"`
		Linear       bool      `json:"linear"`
		Text         string    `json:"text"`
	}{m.model.States(), m.model.Measurements(), m.model.Inputs(), m.model.Outputs(), names, values, m.model.Linear(), string(text)})
}

// Close frees the smoothers. Calls that are running finish first with theirs.
func (m *Model) Close() (err error) {
	m.mutex.Lock()
	idle := m.idle
	m.idle = nil
	m.mutex.Unlock()
	for _, list := range idle {
		for _, s := range list {
			err = errors.Join(err, s.Close())
		}
	}
	return err
}

// newSmoother returns a job's smoother, and a release to defer, which keeps a failure to close unless there is an earlier one.
func (a *app) newSmoother(j *job) (s *smoothers.Smoother, release func(*error), err error) {
	giveBack := func() error { return nil }
	if a.call == nil {
		s, err = smoothers.New(j.model.Model, j.options)
	} else if s, giveBack, err = a.call.Model.borrow(j.options); err == nil {
		if s, err = s.WithModel(j.model.Model); err != nil {
			err = errors.Join(err, giveBack())
		}
	}
	return s, func(err *error) { *err = cmp.Or(*err, s.Close(), giveBack()) }, err
}

func (m *Model) borrow(options *smoothers.Options) (*smoothers.Smoother, func() error, error) {
	own := *options
	own.Iteration.Progress, own.FitProgress = nil, nil
	key := fmt.Sprint(own, options.Iteration.Progress != nil, options.FitProgress != nil)
	var s *shelved
	m.mutex.Lock()
	if list := m.idle[key]; len(list) > 0 {
		s, m.idle[key] = list[len(list)-1], list[:len(list)-1]
	}
	m.mutex.Unlock()
	if s == nil {
		s = new(shelved)
		if options.Iteration.Progress != nil {
			own.Iteration.Progress = func(p smoothers.Progress) { s.borrower.Iteration.Progress(p) }
		}
		if options.FitProgress != nil {
			own.FitProgress = func(p smoothers.FitProgress) { s.borrower.FitProgress(p) }
		}
		var err error
		if s.Smoother, err = smoothers.New(m.model.Model, &own); err != nil {
			return nil, nil, err
		}
	}
	s.borrower = options
	return s.Smoother, func() error { return m.shelve(key, s) }, nil
}

func (m *Model) shelve(key string, s *shelved) error {
	// A loop over some option, such as the longest step, must not keep a smoother for each value.
	const mostKinds = 16
	s.borrower = nil
	m.mutex.Lock()
	_, known := m.idle[key]
	kept := m.idle != nil && (known || len(m.idle) < mostKinds)
	if kept {
		m.idle[key] = append(m.idle[key], s)
	}
	m.mutex.Unlock()
	if kept {
		return nil
	}
	return s.Close()
}
