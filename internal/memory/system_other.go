//go:build !linux && !darwin

package memory

import "math"

func physicalLimit() int64 { return math.MaxInt64 }

func unmapped() int64 { return math.MaxInt64 }
