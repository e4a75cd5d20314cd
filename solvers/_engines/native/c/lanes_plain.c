/* The primitives of lane arithmetic in plain C: one lane. They say what each primitive means, and let any
 * machine test the arithmetic. */
#include "lanes.h"

#define LANES 1
#define PLAY play_plain
#define ELIMINATE eliminate_plain
#define UNROLLED_LIMBS 3
#define SETTLE(sum) (void)0 /* may keep a compiler from putting additions off, for which it lacks the registers */

typedef uint64_t Word;
typedef uint64_t Mask;
typedef uint64_t Factor;

INLINE Word all(uint64_t x) { return x; }
INLINE Mask less(Word a, Word b) { return (int64_t)a < (int64_t)b; }
INLINE Mask equal(Word a, Word b) { return a == b; }
INLINE Mask has_any(Word a, uint64_t bits) { return (a & bits) != 0; } /* bit 63 is not among them */
INLINE Mask has_bit(Word a, int bit) { return a >> bit & 1; }
INLINE unsigned lanes_of(Mask m) { return m & 1; }
INLINE Word pick(Mask m, Word yes, Word no) { return m & 1 ? yes : no; }
INLINE Word least(Word a, Word b) { return pick(less(a, b), a, b); }
INLINE Word magnitude(Word a) { return a >> 63 ? -a : a; }
INLINE Word times_small(Word a, uint32_t b) { return a * b; }

/* Within the limb; 51 for a zero. */
INLINE Word leading_zeros(Word limb) { return (Word)__builtin_clzll(limb | 1) - (64 - LIMB_BITS); }

/* 2^103 / (limb + 1), give or take one. */
INLINE Word rough_reciprocal(Word limb) { return (Word)(((unsigned __int128)1 << 103) / (limb + 1)); }

/* Adds the two 52-bit halves of ab, and with each a bias that the caller takes off again. */
#define HIGH_BIAS UINT64_C(0)
#define LOW_BIAS UINT64_C(0)
INLINE Factor factor(Word limb) { return limb; }
INLINE void multiply_add(Word *high, Word *low, Factor a, Factor b)
{
    const unsigned __int128 product = (unsigned __int128)a * b;
    *high += (Word)(product >> LIMB_BITS);
    *low += (Word)product & LIMB_MASK;
}

/* Set and restore the floating-point mode that the primitives need. */
INLINE unsigned enter_lanes(void) { return 0; }
INLINE void leave_lanes(unsigned saved) { (void)saved; }

#include "lane_player.h"
