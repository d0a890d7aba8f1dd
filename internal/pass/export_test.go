package pass

import "fmt"

// EngineName names the engine that New chose.
func EngineName(p Pass) string {
	switch e := p.(*cpuPass).engine.(type) {
	case *narrow[float64]:
		return fmt.Sprintf("%T", e.store)
	case *narrow[float32]:
		return fmt.Sprintf("%T", e.store)
	}
	return "wide"
}
