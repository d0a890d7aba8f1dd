package pass

var ColumnStarts, TallyParts = columnStarts, tallyParts

// EngineName names the engine that New chose.
func EngineName(p Pass) string {
	cpu := p.(*cpuPass)
	name, tailed := "sparse", false
	if cpu.kept == cpu.classes {
		name = "wide"
	}
	switch e := cpu.engine.(type) {
	case *tiled[float32]:
		tailed = e.tailed()
	case *tiled[float64]:
		if tailed = e.tailed(); e.shift != nil && cpu.spec.Shift == nil {
			name += ", shifted"
		}
	default:
		return "dense"
	}
	if tailed {
		name += ", tailed"
	}
	return name
}
