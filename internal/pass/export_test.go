package pass

// EngineName names the engine that New chose.
func EngineName(p Pass) string {
	cpu := p.(*cpuPass)
	switch cpu.engine.(type) {
	case *dense[float64], *dense[float32]:
		return "dense"
	}
	if cpu.kept == cpu.classes {
		return "wide"
	}
	return "sparse"
}
