// Package inputs writes the files that the whole jobs read, so that every contender
// starts from the same bytes. The same arguments always give the same files.
package inputs

import (
	"bufio"
	"errors"
	"os"
)

// Files names the inputs of one job. Only a job with wrong labels has Trusted.
type Files struct{ Train, Trusted, Test string }

// write creates a file. The writer keeps its first error, so fill need not look.
func write(path string, fill func(*bufio.Writer)) error {
	f, err := os.Create(path)
	if err != nil {
		return err
	}
	w := bufio.NewWriter(f)
	fill(w)
	return errors.Join(w.Flush(), f.Close())
}
