package pass

// EngineName names the engine that New chose.
func EngineName(p Pass) string {
	cpu := p.(*cpuPass)
	name, head := "sparse", 0
	if cpu.kept == cpu.classes {
		name = "wide"
	}
	switch e := cpu.engine.(type) {
	case *tiled[float32]:
		head = e.head.features
	case *tiled[float64]:
		if head = e.head.features; e.shift != nil && cpu.spec.Shift == nil {
			name += ", shifted"
		}
	default:
		return "dense"
	}
	if head > 0 {
		name += ", headed"
	}
	return name
}
