/* The primitives of lane arithmetic on NEON, which every 64-bit ARM has: two lanes, with limb products from fused
 * multiply-adds. For four lanes, in pairs of registers, GCC takes more instructions a lane. */
#include "lanes.h"
#if defined(__aarch64__)
#include <arm_neon.h>
#include <fenv.h>

#define LANES 2
#define PLAY play_neon
#define ELIMINATE eliminate_neon
#define UNROLLED_LIMBS 12
#define SETTLE(sum) __asm__("" : "+w"(sum))

typedef uint64x2_t Word;
typedef Word Mask; /* all ones, or 0 */
typedef float64x2_t Factor;

#define HIGH_BIAS (UINT64_C(0x467) << 52) /* the bits of 2^104 */
#define LOW_BIAS (UINT64_C(0x433) << 52)  /* the bits of 2^52 */

INLINE Word all(uint64_t x) { return vdupq_n_u64(x); }
INLINE Mask less(Word a, Word b) { return vcltq_s64((int64x2_t)a, (int64x2_t)b); }
INLINE Mask equal(Word a, Word b) { return vceqq_u64(a, b); }
INLINE Mask has_any(Word a, uint64_t bits) { return vtstq_u64(a, all(bits)); }
INLINE Mask has_bit(Word a, int bit) { return has_any(a, UINT64_C(1) << bit); }
INLINE unsigned lanes_of(Mask m) { return (unsigned)vaddvq_u64(m & (Word){1, 2}); }
INLINE Word pick(Mask m, Word yes, Word no) { return vbslq_u64(m, yes, no); }
INLINE Word least(Word a, Word b) { return pick(less(a, b), a, b); }
INLINE Word magnitude(Word a) { return (Word)vabsq_s64((int64x2_t)a); }
INLINE Word times_small(Word a, uint32_t b) { return vmull_n_u32(vmovn_u64(a), b); }

INLINE Factor factor(Word limb) { return vcvtq_f64_u64(limb); }
INLINE Word leading_zeros(Word limb) { return all(1023 + 51) - ((Word)factor(limb | all(1)) >> 52); }
INLINE Word rough_reciprocal(Word limb) { return vcvtq_u64_f64(vdupq_n_f64(0x1p103) / factor(limb + all(1))); }

/* Rounding toward zero, ab + 2^104 keeps the high half of ab in its mantissa; the second FMA is exact.
 * The first is assembly, since an old clang on ARM takes all rounding to be to nearest. */
INLINE void multiply_add(Word *high, Word *low, Factor a, Factor b)
{
    Factor upper = vdupq_n_f64(0x1p104);
    __asm__("fmla %0.2d, %1.2d, %2.2d" : "+w"(upper) : "w"(a), "w"(b));
    *high += (Word)upper;
    *low += (Word)vfmaq_f64(vdupq_n_f64(0x1.0000000000001p104) - upper, a, b);
}

INLINE unsigned enter_lanes(void)
{
    const int saved = fegetround();
    fesetround(FE_TOWARDZERO);
    return (unsigned)saved;
}
INLINE void leave_lanes(unsigned saved) { fesetround((int)saved); }

#include "lane_player.h"
#endif
