/* The primitives of lane arithmetic on AVX2: four lanes, with limb products from fused multiply-adds. */
#include "lanes.h"
#if defined(__x86_64__)
#include <immintrin.h>

BEGIN_TARGET("avx2,fma")

#define LANES 4
#define PLAY play_avx2
#define ELIMINATE eliminate_avx2
#define UNROLLED_LIMBS 12
#define SETTLE(sum) __asm__("" : "+x"(sum))

typedef uint64_t Word __attribute__((vector_size(32)));
typedef Word Mask; /* only bit 63 counts */
typedef __m256d Factor;

#define HIGH_BIAS (UINT64_C(0x467) << 52) /* the bits of 2^104 */
#define LOW_BIAS (UINT64_C(0x433) << 52)   /* the bits of 2^52 */

INLINE Word all(uint64_t x)
{
    /* GCC would build each constant anew from a general register, which takes a seventh of the time. */
    Word result = (Word)_mm256_set1_epi64x((long long)x);
    if (__builtin_constant_p(x) && x)
        __asm__("vbroadcastsd %1, %0" : "=x"(result) : "xm"((union { uint64_t bits; double x; }){x}.x));
    return result;
}
INLINE Mask less(Word a, Word b) { return a - b; } /* nothing compared is near 2^63 */
INLINE Mask equal(Word a, Word b) { return (Mask)(a == b); }
INLINE Mask has_any(Word a, uint64_t bits) { return -(a & all(bits)); }
INLINE Mask has_bit(Word a, int bit) { return a << (63 - bit); }
INLINE unsigned lanes_of(Mask m) { return (unsigned)_mm256_movemask_pd((__m256d)m); }
INLINE Word pick(Mask m, Word yes, Word no)
{
    /* As an intrinsic, GCC turns this into a comparison and a blend. */
    Word result;
    __asm__("vblendvpd %3, %2, %1, %0" : "=x"(result) : "x"(no), "xm"(yes), "x"(m));
    return result;
}
INLINE Word least(Word a, Word b) { return pick(less(a, b), a, b); }
INLINE Word magnitude(Word a) { return pick(a, -a, a); }
INLINE Word times_small(Word a, uint32_t b) { return (Word)_mm256_mul_epu32((__m256i)a, (__m256i)all(b)); }

INLINE Factor factor(Word limb) { return (Factor)(limb | all(LOW_BIAS)) - 0x1p52; }
INLINE Word leading_zeros(Word limb) { return all(1023 + 51) - ((Word)factor(limb | all(1)) >> 52); }
INLINE Word rough_reciprocal(Word limb) { return (Word)(0x1p103 / (factor(limb) + 1) + 0x1p52) - all(LOW_BIAS); }

/* Rounding toward zero, ab + 2^104 keeps the high half of ab in its mantissa; the second FMA is exact. */
INLINE void multiply_add(Word *high, Word *low, Factor a, Factor b)
{
    const Factor upper = _mm256_fmadd_pd(a, b, _mm256_set1_pd(0x1p104));
    *high += (Word)upper;
    *low += (Word)_mm256_fmadd_pd(a, b, 0x1.0000000000001p104 - upper);
}

INLINE unsigned enter_lanes(void)
{
    const unsigned saved = _mm_getcsr();
    _mm_setcsr(saved | _MM_ROUND_TOWARD_ZERO);
    return saved;
}
INLINE void leave_lanes(unsigned saved) { _mm_setcsr(saved); }

#include "lane_player.h"

END_TARGET
#endif
