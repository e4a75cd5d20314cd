#include "real.h"

#include <dlfcn.h>
#include <stdlib.h>

struct Mpfr mpfr;

const char *bind_mpfr(void *library)
{
#define BIND(name) \
    if (!(*(void **)&mpfr.name = dlsym(library, "mpfr_" #name))) return "mpfr_" #name;
    BIND(set) BIND(neg) BIND(abs) BIND(sqr) BIND(add) BIND(sub) BIND(mul) BIND(div) BIND(pow)
    BIND(cmpabs) BIND(set_si_2exp) BIND(mul_ui) BIND(div_ui) BIND(can_round)
    BIND(get_emin) BIND(get_emax) BIND(set_emin) BIND(set_emax) BIND(less_p) BIND(lessequal_p)
    BIND(exp) BIND(sin) BIND(cos) BIND(sinh) BIND(cosh) BIND(exp2) BIND(log) BIND(atan2) BIND(const_pi) BIND(fac_ui)
#undef BIND
    const int *limb_bits = dlsym(library, "__gmp_bits_per_limb");
    return limb_bits && *limb_bits == 64 ? NULL : "a GMP with 64-bit limbs";
}

static long limbs_of(long bits) { return (bits + 63) / 64; }

Real *new_reals(ptrdiff_t count, long bits)
{
    Real *reals = malloc(count * (sizeof(Real) + limbs_of(bits) * sizeof(uint64_t)) + 1);
    for (ptrdiff_t i = 0; reals && i < count; i++)
        reals[i] = (Real){bits, 1, REAL_ZERO, (uint64_t *)(reals + count) + i * limbs_of(bits)};
    return reals;
}

void read_words(Real *x, const uint64_t *words, ptrdiff_t pitch, int limbs)
{
    const int64_t exponent = (int64_t)words[EXPONENT * pitch];
    x->sign = words[SIGN * pitch] ? -1 : 1;
    x->exponent = exponent < MIN_EXPONENT ? REAL_ZERO : exponent > MAX_EXPONENT ? REAL_NAN : exponent;
    unsigned __int128 queue = 0; /* bits wait at its top */
    for (long i = limbs_of(x->precision) - 1, waiting = 0, next = 0; i >= 0; i--, waiting -= 64) {
        for (; waiting < 64 && next < limbs; waiting += LIMB_BITS)
            queue |= (unsigned __int128)words[(LIMBS + next++) * pitch] << (128 - LIMB_BITS - waiting);
        x->limbs[i] = (uint64_t)(queue >> 64);
        queue <<= 64;
    }
}

void write_words(uint64_t *words, ptrdiff_t pitch, int limbs, const Real *x)
{
    const bool zero = x->exponent == REAL_ZERO;
    words[EXPONENT * pitch] = is_regular(x) ? x->exponent : zero ? ZERO_EXPONENT : NAN_EXPONENT;
    words[SIGN * pitch] = x->sign < 0 && (is_regular(x) || zero);
    unsigned __int128 queue = 0;
    long next = is_regular(x) ? limbs_of(x->precision) - 1 : -1;
    for (long i = 0, waiting = 0; i < limbs; i++, waiting -= LIMB_BITS) {
        if (waiting < LIMB_BITS && next >= 0) {
            queue |= (unsigned __int128)x->limbs[next--] << (64 - waiting);
            waiting += 64;
        }
        words[(LIMBS + i) * pitch] = (uint64_t)(queue >> (128 - LIMB_BITS));
        queue <<= LIMB_BITS;
    }
}
