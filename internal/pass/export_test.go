package pass

var ColumnStarts, TallyParts = columnStarts, tallyParts

// EngineName names the engine that New chose.
func EngineName(p Pass) string {
	cpu := p.(*cpuPass)
	name, head, tailed := "sparse", 0, false
	if cpu.kept == cpu.classes {
		name = "wide"
	}
	switch e := cpu.engine.(type) {
	case *tiled[float32]:
		head, tailed = e.head.features, e.tailed()
	case *tiled[float64]:
		if head, tailed = e.head.features, e.tailed(); e.shift != nil && cpu.spec.Shift == nil {
			name += ", shifted"
		}
	default:
		return "dense"
	}
	if head > 0 {
		name += ", headed"
	}
	if tailed {
		name += ", tailed"
	}
	return name
}
