// Products with a dense X. A group computes a TILE × TILE block of the result,
// one element an item, from blocks that it stages in local memory. Neighbouring
// items always load neighbouring elements, so one copy of X serves both products.

// element returns m[row][col], or zero outside the first rows rows.
real element(global const real *m, int row, int col, int rows, int cols) {
  return row < rows && col < cols ? m[row * cols + col] : 0;
}

// dense_forward computes rows lo to hi-1 of Z = X W, from columns left to right-1
// of X, which are whole tiles or reach its end. Unless left is zero, it adds to what
// the earlier columns gave.
KERNEL dense_forward(global real *z, global const real *x, global const real *w,
                     int lo, int hi, int left, int right, int cols, int classes) {
  local real xs[TILE][TILE + 1], ws[TILE][TILE]; // the padding avoids bank conflicts
  const int a = get_local_id(0) / TILE, b = get_local_id(0) % TILE;
  const int across = (classes + TILE - 1) / TILE, group = group_id();
  const int row = lo + group / across * TILE + a, c = group % across * TILE + b;
  real sum = left ? element(z, row, c, hi, classes) : 0;
  for (int j = left; j < right; j += TILE) {
    xs[a][b] = element(x, row, j + b, hi, cols);
    ws[a][b] = element(w, j + a, c, cols, classes);
    barrier(CLK_LOCAL_MEM_FENCE);
    for (int t = 0; t < TILE; t++) sum += xs[a][t] * ws[t][b];
    barrier(CLK_LOCAL_MEM_FENCE);
  }
  if (row < hi && c < classes) z[row * classes + c] = sum;
}

// dense_backward multiplies Z by the transpose of X. The result alone has too few
// blocks to fill a GPU, so rows lo to hi-1 are cut into parts of depth rows, each
// with a result of its own.
KERNEL dense_backward(global real *parts, global const real *x, global const real *z,
                      int lo, int hi, int cols, int classes, int depth) {
  local real xs[TILE][TILE], zs[TILE][TILE];
  const int a = get_local_id(0) / TILE, b = get_local_id(0) % TILE;
  const int across = (classes + TILE - 1) / TILE, down = (cols + TILE - 1) / TILE;
  const int group = group_id(), part = group / across / down;
  const int j = group / across % down * TILE, c = group % across * TILE + b;
  const int start = lo + part * depth, end = min(start + depth, hi);
  real sum = 0;
  for (int i = start; i < end; i += TILE) {
    xs[a][b] = element(x, i + a, j + b, end, cols);
    zs[a][b] = element(z, i + a, c, end, classes);
    barrier(CLK_LOCAL_MEM_FENCE);
    for (int t = 0; t < TILE; t++) sum += xs[t][a] * zs[t][b];
    barrier(CLK_LOCAL_MEM_FENCE);
  }
  if (j + a < cols && c < classes) parts[(part * cols + j + a) * classes + c] = sum;
}

// add_parts stores the sum of count parts in g, or adds it if add is set. A group
// sums lanes elements, so a small result with many parts still has many items.
KERNEL add_parts(global real *g, global const real *parts, int size, int count, int add, int lanes) {
  local real scratch[GROUP];
  const int item = get_local_id(0), e = group_id() * lanes + item % lanes;
  real sum = 0;
  for (int part = item / lanes; part < count && e < size; part += GROUP / lanes) sum += parts[part * size + e];
  sum = fold(scratch, sum, lanes);
  if (item < lanes && e < size) g[e] = add ? g[e] + sum : sum;
}
