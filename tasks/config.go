package tasks

import (
	"fmt"
	"math"
	"slices"

	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/pass"
)

// Config says how a learning task treats its data. The zero value is ready to use.
type Config struct {
	// Workers is the number of goroutines that share a data pass, the caller's
	// included, so 0 and 1 start none. Results do not depend on it.
	Workers int
	// Float32 stores the data and multiplies in single precision, where that
	// is faster. The solver's vectors stay float64.
	Float32 bool
	// Shift and Scale make feature j (raw − Shift[j])·Scale[j] without changing
	// the data, so that sparse data stays sparse. Either may be nil. A shift of
	// many times a feature's spread costs as many digits of precision: subtract
	// such a shift from the data instead.
	Shift, Scale []float64
	// Device runs the data passes. nil means this process's CPU.
	Device Device
}

// A Device is a place for data passes to run. Packages gpu and cluster provide them.
type Device = pass.Device

// complete checks c for the given number of features, and returns it with
// copies of Shift and Scale, both or neither.
func (c Config) complete(features int) (Config, error) {
	if c.Workers < 0 {
		return c, fmt.Errorf("tasks: Config.Workers is %d; it must not be negative", c.Workers)
	}
	if c.Shift == nil && c.Scale == nil {
		return c, nil
	}
	var err error
	if c.Shift, err = perFeature("Shift", c.Shift, features, 0); err != nil {
		return c, err
	}
	c.Scale, err = perFeature("Scale", c.Scale, features, 1)
	return c, err
}

func perFeature(name string, values []float64, features int, absent float64) ([]float64, error) {
	if values == nil {
		return slices.Repeat([]float64{absent}, features), nil
	}
	if len(values) != features {
		return nil, fmt.Errorf("tasks: Config.%s has %d values for %d features", name, len(values), features)
	}
	for j, v := range values {
		if math.IsNaN(v) || math.IsInf(v, 0) {
			return nil, fmt.Errorf("tasks: Config.%s[%d] is %v; it must be finite", name, j, v)
		}
	}
	return slices.Clone(values), nil
}

// model is the shape of a classifier, which all its data sets must fit.
type model struct {
	config   Config
	features int
	classes  []string
	bias     bool
	logistic bool // as in pass.Spec
}

func newModel(train dataset.Set, bias bool, c Config) (model, error) {
	if err := train.Validate(); err != nil {
		return model{}, fmt.Errorf("tasks: training set: %w", err)
	}
	m := model{classes: slices.Clone(train.Classes), bias: bias}
	_, m.features = train.X.Dims()
	_, m.logistic = c.Device.(pass.Logistic)
	if err := pass.CheckSize(m.features, len(m.classes)); err != nil {
		return m, fmt.Errorf("tasks: training set: %w", err)
	}
	var err error
	m.config, err = c.complete(m.features)
	return m, err
}

// weightRows returns the number of rows of the weight matrix.
func (m model) weightRows() int {
	if m.bias {
		return m.features + 1
	}
	return m.features
}

func (m model) size() int {
	if m.logistic {
		return m.weightRows()
	}
	return m.weightRows() * len(m.classes)
}

// The roles of sets that are treated apart.
const trainingRole, testRole = "training", "test"

// spec checks that s fits the model, and matches its classes by name.
func (m model) spec(role string, s dataset.Set) (spec pass.Spec, err error) {
	defer func() {
		if err != nil {
			err = fmt.Errorf("tasks: %s set: %w", role, err)
		}
	}()
	if role != trainingRole { // which newModel has validated
		if err := s.Validate(); err != nil {
			return spec, err
		}
	}
	rows, cols := s.X.Dims()
	if rows == 0 || cols != m.features {
		return spec, fmt.Errorf("%d rows of %d features; at least one row of %d is needed", rows, cols, m.features)
	}
	if err := (pass.Spec{Set: s, Float32: m.config.Float32}).CheckRange(); err != nil {
		return spec, err
	}
	spec = pass.Spec{Bias: m.bias, Float32: m.config.Float32, Shift: m.config.Shift, Scale: m.config.Scale, Logistic: m.logistic}
	spec.Set, err = s.WithClasses(m.classes)
	return spec, err
}
