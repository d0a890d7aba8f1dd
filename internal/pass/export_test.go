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
	if e, ok := cpu.engine.(*tiled[float64]); ok && e.shift != nil {
		return "sparse, shifted"
	}
	return "sparse"
}
