// The product of a CSR matrix and a dense one. The host keeps X and its transpose,
// so both directions gather and no two items write one element. Neighbouring items
// take neighbouring classes: they share an entry and read one run of `in`.
//
// Both kernels use rows lo to hi-1 and columns left to right-1 of the matrix, and
// add to out if add is set. A row of more than GROUP entries is long.

// seek returns the first position from p to end whose column is at least col.
int seek(global const int *idx, int p, int end, int col) {
  if (p == end || idx[p] >= col) return p;
  if (idx[end - 1] < col) return end;
  while (p < end) {
    const int middle = p + (end - p) / 2;
    if (idx[middle] < col) p = middle + 1;
    else end = middle;
  }
  return p;
}

// short_rows gives each element of the result to one item, and skips long rows.
KERNEL short_rows(global real *out, global const real *in,
                  global const int *ptr, global const int *idx, global const real *val,
                  int lo, int hi, int left, int right, int classes, int add) {
  const int e = get_global_id(0), row = lo + e / classes, c = e % classes;
  if (row >= hi || ptr[row + 1] - ptr[row] > GROUP) return;
  const int start = seek(idx, ptr[row], ptr[row + 1], left), end = seek(idx, start, ptr[row + 1], right);
  real sum = 0;
  for (int p = start; p < end; p++) sum += val[p] * in[idx[p] * classes + c];
  out[row * classes + c] = add ? out[row * classes + c] + sum : sum;
}

// long_rows gives lanes classes of each listed row to a whole group, which takes
// GROUP/lanes entries at a time. A common word thus holds up no other. It uses a
// piece of the row alone: at most span entries, after the first skip.
KERNEL long_rows(global real *out, global const real *in,
                 global const int *ptr, global const int *idx, global const real *val, global const int *list,
                 int lo, int hi, int left, int right, int classes, int add, int lanes, int skip, int span) {
  local real scratch[GROUP];
  const int item = get_local_id(0), group = group_id(), across = (classes + lanes - 1) / lanes;
  const int row = list[group / across], c = group % across * lanes + item % lanes;
  const bool active = lo <= row && row < hi && c < classes;
  real sum = 0;
  if (active) {
    const int first = ptr[row] + skip, stop = min(first + span, ptr[row + 1]);
    const int start = seek(idx, first, stop, left), end = seek(idx, start, stop, right);
    for (int p = start + item / lanes; p < end; p += GROUP / lanes) sum += val[p] * in[idx[p] * classes + c];
  }
  sum = fold(scratch, sum, lanes);
  if (active && item < lanes) out[row * classes + c] = add ? out[row * classes + c] + sum : sum;
}
