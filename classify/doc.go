// Package classify trains softmax classifiers by bilevel optimisation.
//
// [Clean] finds the wrong labels among noisy rows, given a few trusted ones.
// [Tune] learns a penalty for each feature. Both compare what they learn with
// simple baselines on held-out rows, and return the best as a [Model], which
// predicts and can be saved.
//
// Both expect features on comparable scales, and dense ones centred. A
// [dataset.Encoder] provides that from raw files, and a Model can carry it along
// to predict from raw rows.
package classify
