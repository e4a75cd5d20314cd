/* The primitives of lane arithmetic on AVX-512 IFMA: eight lanes. */
#include "lanes.h"
#if defined(__x86_64__)
#include <immintrin.h>

BEGIN_TARGET("avx512f,avx512dq,avx512cd,avx512ifma")

#define LANES 8
#define PLAY play_ifma
#define ELIMINATE eliminate_ifma
#define UNROLLED_LIMBS 12
#define SETTLE(sum) (void)0

typedef uint64_t Word __attribute__((vector_size(64)));
typedef __mmask8 Mask;
typedef __m512i Factor;

INLINE Word all(uint64_t x)
{
    /* As in lanes_avx2.c. */
    Word result = (Word)_mm512_set1_epi64((long long)x);
    if (__builtin_constant_p(x) && x)
        __asm__("vbroadcastsd %1, %0" : "=v"(result) : "vm"((union { uint64_t bits; double x; }){x}.x));
    return result;
}
INLINE Mask less(Word a, Word b) { return _mm512_cmplt_epi64_mask((__m512i)a, (__m512i)b); }
INLINE Mask equal(Word a, Word b) { return _mm512_cmpeq_epi64_mask((__m512i)a, (__m512i)b); }
INLINE Mask has_any(Word a, uint64_t bits) { return _mm512_test_epi64_mask((__m512i)a, (__m512i)all(bits)); }
INLINE Mask has_bit(Word a, int bit) { return has_any(a, UINT64_C(1) << bit); }
INLINE unsigned lanes_of(Mask m) { return m; }
INLINE Word pick(Mask m, Word yes, Word no) { return (Word)_mm512_mask_blend_epi64(m, (__m512i)no, (__m512i)yes); }
INLINE Word least(Word a, Word b) { return (Word)_mm512_min_epi64((__m512i)a, (__m512i)b); }
INLINE Word magnitude(Word a) { return (Word)_mm512_abs_epi64((__m512i)a); }
INLINE Word times_small(Word a, uint32_t b) { return (Word)_mm512_mul_epu32((__m512i)a, (__m512i)all(b)); }

INLINE Word leading_zeros(Word limb)
{
    return (Word)_mm512_lzcnt_epi64((__m512i)(limb | all(1))) - all(64 - LIMB_BITS);
}

INLINE Word rough_reciprocal(Word limb)
{
    return (Word)_mm512_cvttpd_epi64(_mm512_set1_pd(0x1p103) / _mm512_cvtepi64_pd((__m512i)(limb + all(1))));
}

#define HIGH_BIAS UINT64_C(0)
#define LOW_BIAS UINT64_C(0)
INLINE Factor factor(Word limb) { return (Factor)limb; }
INLINE void multiply_add(Word *high, Word *low, Factor a, Factor b)
{
    *high = (Word)_mm512_madd52hi_epu64((__m512i)*high, a, b);
    *low = (Word)_mm512_madd52lo_epu64((__m512i)*low, a, b);
}

INLINE unsigned enter_lanes(void) { return 0; }
INLINE void leave_lanes(unsigned saved) { (void)saved; }

#include "lane_player.h"

END_TARGET
#endif
