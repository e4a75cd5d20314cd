#include "real.h"

#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MAX_FUNCTIONS 64

struct Mpfr mpfr;
int bound_functions;

static long largest_argument;
static struct {
    Unary *call;
    const Series *series;
    bool bounded;
} functions[MAX_FUNCTIONS];

const char *bind_mpfr(void *library, long max_argument_exponent)
{
#define BIND(name) \
    if (!(*(void **)&mpfr.name = dlsym(library, "mpfr_" #name))) return "mpfr_" #name;
    BIND(set) BIND(neg) BIND(abs) BIND(sqr) BIND(add) BIND(sub) BIND(mul) BIND(div) BIND(pow)
    BIND(cmpabs) BIND(set_si_2exp) BIND(mul_ui) BIND(div_ui) BIND(ui_div) BIND(can_round)
    BIND(get_emin) BIND(get_emax) BIND(set_emin) BIND(set_emax)
#undef BIND
    const int *limb_bits = dlsym(library, "__gmp_bits_per_limb");
    largest_argument = max_argument_exponent;
    return limb_bits && *limb_bits == 64 ? NULL : "a GMP with 64-bit limbs";
}

const char *bind_function(void *library, int number, const char *name, bool bounded)
{
    char symbol[64];
    snprintf(symbol, sizeof symbol, "mpfr_%s", name);
    if (number >= MAX_FUNCTIONS || !(*(void **)&functions[number].call = dlsym(library, symbol))) return name;
    functions[number].series = series_of(name);
    functions[number].bounded = bounded;
    bound_functions = number + 1;
    return NULL;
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

static void sum(Binary *combine, bool noisy, Real *result, const Real *a, const Real *b)
{
    const bool may_cancel = noisy && is_regular(a) && a->exponent == b->exponent && !mpfr.cmpabs(a, b);
    const long sign = a->sign, exponent = a->exponent;
    combine(result, a, b, NEAREST);
    if (may_cancel && result->exponent == REAL_ZERO)
        mpfr.set_si_2exp(result, sign, exponent - result->precision, NEAREST);
}

int apply(const Instruction *instruction, bool noisy, Real *result, const Real *a, const Real *b, Real *scratch)
{
    int fault = instruction->fault;
    switch (instruction->op) {
    case ADD: sum(mpfr.add, noisy, result, a, b); break;
    case SUB: sum(mpfr.sub, noisy, result, a, b); break;
    case MUL: mpfr.mul(result, a, b, NEAREST); break;
    case DIV: mpfr.div(result, a, b, NEAREST); break;
    case RECIPROCAL: mpfr.ui_div(result, 1, a, NEAREST); break;
    case COPY: mpfr.set(result, a, NEAREST); return 0;
    case NEGATE: mpfr.neg(result, a, NEAREST); return 0;
    case ABS: mpfr.abs(result, a, NEAREST); return 0;
    case LARGER: {
        const bool larger = b->exponent != REAL_NAN && (a->exponent == REAL_NAN || mpfr.cmpabs(a, b) > 0);
        mpfr.set_si_2exp(result, larger, 0, NEAREST);
        break;
    }
    case POWER: {
        const bool pole = a->exponent == REAL_ZERO, undefined = a->exponent == REAL_NAN || b->exponent == REAL_NAN;
        mpfr.pow(result, a, b, NEAREST);
        if (undefined) result->exponent = REAL_NAN;
        if (result->exponent == REAL_INFINITY && !pole) fault = DIVERGED;
        break;
    }
    case CALL: {
        const Series *series = functions[instruction->c].series;
        if (functions[instruction->c].bounded && a->exponent > largest_argument) {
            result->exponent = REAL_NAN;
            fault = DIVERGED;
        } else if (!series || !sum_series(series, result, a, scratch)) {
            functions[instruction->c].call(result, a, NEAREST);
        }
        break;
    }
    }
    if (is_regular(result) || result->exponent == REAL_ZERO) return 0;
    result->exponent = REAL_NAN;
    return fault;
}
