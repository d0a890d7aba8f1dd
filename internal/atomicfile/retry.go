package atomicfile

import (
	"errors"
	"os"
	"slices"
	"time"
)

// Rename is [os.Rename]. Tests replace it, to stand in for a file that is open elsewhere.
var Rename = os.Rename

// The pauses double, and add up to 1.3 s: time for a virus scanner or an indexer
// to let go. A file that a person has open stays so, and is not worth a longer wait.
const (
	firstPause = 10 * time.Millisecond
	lastPause  = 640 * time.Millisecond
)

// InUse reports whether err may mean that another program has the file open.
func InUse(err error) bool {
	return slices.ContainsFunc(inUseErrors, func(target error) bool { return errors.Is(err, target) })
}

// retry repeats an operation for as long as its file is in use, within the pauses.
func retry(operation func() error) error {
	err := operation()
	for pause := firstPause; InUse(err) && pause <= lastPause; pause *= 2 {
		time.Sleep(pause)
		err = operation()
	}
	return err
}

func move(from, to string) error { return retry(func() error { return Rename(from, to) }) }
