package experiment

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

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
	corpora, err := dataset.ReadEncodedCorpus(s.Data, "latin1")
	if err != nil {
		return nil, err
	}
	p := &posts{shuffle: s.MiniBatch, config: s.config(), world: s.World}
	if p.pool, p.test, err = countWords(corpora); err != nil {
		return nil, fmt.Errorf("%s: %w", s.Data, err)
	}
	p.groups = merge.New(p.pool.X, pool.New(1))
	return p, s.share(&p.pool, &p.test)
}

// countWords turns the training and test posts into rows over the training posts' vocabulary.
func countWords(corpora map[string]dataset.Corpus) (pool, test dataset.Set, err error) {
	trainPosts, err := findPart(corpora, "train")
	if err != nil {
		return pool, test, err
	}
	testPosts, err := findPart(corpora, "test")
	if err != nil {
		return pool, test, err
	}
	if n := len(trainPosts.Classes); n < 2 {
		return pool, test, fmt.Errorf("want training posts of at least 2 classes, found %d", n)
	}
	words := dataset.NewVectorizer(trainPosts.Texts)
	count := func(c dataset.Corpus) dataset.Set {
		return dataset.Set{X: words.Transform(c.Texts), Labels: c.Labels, Classes: c.Classes}
	}
	pool = count(trainPosts)
	if _, features := pool.X.Dims(); features == 0 {
		return pool, test, errors.New("the training posts have no words")
	}
	if test, err = count(testPosts).WithClasses(pool.Classes); err != nil {
		return pool, test, fmt.Errorf("the test posts do not match the training posts: %w", err)
	}
	return pool, test, nil
}

// findPart returns the one corpus whose folder's name ends in part, as "20news-bydate-train" does.
func findPart(corpora map[string]dataset.Corpus, part string) (dataset.Corpus, error) {
	folders := slices.Sorted(maps.Keys(corpora))
	found := slices.DeleteFunc(slices.Clone(folders), func(folder string) bool {
		return !strings.HasSuffix(strings.ToLower(folder), part)
	})
	if len(found) != 1 {
		return dataset.Corpus{}, fmt.Errorf("want one folder of class folders whose name ends in %q, found %d among %q", part, len(found), folders)
	}
	return corpora[found[0]], nil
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
			in.problem = Merged(task, d.roots)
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
	used, err := p.world.UsedFeatures(d.train.X)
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
