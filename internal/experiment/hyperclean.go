package experiment

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/tasks"
)

// The sizes and the penalty are the paper's.
const (
	cleanRows    = 5000  // training images, and as many validation images
	batchRows    = 20000 // training images in a mini-batch run
	cleanPenalty = 0.01  // C_r
)

// images is the hyper-cleaning experiment.
type images struct {
	pool, test    dataset.Set // pool holds the training and the validation rows
	rows, valRows int         // the paper's numbers, or at most half of the pool each
	shuffle       bool
	noise         float64
	scaling       scaling
	config        tasks.Config
}

func loadImages(s Setup) (workload, error) {
	if info, err := os.Stat(s.Data); err == nil && !info.IsDir() {
		return nil, fmt.Errorf("%s is a file: name the folder that holds it", s.Data)
	}
	trainImages, trainLabels := idxFiles(s.Data, "train")
	pool, err := ReadImages(trainImages, trainLabels)
	if err != nil {
		return nil, err
	}
	if len(pool.Classes) < 2 {
		return nil, fmt.Errorf("%s: want at least 2 classes, found %d", trainLabels, len(pool.Classes))
	}
	testImages, testLabels := idxFiles(s.Data, "t10k")
	test, err := ReadImages(testImages, testLabels)
	if err != nil {
		return nil, err
	}
	if test, err = test.WithClasses(pool.Classes); err != nil {
		return nil, fmt.Errorf("%s does not match %s: %w", testLabels, trainLabels, err)
	}
	rows, pixels := pool.X.Dims()
	if _, testPixels := test.X.Dims(); testPixels != pixels {
		return nil, fmt.Errorf("%s has %d pixels an image, but %s has %d", testImages, testPixels, trainImages, pixels)
	}
	scaling, err := chooseScaling(pixelMoments(pool.X))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", trainImages, err)
	}
	if err := s.share(&pool, &test); err != nil {
		return nil, err
	}
	trainRows := cleanRows
	if s.MiniBatch {
		trainRows = batchRows
	}
	// The task applies the scaling, so that black pixels stay zeros in storage.
	config := s.config()
	config.Shift = slices.Repeat([]float64{maxPixel * scaling.mean}, pixels)
	config.Scale = slices.Repeat([]float64{1 / (maxPixel * scaling.sd)}, pixels)
	return &images{
		pool: pool, test: test, rows: min(trainRows, rows/2), valRows: min(cleanRows, rows/2),
		shuffle: s.MiniBatch, noise: s.Noise, scaling: scaling, config: config,
	}, nil
}

// idxFiles returns the paths of one part of a data set laid out as MNIST is.
func idxFiles(dir, part string) (images, labels string) {
	find := func(kind, format string) string {
		base := filepath.Join(dir, part+"-"+kind)
		published := base + "-" + format + ".gz"
		// Some unpackers put a dot before the format.
		for _, path := range []string{published, base + "-" + format, base + "." + format} {
			if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
				return path
			}
		}
		return published // reading it reports that it is missing
	}
	return find("images", "idx3-ubyte"), find("labels", "idx1-ubyte")
}

func (m *images) describe() string {
	return fmt.Sprintf("%s; %d training images (noise %g), %d validation, %d test",
		m.scaling.name, m.rows, m.noise, m.valRows, len(m.test.Labels))
}

// split takes the first rows for training and corrupts their labels. It draws
// the validation rows from the rest, so that no true training label leaks.
func (m *images) split(seed uint64) (train, val dataset.Set) {
	first := interval(0, m.rows)
	if m.shuffle {
		shuffle(first, seed)
	}
	train = m.pool.Subset(first)
	train.Labels = dataset.Corrupt(train.Labels, len(train.Classes), m.noise, seed)

	rest := len(m.pool.Labels) - m.rows
	oneClass := make([]int, rest) // makes the draw uniform instead of stratified
	drawn, _ := dataset.Split(oneClass, float64(m.valRows)/float64(rest), seed)
	for i := range drawn {
		drawn[i] += m.rows
	}
	if m.shuffle {
		shuffle(drawn, seed)
	}
	return train, m.pool.Subset(drawn)
}

func (m *images) draw(seed uint64) (opener, error) {
	train, val := m.split(seed)
	_, pixels := train.X.Dims()
	return func(form) (instance, error) {
		p, err := tasks.NewHyperClean(train, val, cleanPenalty, m.config)
		return instance{problem: p, learner: p, test: m.test, features: pixels}, err
	}, nil
}
