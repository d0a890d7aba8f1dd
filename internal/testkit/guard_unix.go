//go:build unix

package testkit

import (
	"os"
	"testing"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Fenced returns at least n elements that start and end at a protected page, so
// that any access outside them faults.
func Fenced[T float32 | float64 | int32 | int](t testing.TB, n int) []T {
	page, size := os.Getpagesize(), int(unsafe.Sizeof(T(0)))
	inside := (n*size/page + 1) * page
	memory, err := unix.Mmap(-1, 0, inside+2*page, unix.PROT_NONE, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err == nil {
		t.Cleanup(func() { _ = unix.Munmap(memory) })
		err = unix.Mprotect(memory[page:page+inside], unix.PROT_READ|unix.PROT_WRITE)
	}
	if err != nil {
		t.Fatal(err)
	}
	return unsafe.Slice((*T)(unsafe.Pointer(&memory[page])), inside/size)
}
