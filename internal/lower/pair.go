package lower

// A Pair is the objectives of a learning task. A task embeds it under a private alias, so that other
// problems of this module can be made of them, and its exported names stay as they are.
type Pair struct{ train, val *Objective }

// NewPair returns the pair of the objectives on the training and on the validation rows.
func NewPair(train, val *Objective) Pair { return Pair{train, val} }

func (p Pair) pair() Pair { return p }

// Of returns the objectives of a task.
func Of(task interface{ pair() Pair }) (train, val *Objective) {
	return task.pair().train, task.pair().val
}
