package groups

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
)

// Near copies differ in one column, such as the time of an export, or by a little in all. A sample
// shows whether there are any, so that most tables are not searched.
const (
	// rowsPerRoot·√n of n rows hold 50 pairs if every row has one near copy.
	rowsPerRoot = 10
	// minPairs of those must be found.
	minPairs = 12
	// endColumns at each end are tried as the one that differs, among those that most rows set.
	endColumns = 16
	// sketchSize numbers stand for a row in measuring distances.
	sketchSize = 8
	// maxRadius of a row's near copies is a share of the usual distance between rows.
	maxRadius = 0.1
)

// nearCopies returns the grouping that joins near copies to the exact ones.
func (t *table) nearCopies(exact []int) ([]int, error) {
	var firsts, sample []int
	for i, leader := range exact {
		if leader == i {
			firsts = append(firsts, i)
		}
	}
	rng, share := rand.New(rand.NewPCG(1, dealStream)), rowsPerRoot/math.Sqrt(float64(len(firsts)))
	for _, i := range firsts {
		if rng.Float64() < share {
			sample = append(sample, i)
		}
	}
	group := exact
	stamp, err := t.stampColumn(sample)
	if err != nil {
		return nil, err
	}
	if stamp != none {
		stamped, err := t.copies(stamp)
		if err != nil {
			return nil, err
		}
		// With few repeats, rows only happen to meet. With many, they share a product or a town.
		stamped = Join(exact, stamped)
		if rows := float64(len(firsts)) / float64(Count(stamped)); rows >= 1+minExcess && rows < kindRows {
			group = stamped
		}
	}
	sketches, err := t.sketch(sample)
	if err != nil {
		return nil, err
	}
	radius := jitterRadius(sketches, rng)
	if radius == 0 {
		return group, nil
	}
	if sketches, err = t.sketch(firsts); err != nil {
		return nil, err
	}
	jittered := slices.Clone(exact)
	for k, leader := range within(sketches, radius, rng) {
		jittered[firsts[k]] = firsts[leader]
	}
	if jittered = Join(group, jittered); t.handful(Count(jittered)) { // tight clusters
		return group, nil
	}
	return jittered, nil
}

// stampColumn returns the column without which the most rows of a sample repeat, or none if few do.
func (t *table) stampColumn(sample []int) (stamp int, err error) {
	n := len(sample)
	counts := make([]float64, 2*n+t.cols)
	halves, set := counts[:2*n], counts[2*n:]
	for k, i := range sample {
		var h uint64
		for j, v := range t.row(i) {
			if v != 0 {
				h, set[j] = h+hashEntry(j, v), set[j]+1
			}
		}
		putHalves(halves[2*k:], h)
	}
	if err := t.sum(counts); err != nil {
		return none, err
	}
	var columns []int
	for j, rows := range set {
		if 2*rows >= float64(n) {
			columns = append(columns, j)
		}
	}
	if len(columns) == 0 {
		return none, nil
	}
	if len(columns) > 2*endColumns {
		columns = slices.Delete(columns, endColumns, len(columns)-endColumns)
	}
	values := make([]float64, n*len(columns)) // by column
	for k, i := range sample {
		c := 0
		for j, v := range t.row(i) {
			for c < len(columns)-1 && columns[c] < j {
				c++
			}
			if columns[c] == j {
				values[c*n+k] = v
			}
		}
	}
	if err := t.sum(values); err != nil {
		return none, err
	}
	hashes := make([]uint64, n)
	for k := range hashes {
		hashes[k] = joinHalves(halves[2*k:])
	}
	stamp, fewest := none, Count(Of(hashes))-minPairs+1
	for c, j := range columns {
		rest := slices.Clone(hashes)
		for k, v := range values[c*n:][:n] {
			if v != 0 {
				rest[k] -= hashEntry(j, v)
			}
		}
		if kinds := Count(Of(rest)); kinds < fewest {
			stamp, fewest = j, kinds
		}
	}
	return stamp, nil
}

// A sketch is a row whose columns are added up in turn, with random signs. That keeps distances, roughly.
type sketch [sketchSize]float64

func (t *table) sketch(rows []int) ([]sketch, error) {
	all, sketches := make([]float64, sketchSize*len(rows)), make([]sketch, len(rows))
	for k, i := range rows {
		s := all[k*sketchSize:][:sketchSize]
		for j, v := range t.row(i) {
			s[j%sketchSize] += math.Float64frombits(math.Float64bits(v) ^ hashEntry(j, 1)&(1<<63))
		}
	}
	err := t.sum(all)
	for k := range sketches {
		sketches[k] = sketch(all[k*sketchSize:])
	}
	return sketches, err
}

func squaredDistance(a, b *sketch) float64 {
	var even, odd float64
	for k := 0; k < sketchSize; k += 2 {
		even, odd = even+(a[k]-b[k])*(a[k]-b[k]), odd+(a[k+1]-b[k+1])*(a[k+1]-b[k+1])
	}
	return even + odd
}

// jitterRadius returns the widest distance within which pairs of a sample lie far from all others, or 0.
// Among rows that spread smoothly, even along a line, twice a distance holds twice the pairs or more.
func jitterRadius(sample []sketch, rng *rand.Rand) float64 {
	const halvings, plateau = 12, 1.2
	if len(sample) < 2*minPairs {
		return 0
	}
	apart := make([]float64, len(sample))
	for k, other := range rng.Perm(len(sample)) {
		apart[k] = squaredDistance(&sample[k], &sample[other])
	}
	slices.Sort(apart)
	widest := 2 * maxRadius * math.Sqrt(apart[len(apart)/2])
	slices.SortFunc(sample, func(a, b sketch) int { return cmp.Compare(a[0], b[0]) })
	var pairs [halvings]float64 // of unequal rows within widest/2^k
	for k := range sample {
		for other := k + 1; other < len(sample) && sample[other][0]-sample[k][0] <= widest; other++ {
			d := squaredDistance(&sample[k], &sample[other])
			for h, limit := 0, widest*widest; h < halvings && d > 0 && d <= limit; h, limit = h+1, limit/4 {
				pairs[h]++
			}
		}
	}
	for h := 1; h < halvings && pairs[h] >= minPairs; h++ {
		if pairs[h-1] <= plateau*pairs[h] {
			return math.Ldexp(widest, -h)
		}
	}
	return 0
}

// within returns a grouping that joins nearly all the sketches that lie within a radius of each other.
// It compares those that share a cell in one of several shifted grids, which takes linear time.
func within(sketches []sketch, radius float64, rng *rand.Rand) (group []int) {
	const grids, cellRadii = 12, 3
	cells := make([]uint64, len(sketches))
	for range grids {
		var shift [sketchSize]float64
		for k := range shift {
			shift[k] = rng.Float64()
		}
		for i, s := range sketches {
			cells[i] = 0
			for k, v := range s {
				cells[i] += hashEntry(k, math.Floor(v/(cellRadii*radius)+shift[k]))
			}
		}
		links, latest := Of(cells), make([]int, len(cells)) // the latest of each cell, at its first
		for i, first := range links {
			if links[i] = i; first < i && squaredDistance(&sketches[i], &sketches[latest[first]]) <= radius*radius {
				links[i] = latest[first]
			}
			latest[first] = i
		}
		if group == nil {
			group = links
		}
		group = Join(group, links)
	}
	return group
}
