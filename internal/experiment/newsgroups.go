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
	"github.com/lancbio/lancbio/sparse"
	"github.com/lancbio/lancbio/tasks"
)

// posts is the experiment that learns a penalty for each word. It keeps the
// word counts and lets the texts go.
type posts struct {
	pool, test dataset.Set // each X is a *sparse.CSR or a share of one; pool holds the training and the validation rows
	config     tasks.Config
	world      *cluster.World
	shuffle    bool
}

func loadPosts(s Setup) (workload, error) {
	corpora, err := dataset.ReadCorpus(s.Data)
	if err != nil {
		return nil, err
	}
	p := &posts{shuffle: s.MiniBatch, config: s.config(), world: s.World}
	if p.pool, p.test, err = countWords(corpora); err != nil {
		return nil, fmt.Errorf("%s: %w", s.Data, err)
	}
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

// draw keeps only the words that the training half uses. The weights of any
// other word are zero at the inner solution whatever its penalty, so leaving
// it out changes neither the objective nor the hyper-gradient.
func (p *posts) draw(seed uint64) (opener, error) {
	first, second := dataset.Split(p.pool.Labels, 0.5, seed)
	if p.shuffle {
		shuffle(first, seed)
		shuffle(second, seed)
	}
	train := p.pool.Subset(first)
	used, err := p.world.UsedFeatures(train.X)
	if err != nil {
		return nil, err
	}
	narrow := func(s dataset.Set) dataset.Set {
		s.X = selectColumns(s.X, used)
		return s
	}
	_, features := p.pool.X.Dims()
	penalty := tasks.Penalty{Coefficient: 1 / (float64(len(train.Classes)) * float64(features))}
	train, val, test := narrow(train), narrow(p.pool.Subset(second)), narrow(p.test)
	return func(auto bool) (instance, error) {
		// The paper's ζ² can reach zero, and with it the strong convexity of g. The
		// other presets start from the same penalties in the form exp(ζ), and
		// keep them from falling below that start, which is tiny already.
		x, bounds := slices.Repeat([]float64{1}, len(used)), bilevel.Bounds{}
		if penalty.Exp = auto; auto {
			x, bounds.Min = nil, make([]float64, len(used))
		}
		problem, err := tasks.NewFeatureReg(train, val, penalty, p.config)
		return instance{problem: problem, x: x, bounds: bounds, learner: problem, test: test, features: features}, err
	}, nil
}

func selectColumns(x dataset.Matrix, cols []int) dataset.Matrix {
	if share, ok := x.(dataset.Share); ok {
		share.Local = selectColumns(share.Local, cols)
		return share
	}
	return x.(*sparse.CSR).SelectColumns(cols)
}
