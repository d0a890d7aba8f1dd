package experiment

import (
	"errors"
	"fmt"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/cluster"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/merge"
	"github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/sparse"
	"github.com/lancbio/lancbio/tasks"
)

// posts is the experiment that learns a penalty for each word. It keeps the
// word counts and lets the texts go.
type posts struct {
	pool, test dataset.Set   // each X is a *sparse.CSR or a share of one; pool holds the training and the validation rows
	groups     *merge.Groups // of the words that are equal in all of pool
	config     tasks.Config
	world      *cluster.World
	shuffle    bool
}

func loadPosts(s Setup) (workload, error) {
	train, test, err := ReadPosts(s.Data)
	if err != nil {
		return nil, err
	}
	p := &posts{pool: train, test: test, shuffle: s.MiniBatch, config: s.config(), world: s.World}
	p.groups = merge.New(p.pool.X, pool.New(1))
	return p, s.share(&p.pool, &p.test)
}

func (p *posts) describe() string {
	rows, features := p.pool.X.Dims()
	return fmt.Sprintf("%d classes, %d features; %d posts halved for training and validation, %d test",
		len(p.pool.Classes), features, rows, len(p.test.Labels))
}

func (p *posts) draw(seed uint64) (opener, error) {
	first, second := dataset.Split(p.pool.Labels, 0.5, seed)
	if p.shuffle {
		shuffle(first, seed)
		shuffle(second, seed)
	}
	_, features := p.pool.X.Dims()
	var d *halves // those of the last run
	return func(f form) (_ instance, err error) {
		var groups *merge.Groups
		if f == paperForm {
			groups = p.groups
		}
		if d == nil || d.groups != groups {
			if d, err = p.halve(groups, first, second); err != nil {
				return instance{}, err
			}
		}
		// The paper's ζ² can reach zero, and with it the strong convexity of g. The
		// other presets start from the same penalties in the form exp(ζ), and
		// keep them from falling below that start, which is tiny already.
		penalty := tasks.Penalty{Coefficient: 1 / (float64(len(p.pool.Classes)) * float64(features)), Exp: f == autoForm}
		task, err := tasks.NewFeatureReg(d.train, d.val, penalty, p.config)
		if err != nil {
			return instance{}, err
		}
		in := instance{problem: task, x: d.roots, learner: task, test: d.test, features: features}
		if f == autoForm {
			in.x, in.bounds = nil, bilevel.Bounds{Min: make([]float64, len(d.roots))}
		} else if groups != nil {
			if in.problem, err = Merged(task, penalty.Coefficient, d.roots); err != nil {
				return instance{}, errors.Join(err, task.Close())
			}
		}
		return in, nil
	}, nil
}

// halves are the sets of one seed.
type halves struct {
	train, val, test dataset.Set
	groups           *merge.Groups
	roots            []float64 // of the number of words in each feature
}

// halve keeps only the words that the training half uses. The weights of any
// other word are zero at the inner solution whatever its penalty, so leaving
// it out changes neither the objective nor the hyper-gradient.
func (p *posts) halve(groups *merge.Groups, first, second []int) (*halves, error) {
	d := &halves{train: p.pool.Subset(first), val: p.pool.Subset(second), test: p.test, groups: groups}
	sets := []*dataset.Set{&d.train, &d.val, &d.test}
	for _, s := range sets {
		*s = groups.Set(*s, pool.New(1))
	}
	used, err := UsedColumns(p.world, d.train.X)
	if err != nil {
		return nil, err
	}
	for _, s := range sets {
		s.X = selectColumns(s.X, used)
	}
	for _, j := range used {
		d.roots = append(d.roots, groups.Root(j))
	}
	return d, nil
}

func selectColumns(x dataset.Matrix, cols []int) dataset.Matrix {
	if share, ok := x.(dataset.Share); ok {
		share.Local = selectColumns(share.Local, cols)
		return share
	}
	return x.(*sparse.CSR).SelectColumns(cols)
}
