package job

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"math"

	"github.com/lancbio/lancbio/cluster"
	"github.com/lancbio/lancbio/dataset"
)

// Share checks that all ranks have read the same rows, and lets go of any that other ranks
// hold. Only rank 0's Result can be shown. A nil World changes nothing.
func (j *Job) Share(w *cluster.World) (err error) {
	if w == nil {
		return nil
	}
	data, err := j.describe()
	if err == nil {
		err = w.Same("data", data)
	}
	if err == nil {
		j.train, err = w.Share(j.train)
	}
	if err == nil && j.val.X != nil {
		j.val, err = w.Share(j.val)
	}
	if err != nil {
		return err
	}
	if w.Rank() > 0 {
		j.test = dataset.Set{}
	}
	sums := columnSums(j.train.X.(dataset.Share).Local)
	err = w.Sum(sums)
	j.deviations = deviations(sums, len(j.train.Labels))
	return err
}

// describe gives the sizes of the job, and a checksum of what every rank knows of all the
// rows: their labels, groups and probabilities, and the encoder, which has each column's moments and counts.
func (j *Job) describe() (string, error) {
	b, err := j.encoder.AppendBinary(fmt.Appendf(nil, "%q", j.train.Classes))
	for _, labels := range [][]int{j.train.Labels, j.val.Labels, j.groups, j.reviewed} {
		for _, label := range labels {
			b = binary.AppendUvarint(b, uint64(label))
		}
	}
	for _, p := range j.probabilities {
		b = binary.LittleEndian.AppendUint64(b, math.Float64bits(p))
	}
	return fmt.Sprintf("%d rows, %d features, %d classes, checksum %08x",
		len(j.train.Labels), j.encoder.NumFeatures(), len(j.train.Classes), crc32.ChecksumIEEE(b)), err
}
