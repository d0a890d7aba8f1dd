// Package dataset turns files into matrices and labels.
//
// [Read] reads a user's file, in any supported format, as a [Table] of raw rows.
// An [Encoder] learns from training tables how to turn such rows into scaled
// features, and [Table.Set] joins those with the labels. [ReadInputs] takes a
// context, readers and part files, and [ReadBatches] reads input of any size in
// constant memory.
//
// [Classes] lists the labels, and [Groups] says which rows must be held out together.
// [Split] and [Corrupt] prepare experiments, with the same result for a seed on every platform.
//
// A file's format is recognised by its content, and [Read] unpacks gzip, bzip2 and
// zip. Names only choose among files: parts, labels and the members of an archive. Text
// is UTF-8, unless a byte-order mark or [Options.Encoding] says otherwise.
//
// No reader allocates on a header's word: memory grows only as data arrives, within
// [Options.MaxMemory] and the limits that the Max constants state. An error names the
// file, the place and the cause, and wraps [io/fs.ErrNotExist] when the file is missing.
package dataset
