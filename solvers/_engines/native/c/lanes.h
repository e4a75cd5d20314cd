/* What every version of the lanes starts from. A version defines the primitives (see lanes_plain.c) and
 * then includes lane_player.h, so that the arithmetic is written once and compiled for each CPU. */
#include <stdlib.h>
#include <string.h>

#include "apply.h"
#include "noise.h"

#define INLINE static inline __attribute__((always_inline))
#define RARE static __attribute__((noinline))
#define PRAGMA(text) _Pragma(#text)

#if defined(__clang__)
#define BEGIN_TARGET(cpu) PRAGMA(clang attribute push(__attribute__((target(cpu))), apply_to = function))
#define END_TARGET PRAGMA(clang attribute pop)
#define UNROLLED PRAGMA(clang loop unroll(full))
#pragma clang diagnostic ignored "-Wpass-failed" /* a loop of unknown length is meant to stay one */
#else
#define BEGIN_TARGET(cpu) PRAGMA(GCC push_options) PRAGMA(GCC target(cpu))
#define END_TARGET PRAGMA(GCC pop_options)
#define UNROLLED PRAGMA(GCC unroll 14)
#endif

/* Where the number of limbs is a constant, these loops unroll and their arrays live in registers. */
#define UP(i, first, last) UNROLLED for (ptrdiff_t i = (first); i <= (last); i++)
#define DOWN(i, last, first) UNROLLED for (ptrdiff_t i = (last); i >= (first); i--)

#define ALL_LANES ((1u << LANES) - 1)
#define ANY(mask) (lanes_of(mask) & ALL_LANES)
#define RARELY(mask) __builtin_expect(ANY(mask) != 0, 0)
