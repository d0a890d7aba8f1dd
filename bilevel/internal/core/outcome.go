package core

// A Verdict is how a solver has finished by itself.
type Verdict int

// The verdicts have the values of their bilevel.Status, which checkpoints hold.
const (
	Converged Verdict = iota + 6
	Stalled
)

// Reason is bilevel.Reason.
type Reason int

// The reasons for [Stalled].
const (
	Noise Reason = iota + 1
	Inconsistent
	LowerFailed
	Flat
	SlowProgress
)

// An Event is what the last iteration did, for the log.
type Event struct {
	Outcome Outcome
	Move    float64 // the length of the move that was made or refused
	Failure error   // behind SolveFailed
}

// An Outcome is what became of an iteration's move.
type Outcome int

// The outcomes. Checkpoints hold those up to SolveFailed.
const (
	Kept Outcome = iota
	Rose
	Contradicted
	GainedLittle
	Uncertain
	SolveFailed
	Solved
	Surveyed
	Retreated
	Stepped
	Held
	Overreached
)

// String explains the outcome.
func (o Outcome) String() string {
	return [...]string{
		Kept:         "kept: φ fell",
		Rose:         "refused: φ did not fall",
		Contradicted: "refused: φ rose against its slopes",
		GainedLittle: "refused: φ fell far less than predicted",
		Uncertain:    "refused: the change in φ is within its error",
		SolveFailed:  "refused: the lower problem failed",
		Solved:       "no move: solved for y and v",
		Surveyed:     "surveyed φ around x",
		Retreated:    "went back to the best verified point",
		Stepped:      "stepped",
		Held:         "no move: y and v are catching up",
		Overreached:  "refused: too long for the derivatives to hold",
	}[o]
}
