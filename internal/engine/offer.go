package engine

// A Problem is a bilevel.Problem.
type Problem interface{ Dims() (nx, ny int) }

// An Offer, embedded in a problem, holds out its Engine. Embed it under a private
// alias, and it adds nothing to the problem's exported names.
type Offer struct {
	owner  Problem
	engine *Engine
}

// NewOffer returns the offer of e by owner, which must be a pointer.
func NewOffer(owner Problem, e *Engine) Offer { return Offer{owner, e} }

func (o Offer) offered() Offer { return o }

func offerOf(p Problem) Offer {
	if o, ok := p.(interface{ offered() Offer }); ok {
		return o.offered()
	}
	return Offer{}
}

// Of returns the engine that p offers, or else a new one with one worker. A problem
// that embeds the owner of an offer does not inherit it, since it may have changed any method.
func Of(p Problem) *Engine {
	if o := offerOf(p); o.engine != nil && o.owner == p {
		return o.engine
	}
	_, ny := p.Dims()
	return New(nil, ny)
}

// Changed tells p that its data may have changed. That is no shortcut, so it
// also reaches an owner that p embeds.
func Changed(p Problem) {
	if e := offerOf(p).engine; e != nil && e.OnChange != nil {
		e.OnChange()
	}
}
