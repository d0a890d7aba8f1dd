package classify

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"os"

	"github.com/lancbio/lancbio/classify/internal/expand"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/atomicfile"
	"github.com/lancbio/lancbio/internal/envelope"
)

// A model file is little-endian throughout:
//
//	magic       12 bytes
//	version     uint32
//	length      uint32, of the body
//	body
//	  classes   uint32
//	  features  uint32
//	  names     for each class, a uint32 length and that many bytes
//	  weights   (features+1)·classes float64, as in Model
//	  encoder   a uint32 length, 0 if there is none, and that many bytes from dataset.Encoder.AppendBinary
//	  added     the rest, from expand.Expansion.Append; empty for a linear model
//	checksum    uint32, CRC-32C of everything before it
//
// In version 1 the encoder has no length, and is the rest.
// As in PNG, the magic has a high bit and line ends, which a transfer as text spoils.
var modelFormat = envelope.Format{Name: "model file", Magic: modelMagic, Version: modelVersion, MaxBody: 1 << 30}

const (
	modelMagic   = "\x89lancbio\r\n\x1a\n"
	modelVersion = 3
)

// Save writes the model, with its encoder, to a file that [Load] reads on any
// platform. After a failure, an earlier file at path is still whole.
func (m *Model) Save(path string) error {
	return atomicfile.Write(path, func(w io.Writer) error {
		_, err := m.WriteTo(w)
		return err
	})
}

// WriteTo writes the bytes of the model's file, which may be up to 1 GiB.
func (m *Model) WriteTo(w io.Writer) (int64, error) {
	if err := m.check(); err != nil {
		return 0, fmt.Errorf("classify: the model cannot be saved: %w", err)
	}
	var encoder []byte
	if m.encoder != nil {
		var err error
		if encoder, err = m.encoder.AppendBinary(nil); err != nil {
			return 0, err
		}
	}
	le := binary.LittleEndian
	var head, added []byte
	for _, v := range []int{len(m.classes), m.Features()} {
		head = le.AppendUint32(head, uint32(v))
	}
	for _, name := range m.classes {
		head = append(le.AppendUint32(head, uint32(len(name))), name...)
	}
	if m.added != nil {
		added = m.added.Append(nil, m.added.weights)
	}
	n, err := modelFormat.Write(w, func(c *envelope.Codec) {
		c.Bytes(head)
		c.Floats(m.weights)
		c.Bytes(le.AppendUint32(nil, uint32(len(encoder))))
		c.Bytes(encoder)
		c.Bytes(added)
	})
	if err != nil {
		err = fmt.Errorf("classify: %w", err)
	}
	return n, err
}

// check reports what no model file may hold.
func (m *Model) check() error {
	if len(m.classes) > dataset.MaxClasses || m.Features() > dataset.MaxColumns {
		return errors.New("it has too many classes or features")
	}
	seen := make(map[string]bool, len(m.classes))
	for _, name := range m.classes {
		if seen[name] {
			return errors.New("two classes have one name")
		}
		seen[name] = true
	}
	for _, v := range m.weights {
		if math.IsNaN(v) || math.IsInf(v, 0) {
			return errors.New("a weight is not finite")
		}
	}
	return nil
}

// Load reads the file that [Model.Save] wrote.
func Load(path string) (*Model, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("classify: %w", err)
	}
	m, err := readModel(f)
	if err = errors.Join(err, f.Close()); err != nil {
		return nil, fmt.Errorf("classify: %s: %w", path, err)
	}
	return m, nil
}

// ReadModel reads what [Model.WriteTo] wrote, which must be all that r holds.
// It refuses damaged data and newer formats. Memory grows only as bytes arrive,
// whatever sizes they claim.
func ReadModel(r io.Reader) (*Model, error) {
	m, err := readModel(r)
	if err != nil {
		return nil, fmt.Errorf("classify: %w", err)
	}
	return m, nil
}

func readModel(r io.Reader) (*Model, error) {
	var body []byte
	var version uint32
	if err := modelFormat.Read(r, func(c *envelope.Codec) { body, version = c.Rest(), c.Version() }); err != nil {
		return nil, err
	}
	m, err := parseModel(body, version)
	if err != nil {
		return nil, modelFormat.Damaged(err)
	}
	return m, nil
}

// parseModel checks each size against the bytes that are left before it
// allocates, since a checksum says nothing about who wrote the file.
func parseModel(body []byte, version uint32) (*Model, error) {
	errSizes, le := errors.New("its sizes do not fit its content"), binary.LittleEndian
	if len(body) < 8 {
		return nil, errSizes
	}
	classes, features, body := uint64(le.Uint32(body)), uint64(le.Uint32(body[4:])), body[8:]
	if classes < 2 || classes > dataset.MaxClasses || features < 1 || features > dataset.MaxColumns {
		return nil, errSizes
	}
	var names []string
	for range classes {
		if len(body) < 4 || uint64(le.Uint32(body)) > uint64(len(body)-4) {
			return nil, errSizes
		}
		end := 4 + int(le.Uint32(body))
		names, body = append(names, string(body[4:end])), body[end:]
	}
	if 8*(features+1)*classes > uint64(len(body)) {
		return nil, errSizes
	}
	m := &Model{classes: names, weights: make([]float64, (features+1)*classes)}
	for i := range m.weights {
		m.weights[i], body = math.Float64frombits(le.Uint64(body)), body[8:]
	}
	if err := m.check(); err != nil {
		return nil, err
	}
	if version > 1 {
		if len(body) < 4 || uint64(le.Uint32(body)) > uint64(len(body)-4) {
			return nil, errSizes
		}
		end := 4 + int(le.Uint32(body))
		if end < len(body) {
			e, weights, err := expand.Parse(body[end:], int(features), int(classes))
			if err != nil {
				return nil, err
			}
			m.added = &addition{Expansion: e, weights: weights}
		}
		body = body[4:end]
	}
	if len(body) == 0 {
		return m.WithoutEncoder(), nil
	}
	e := new(dataset.Encoder)
	if err := e.UnmarshalBinary(body); err != nil {
		return nil, err
	}
	return m.WithEncoder(e)
}
