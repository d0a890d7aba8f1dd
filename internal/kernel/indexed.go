package kernel

import "github.com/lancbio/lancbio/internal/cpu"

// GatherRows sets row i of dst to row index[i] of src. Rows have k elements, and the slices do not overlap.
func GatherRows(dst, src []float64, index []int, k int) {
	for n := indexedPiece(k); len(index) > n; dst, index = dst[n*k:], index[n:] {
		GatherRows(dst, src, index[:n], k)
	}
	if k == 1 {
		for i, from := range index {
			dst[i] = src[from]
		}
		return
	}
	checkIndexed(dst, src, index, k)
	if cpu.SIMD && len(index) > 0 && k <= rowsPiece {
		gatherRowsAsm(&dst[0], &src[0], &index[0], len(index), k)
		return
	}
	for i, from := range index {
		Copy(dst[i*k:][:k], src[from*k:][:k])
	}
}

// ScatterRows adds row i of src to row index[i] of dst, in the order of i. Shapes are as for [GatherRows].
func ScatterRows(dst, src []float64, index []int, k int) {
	for n := indexedPiece(k); len(index) > n; src, index = src[n*k:], index[n:] {
		ScatterRows(dst, src, index[:n], k)
	}
	if k == 1 {
		for i, to := range index {
			dst[to] += src[i]
		}
		return
	}
	checkIndexed(src, dst, index, k)
	if cpu.SIMD && len(index) > 0 && k <= rowsPiece {
		scatterRowsAsm(&src[0], &dst[0], &index[0], len(index), k)
		return
	}
	for i, to := range index {
		Add(dst[to*k:][:k], src[i*k:][:k])
	}
}

// indexedPiece returns the most rows of one assembly call. Each may miss the cache.
func indexedPiece(k int) int { return max(min(rowsPiece/k, callEntries), 1) }

func checkIndexed(listed, table []float64, index []int, k int) {
	if !fits(len(listed), len(index), k, k) || !fitsSelected(len(table), index, k, k) {
		panic(badShape)
	}
}
