// The work that is the size of W. The host sends and receives W as it holds it, in
// float64 and for the shifted and scaled features. The products need it packed: in
// real, for the raw features, and with a last row for X's column of ones.
//
// Below, last is where that row starts. shift and scale are read only if scaled is set.

// A stored value is one of the host's float64, and wide is the type that computes with it.
#ifdef HAS_FLOAT64
typedef double wide;
typedef double stored;
wide load(stored v) { return v; }
stored store(wide v) { return v; }
#else
typedef float wide;
typedef ulong stored;

wide load(stored v) {
  const int exponent = v >> 52 & 0x7ff;
  const ulong fraction = v & 0xfffffffffffffUL;
  float size = ldexp(convert_float_rte(fraction | 1UL << 52), exponent - 1075);
  if (exponent == 0x7ff) size = fraction ? NAN : INFINITY;
  return v >> 63 ? -size : size;
}

// store flushes subnormal numbers to zero, as the arithmetic may.
stored store(wide v) {
  const ulong bits = as_uint(v), sign = bits >> 31 << 63, exponent = bits >> 23 & 0xff;
  if (exponent == 0) return sign;
  return sign | (exponent == 0xff ? 0x7ff : exponent + 1023 - 127) << 52 | (bits & 0x7fffff) << 29;
}
#endif

DEFINE_FOLD(fold_wide, wide)

// shift_sums finds what the shift takes from each class's logits. A group sums
// lanes classes over a part of depth features.
KERNEL shift_sums(global stored *sums, global const stored *w, global const stored *shift, global const stored *scale,
                  int features, int classes, int depth, int lanes) {
  local wide scratch[GROUP];
  const int item = get_local_id(0), across = (classes + lanes - 1) / lanes;
  const int part = group_id() / across, c = group_id() % across * lanes + item % lanes;
  const int end = c < classes ? min((part + 1) * depth, features) : 0;
  wide sum = 0;
  for (int j = part * depth + item / lanes; j < end; j += GROUP / lanes)
    sum += load(shift[j]) * load(scale[j]) * load(w[j * classes + c]);
  sum = fold_wide(scratch, sum, lanes);
  if (item < lanes && c < classes) sums[part * classes + c] = store(sum);
}

// pack_features writes all rows but the last.
KERNEL pack_features(global real *packed, global const stored *w, global const stored *scale,
                     int last, int classes, int scaled) {
  const int e = get_global_id(0);
  if (e < last) packed[e] = scaled ? load(scale[e / classes]) * load(w[e]) : load(w[e]);
}

// pack_offsets writes the last row: the bias, less the parts from shift_sums.
KERNEL pack_offsets(global real *packed, global const stored *w, global const stored *sums,
                    int last, int classes, int parts) {
  const int c = get_global_id(0);
  if (c >= classes) return;
  wide offset = load(w[last + c]);
  for (int part = 0; part < parts; part++) offset -= load(sums[part * classes + c]);
  packed[last + c] = offset;
}

// unpack applies the transpose of the packing to g, and multiplies by the gain. It
// adds ridge times w if ridged is set. The result replaces the first size elements of w.
KERNEL unpack(global stored *w, global const real *g, global const stored *shift, global const stored *scale,
              global const stored *ridge, global const stored *gain,
              int size, int last, int classes, int scaled, int ridged) {
  const int e = get_global_id(0), j = e / classes;
  if (e >= size) return;
  wide v = g[e];
  if (scaled && e < last) v = load(scale[j]) * (v - load(shift[j]) * g[last + e % classes]);
  v *= load(*gain);
  w[e] = store(ridged ? v + load(ridge[j]) * load(w[e]) : v);
}

// penalty_sums leaves the sum of ridge times w squared over each group's depth elements.
KERNEL penalty_sums(global stored *sums, global const stored *w, global const stored *ridge,
                    int size, int classes, int depth) {
  local wide scratch[GROUP];
  const int start = group_id() * depth, end = min(start + depth, size);
  wide sum = 0;
  for (int e = start + get_local_id(0); e < end; e += GROUP) sum += load(ridge[e / classes]) * load(w[e]) * load(w[e]);
  sum = fold_wide(scratch, sum, 1);
  if (get_local_id(0) == 0) sums[group_id()] = store(sum);
}
