// Package tasks provides the problems of the LancBiO paper, each a
// [github.com/lancbio/lancbio/bilevel.Problem].
//
// The two learning tasks train a softmax classifier. Its weights y are a
// row-major matrix with a column for each class and a row for each feature.
// [HyperClean] learns how far to trust each training row, and [FeatureReg] how
// hard to penalise each feature. Both take dense or sparse data alike.
//
// A task holds scratch space, so it serves one solver at a time. Any number of
// tasks may share a data set, which they never modify. To follow data that changes,
// give a task the new rows with its Replace method.
package tasks
