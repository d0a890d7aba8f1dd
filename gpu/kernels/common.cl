// What all kernels share. The host defines TILE, a power of two, and FLOAT64 if
// it wants double precision. Matrices are row-major, and no buffer reaches 2 GiB,
// so an int can index any of them.

#ifdef FLOAT64
#pragma OPENCL EXTENSION cl_khr_fp64 : enable
typedef double real;
#else
typedef float real;
#endif

// Every kernel runs in one dimension, in groups of GROUP items.
#define GROUP (TILE * TILE)
#define KERNEL kernel __attribute__((reqd_work_group_size(GROUP, 1, 1))) void

// fold adds up the values of the items whose numbers are equal modulo lanes, a
// power of two, in a fixed tree. The first lanes items receive the sums.
real fold(local real *scratch, real value, int lanes) {
  const int item = get_local_id(0);
  scratch[item] = value;
  for (int step = GROUP / 2; step >= lanes; step /= 2) {
    barrier(CLK_LOCAL_MEM_FENCE);
    if (item < step) scratch[item] += scratch[item + step];
  }
  return scratch[item];
}
