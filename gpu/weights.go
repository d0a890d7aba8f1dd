//go:build opencl && cgo

package gpu

import "github.com/lancbio/lancbio/internal/pass"

// weights does the work that is the size of W, on the device: the change of
// precision, the shift, the scale and the ridge. The host only hands the
// caller's slices to the driver.
type weights struct {
	shape
	queue  *queue
	length int  // of the caller's W, which lacks the last row unless it has a bias
	scaled bool // whether there is a shift and a scale
	single bool // whether packed is in float32
	ridged bool // whether the last ridge was not nil

	// given is the caller's W, in float64, and then the result. Without a bias its last row stays zero.
	given buffer
	// packed is W as the forward product needs it, and then the backward product.
	packed buffer

	shift, scale, ridge, gain, sums buffer // in float64
	stage                           [maxSums]float64
}

func newWeights[T float](q *queue, s pass.Spec, w shape) *weights {
	m := &weights{shape: w, queue: q, length: w.size(), scaled: s.Scale != nil, single: s.Float32}
	if !s.Bias {
		m.length -= w.classes
	}
	m.given, m.packed = allocate[float64](q, w.size()), allocate[T](q, w.size())
	write(q, m.given, m.last(), make([]float64, w.classes))
	m.shift, m.scale, m.ridge = upload(q, s.Shift), upload(q, s.Scale), allocate[float64](q, w.cols)
	m.gain, m.sums = upload(q, []float64{1}), allocate[float64](q, q.sumGroups(w.cols)*w.classes)
	return m
}

// last returns where the row for the column of ones starts.
func (m *weights) last() int { return m.size() - m.classes }

// setGain sets the factor of the backward product in later results.
func (m *weights) setGain(gain float64) {
	m.stage[0] = gain
	write(m.queue, m.gain, 0, m.stage[:1])
}

// send uploads w and a ridge, which may be nil.
func (m *weights) send(w, ridge []float64) {
	write(m.queue, m.given, 0, w)
	write(m.queue, m.ridge, 0, ridge)
	m.ridged = ridge != nil
}

// pack returns the weights that give, on the raw data, the logits that the last
// w gives on the shifted and scaled data.
func (m *weights) pack() buffer {
	if !m.scaled && !m.single {
		return m.given
	}
	q, k, features, parts := m.queue, m.classes, m.cols-1, 0
	if m.scaled {
		parts = q.sumGroups(features)
		depth, lanes := cover(features, parts), q.lanes(k)
		q.run(shiftSums, grid{parts * cover(k, lanes), cover(depth*lanes, q.group())},
			buffers{m.sums, m.given, m.shift, m.scale}, features, k, depth, lanes)
	}
	q.run(packFeatures, q.items(m.last(), 1), buffers{m.packed, m.given, m.scale}, m.last(), k, flag(m.scaled))
	q.run(packOffsets, q.items(k, 1+parts), buffers{m.packed, m.given, m.sums}, m.last(), k, parts)
	return m.packed
}

// penalty returns ½ Σⱼ ridgeⱼ ‖wⱼ‖² for what was last sent. It must precede receive.
func (m *weights) penalty() (sum float64) {
	if !m.ridged {
		return 0
	}
	q := m.queue
	sums := m.stage[:min(q.sumGroups(m.length), q.sumGroups(m.cols)*m.classes)]
	depth := cover(m.length, len(sums))
	q.run(penaltySums, grid{len(sums), cover(depth, q.group())}, buffers{m.sums, m.given, m.ridge}, m.length, m.classes, depth)
	read(q, sums, m.sums, 0)
	for _, v := range sums {
		sum += v
	}
	return sum / 2
}

// receive applies the transpose of pack's map to packed, and adds ridge·w.
func (m *weights) receive(dst []float64) {
	q := m.queue
	q.run(unpack, q.items(m.length, 1), buffers{m.given, m.packed, m.shift, m.scale, m.ridge, m.gain},
		m.length, m.last(), m.classes, flag(m.scaled), flag(m.ridged))
	read(q, dst, m.given, 0)
	q.spoil(dst)
}
