// Products with a dense X and at most FEW classes, where a tile would be mostly padding.
// Reading X is the cost, so an item loads an element once and keeps a sum for every class
// in registers. Neighbouring items load neighbouring elements. The arguments mean what
// they do in dense.cl.

// combine_rows adds to out the sum of x[t * x_step] times the row at m + t * m_step,
// for t below count.
__attribute__((always_inline)) void combine_rows(real *out, global const real *x, int x_step,
                                                 global const real *m, int m_step, int count, int classes) {
  for (int t = 0; t < count; t++) {
    const real v = x[t * x_step];
#pragma unroll
    for (int c = 0; c < FEW; c++)
      if (c < classes) out[c] += v * m[t * m_step + c];
  }
}

// combine has a copy of the loop for each number of classes, in which it is a constant.
__attribute__((always_inline)) void combine(real *out, global const real *x, int x_step,
                                            global const real *m, int m_step, int count, int classes) {
#pragma unroll
  for (int n = 2; n <= FEW; n++)
    if (n == classes) combine_rows(out, x, x_step, m, m_step, count, n);
}

// few_forward gives each row to a team of lanes items, which take its columns in turn.
KERNEL few_forward(global real *z, global const real *x, global const real *w,
                   int lo, int hi, int left, int right, int cols, int classes, int lanes) {
  local real scratch[FEW][GROUP];
  const int item = get_local_id(0), team = item >> (31 - clz(lanes)), lane = item & (lanes - 1);
  const int row = lo + group_id() * (GROUP / lanes) + team, j = left + lane;
  real sums[FEW] = {0};
  if (row < hi && j < right)
    combine(sums, x + row * cols + j, lanes, w + j * classes, lanes * classes, (right - j + lanes - 1) / lanes, classes);
#pragma unroll
  for (int c = 0; c < FEW; c++)
    if (c < classes) scratch[c][item] = sums[c];
  barrier(CLK_LOCAL_MEM_FENCE);
  for (int c = lane; c < classes && row < hi; c += lanes) {
    real sum = left ? z[row * classes + c] : 0;
    for (int l = 0; l < lanes; l++) sum += scratch[c][item - lane + l];
    z[row * classes + c] = sum;
  }
}

// few_backward gives each column of each part to one item.
KERNEL few_backward(global real *parts, global const real *x, global const real *z,
                    int lo, int hi, int cols, int classes, int depth) {
  const int e = get_global_id(0), start = lo + e / cols * depth;
  if (start >= hi) return;
  real sums[FEW] = {0};
  combine(sums, x + start * cols + e % cols, cols, z + start * classes, classes, min(depth, hi - start), classes);
#pragma unroll
  for (int c = 0; c < FEW; c++)
    if (c < classes) parts[e * classes + c] = sums[c];
}
