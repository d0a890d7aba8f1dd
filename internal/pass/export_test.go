package pass

var ColumnStarts, TallyParts = columnStarts, tallyParts

// EngineName names the engine that New chose.
func EngineName(p Pass) string {
	cpu := p.(*cpuPass)
	name := "sparse"
	if cpu.kept == cpu.classes {
		name = "wide"
	}
	switch e := cpu.engine.(type) {
	case *tiled[float32]:
	case *tiled[float64]:
		if e.shift != nil && cpu.spec.Shift == nil {
			name += ", shifted"
		}
	default:
		return "dense"
	}
	return name
}
