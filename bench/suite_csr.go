package main

import (
	"fmt"

	"github.com/james-bowman/sparse/blas"
	"github.com/lancbio/lancbio/dataset"
)

func csrSuite(sizes) []entry { return []entry{{"csr-vector/newsgroups", csrRow}} }

func csrRow(e *env) (*row, error) {
	p, err := e.posts()
	if err != nil {
		return nil, err
	}
	rows, cols := p.all.Dims()
	v, dst, peerDst := normal(cols, 1, 1), make([]float64, rows), make([]float64, rows)
	m := &blas.SparseMatrix{I: rows, J: cols}
	m.Indptr, m.Ind, m.Data = csrArrays[int](p.all)
	nnz := float64(p.all.NNZ())
	r := &row{
		impls: []impl{
			filling(ours, "", dst, func() { p.all.MulVec(dst, v) }),
			filling("james-bowman", "", peerDst, func() { // the kernel behind its CSR.MulVecTo
				clear(peerDst)
				blas.Dusmv(false, 1, m, v, 1, peerDst, 1)
			}),
		},
		targets: []target{faster(1.2, "scipy", "james-bowman")},
		cost:    cost{flops: 2 * nnz, bytes: 12*nnz + 8*float64(cols)},
		notes:   []string{fmt.Sprintf("%d × %d with %d non-zeros", rows, cols, p.all.NNZ())},
	}
	j := job{Task: "csr", sets: map[string]dataset.Set{"train": {X: p.all}}, vectors: map[string][]float64{"v": v}}
	return r, e.addPython(r, j, contender{"scipy", "csr"}, contender{"scipy", "csc"})
}
