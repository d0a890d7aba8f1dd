// The functions of each row, for rows lo to hi-1. Below, p is a row's class
// probabilities, e its label as a unit vector and c its weight.
//
// A team of lanes neighbouring items shares a row, so that reads coalesce. The
// teams past the last row have no classes, but still meet the barriers.
//
// A well-fitted row has p[label] near 1, where 1 - p[label] would lose its digits
// in single precision. That difference is therefore summed from the other classes,
// and kept in miss.

// Shifted logits stop at -RANGE, which keeps every probability above zero.
#ifdef FLOAT64
#define RANGE 100
#else
#define RANGE 70
#endif

typedef struct {
  int row, lane, label;
  int at, classes; // where the row starts, and its length
  bool leads;      // whether this item writes the row's own values
} team;

team join(global const int *labels, int lo, int hi, int classes, int lanes) {
  const int row = lo + (int)(get_global_id(0) / lanes), lane = get_local_id(0) % lanes;
  team t = {row, lane, 0, 0, 0, false};
  if (row < hi) {
    t.label = labels[row];
    t.at = row * classes;
    t.classes = classes;
    t.leads = lane == 0;
  }
  return t;
}

// share returns the sum or the largest of a team's values, to all its items.
real share(local real *scratch, real value, int lanes, bool largest) {
  const int item = get_local_id(0), first = item - item % lanes;
  scratch[item] = value;
  barrier(CLK_LOCAL_MEM_FENCE);
  real all = scratch[first];
  for (int l = 1; l < lanes; l++) all = largest ? fmax(all, scratch[first + l]) : all + scratch[first + l];
  barrier(CLK_LOCAL_MEM_FENCE);
  return all;
}

// bounded_exp passes NaN on, which fmax would not.
real bounded_exp(real v) { return exp(v < -RANGE ? (real)-RANGE : v); }

// softmax computes p and the cross-entropy from the logits z.
KERNEL softmax(global real *prob, global real *miss, global real *losses,
               global const real *z, global const int *labels, int lo, int hi, int classes, int lanes) {
  local real scratch[GROUP];
  const team t = join(labels, lo, hi, classes, lanes);
  const real own = t.classes ? z[t.at + t.label] : 0;
  real top = own, rest = 0;
  for (int c = t.lane; c < t.classes; c += lanes) top = fmax(top, z[t.at + c]);
  top = share(scratch, top, lanes, true);
  for (int c = t.lane; c < t.classes; c += lanes) {
    const real power = bounded_exp(z[t.at + c] - top);
    prob[t.at + c] = power;
    if (c != t.label) rest += power;
  }
  rest = share(scratch, rest, lanes, false);
  const real sum = rest + bounded_exp(own - top);
  for (int c = t.lane; c < t.classes; c += lanes) prob[t.at + c] /= sum;
  if (t.leads) {
    miss[t.row] = rest / sum;
    losses[t.row] = top - own == 0 ? log1p(rest) : top - own + log(sum);
  }
}

// residuals sets z to c(p - e).
KERNEL residuals(global real *z, global const real *prob, global const real *miss, global const real *weights,
                 global const int *labels, int lo, int hi, int classes, int lanes) {
  const team t = join(labels, lo, hi, classes, lanes);
  for (int c = t.lane; c < t.classes; c += lanes)
    z[t.at + c] = weights[t.row] * (c == t.label ? -miss[t.row] : prob[t.at + c]);
}

// curvatures finds the slope (p - e).z, and sets z to c p*(z - p.z). Both are
// unchanged by a shift of z, so z is taken relative to the label's element.
KERNEL curvatures(global real *z, global real *slopes, global const real *prob, global const real *weights,
                  global const int *labels, int lo, int hi, int classes, int lanes) {
  local real scratch[GROUP];
  const team t = join(labels, lo, hi, classes, lanes);
  const real own = t.classes ? z[t.at + t.label] : 0;
  real slope = 0;
  for (int c = t.lane; c < t.classes; c += lanes) slope += prob[t.at + c] * (z[t.at + c] - own);
  slope = share(scratch, slope, lanes, false);
  barrier(CLK_GLOBAL_MEM_FENCE); // the whole team has read own
  for (int c = t.lane; c < t.classes; c += lanes)
    z[t.at + c] = weights[t.row] * prob[t.at + c] * (z[t.at + c] - own - slope);
  if (t.leads) slopes[t.row] = slope;
}

// spreads finds 1 - p.p, as the sum of p(1 - p).
KERNEL spreads(global real *out, global const real *prob, global const real *miss,
               global const int *labels, int lo, int hi, int classes, int lanes) {
  local real scratch[GROUP];
  const team t = join(labels, lo, hi, classes, lanes);
  real sum = 0;
  for (int c = t.lane; c < t.classes; c += lanes)
    sum += prob[t.at + c] * (c == t.label ? miss[t.row] : 1 - prob[t.at + c]);
  sum = share(scratch, sum, lanes, false);
  if (t.leads) out[t.row] = sum;
}

// weighted_sum leaves the sum of c times a value of each row, over each group's depth rows.
KERNEL weighted_sum(global real *sums, global const real *values, global const real *weights, int lo, int hi, int depth) {
  local real scratch[GROUP];
  const int start = lo + group_id() * depth, end = min(start + depth, hi);
  real sum = 0;
  for (int i = start + get_local_id(0); i < end; i += GROUP) sum += weights[i] * values[i];
  sum = fold(scratch, sum, 1);
  if (get_local_id(0) == 0) sums[group_id()] = sum;
}
