//go:build !windows && (!unix || aix)

package atomicfile

// lock lets everyone in, for want of flock.
func lock(string) (unlock func(), err error) { return func() {}, nil }
