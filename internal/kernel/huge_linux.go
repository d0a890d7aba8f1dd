package kernel

import (
	"golang.org/x/sys/unix"
)

func adviseHuge(pages []byte) {
	_ = unix.Madvise(pages, unix.MADV_HUGEPAGE) // only advice: small pages work too
}
