package classify

// logistic reports whether Tune learns only the difference between the weights of two classes,
// as in logistic regression. Nothing else matters to the loss, and the penalty is least when
// they are opposite. A Device takes a column for each class.
func (o Options) logistic(classes int) bool { return classes == 2 && o.Device == nil }

// oneColumn returns the differences of weights for two classes.
func oneColumn(pairs []float64) []float64 {
	differences := make([]float64, len(pairs)/2)
	for j := range differences {
		differences[j] = pairs[2*j] - pairs[2*j+1]
	}
	return differences
}

// twoColumns returns the opposite weights that have the given differences. Their
// squares add up to half of those.
func twoColumns(differences []float64) []float64 {
	pairs := make([]float64, 2*len(differences))
	for j, d := range differences {
		pairs[2*j], pairs[2*j+1] = d/2, -d/2
	}
	return pairs
}
