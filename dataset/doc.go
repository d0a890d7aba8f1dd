// Package dataset turns files into matrices and labels.
//
// [Read] reads a user's file, in any supported format, as a [Table] of raw rows.
// An [Encoder] learns from training tables how to turn such rows into scaled
// features, and [Table.Set] joins those with the labels. [ReadInputs] takes a
// context, readers and part files, and [ReadBatches] reads input of any size in
// constant memory.
//
// Below these, [ReadIDX] reads the format of MNIST and its relatives as it is.
// [ReadCorpus] reads class folders of text, which a [Vectorizer] turns into rows
// of word counts. [Split] and [Corrupt] prepare experiments, with the same
// result for a seed on every platform.
//
// Files are recognised by their content, never by their names, and may be
// gzipped. No reader takes a header's word for a size: memory grows only as
// data arrives, within [Options.MaxMemory] and the limits that the Max constants
// state. An error names the file, the place and the cause, and wraps
// [io/fs.ErrNotExist] when the file is missing.
package dataset
