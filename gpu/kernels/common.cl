// What all kernels share. The host defines TILE, a power of two; FEW, the most classes
// that count as few; HAS_FLOAT64 if the device has double precision; and FLOAT64 if it
// wants the data in it. Matrices are row-major, and no buffer reaches 2 GiB, so an int
// can index any of them.

#ifdef HAS_FLOAT64
#pragma OPENCL EXTENSION cl_khr_fp64 : enable
#endif

#ifdef FLOAT64
typedef double real;
#else
typedef float real;
#endif

// Every kernel runs in one dimension, in groups of GROUP items.
#define GROUP (TILE * TILE)
#define KERNEL kernel __attribute__((reqd_work_group_size(GROUP, 1, 1))) void

// The host may spread a kernel's groups over several launches, each with a global
// offset. get_group_id counts within one launch, so kernels call this instead.
int group_id(void) { return get_global_offset(0) / GROUP + get_group_id(0); }

// A fold adds up the values of the items whose numbers are equal modulo lanes, a
// power of two, in a fixed tree. The first lanes items receive the sums.
#define DEFINE_FOLD(name, type)                               \
  type name(local type *scratch, type value, int lanes) {     \
    const int item = get_local_id(0);                         \
    scratch[item] = value;                                    \
    for (int step = GROUP / 2; step >= lanes; step /= 2) {    \
      barrier(CLK_LOCAL_MEM_FENCE);                           \
      if (item < step) scratch[item] += scratch[item + step]; \
    }                                                         \
    return scratch[item];                                     \
  }

DEFINE_FOLD(fold, real)
