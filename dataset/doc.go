// Package dataset turns files into matrices and labels.
//
// [ReadIDX] reads the format of MNIST and its relatives. [ReadCorpus] reads
// class folders of text, which a [Vectorizer] turns into rows of word counts.
// [Split] and [Corrupt] prepare experiments, with the same result for a seed on
// every platform.
//
// Files are recognised by their content, never by their names, and may be
// gzipped. No reader takes a header's word for a size: memory grows only as
// data arrives, and within the limits that the Max constants state. An error
// names the file, the place and the cause, and wraps [io/fs.ErrNotExist] when
// the file is missing.
package dataset
