package dataset

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
)

// Each function draws from its own stream, so that giving both the same seed
// does not tie the corrupted rows to one side of a split.
const (
	splitStream   = 0x9e3779b97f4a7c15
	corruptStream = 0xd1b54a32d192ed03
)

// Split divides the rows 0 to len(labels)−1 at random into two rising lists.
// The first has fraction·len(labels) rows, rounded to the nearest, and each
// class is within one row of its proportional share of them. Split panics
// unless 0 ≤ fraction ≤ 1.
func Split(labels []int, fraction float64, seed uint64) (first, second []int) {
	checkShare("fraction", fraction)
	n := len(labels)
	size := int(math.Round(fraction * float64(n)))
	rng := rand.New(rand.NewPCG(seed, splitStream))

	type class struct{ count, quota int64 }
	byLabel := map[int]*class{}
	var small [1024]*class // spares the usual labels the map
	classOf := func(label int) *class {
		if uint(label) < uint(len(small)) {
			return small[label]
		}
		return byLabel[label]
	}
	for _, label := range labels {
		c := classOf(label)
		if c == nil {
			c = new(class)
			if byLabel[label] = c; uint(label) < uint(len(small)) {
				small[label] = c
			}
		}
		c.count++
	}
	// Each class gets its share rounded down. The rows left over go to the
	// largest remainders, and the shuffle breaks ties without favour.
	left := size
	for _, c := range byLabel {
		c.quota = c.count * int64(size) / int64(n)
		left -= int(c.quota)
	}
	classes := slices.Sorted(maps.Keys(byLabel))
	rng.Shuffle(len(classes), func(a, b int) { classes[a], classes[b] = classes[b], classes[a] })
	remainder := func(label int) int64 { return byLabel[label].count * int64(size) % int64(n) }
	slices.SortStableFunc(classes, func(a, b int) int { return cmp.Compare(remainder(b), remainder(a)) })
	for _, label := range classes[:left] {
		byLabel[label].quota++
	}

	// Taking a row with probability (still wanted)/(still to come) makes every
	// choice of a class's rows equally likely.
	first, second = make([]int, 0, size), make([]int, 0, n-size)
	for i, label := range labels {
		c := classOf(label)
		if rng.Int64N(c.count) < c.quota {
			first = append(first, i)
			c.quota--
		} else {
			second = append(second, i)
		}
		c.count--
	}
	return first, second
}

// Corrupt returns a copy of labels in which ⌊p·len(labels)⌋ of them, chosen at
// random, are each moved to a uniformly chosen other class. It panics unless
// 0 ≤ p ≤ 1 and every label is in [0, classes), or if a label has to move and
// there is no other class.
func Corrupt(labels []int, classes int, p float64, seed uint64) []int {
	checkShare("p", p)
	for i, label := range labels {
		if label < 0 || label >= classes {
			panic(fmt.Sprintf("dataset: row %d: label %d is out of range for %d classes", i, label, classes))
		}
	}
	n := len(labels)
	moved := int(p * float64(n))
	if moved < n && float64(moved+1)/float64(n) <= p {
		moved++ // 0.29·100 is 28.999… in floating point, and means 29
	}
	if moved > 0 && classes < 2 {
		panic("dataset: corrupting labels takes two classes or more")
	}
	rng := rand.New(rand.NewPCG(seed, corruptStream))
	noisy := slices.Clone(labels)
	for _, i := range rng.Perm(n)[:moved] {
		other := rng.IntN(classes - 1)
		if other >= labels[i] {
			other++
		}
		noisy[i] = other
	}
	return noisy
}

func checkShare(name string, v float64) {
	if !(v >= 0 && v <= 1) {
		panic(fmt.Sprintf("dataset: %s is %v; want 0 to 1", name, v))
	}
}
