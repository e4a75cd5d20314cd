/* Near a root, functions get tiny arguments. A few terms, each at the precision that still matters, then
 * give the same correctly rounded value as MPFR's general algorithms, in a fraction of their time. */
#include "series.h"

#include <string.h>

#define MAX_TERMS 48
#define GUARD_BITS 40
#define LOST_BITS 12 /* at most 3 roundings a term, in a sum that is within a factor 2 of its first term */

/* The sum over p = first, first + stride, ... of ±x^p / p! or of ±x^p / p. */
struct Series {
    const char *name;
    int first, stride;
    bool alternating, factorial;
};

static const Series ALL[] = {
    {"exp", 0, 1, false, true},    {"expm1", 1, 1, false, true}, {"sin", 1, 2, true, true},
    {"cos", 0, 2, true, true},     {"sinh", 1, 2, false, true},  {"cosh", 0, 2, false, true},
    {"log1p", 1, 1, true, false},  {"atan", 1, 2, true, false},  {"atanh", 1, 2, false, false},
};

const Series *series_of(const char *function)
{
    for (size_t i = 0; i < sizeof ALL / sizeof *ALL; i++)
        if (!strcmp(ALL[i].name, function)) return &ALL[i];
    return NULL;
}

/* The leading limbs of x, which are x to `bits` bits at least. */
static Real leading(const Real *x, long bits)
{
    const long have = (x->precision + 63) / 64, want = bits / 64 + 2;
    return want >= have ? *x : (Real){64 * want, x->sign, x->exponent, x->limbs + have - want};
}

bool sum_series(const Series *series, Real *result, const Real *x, Real *scratch)
{
    const long bits = result->precision + GUARD_BITS;
    if (!is_regular(x) || x->exponent > -3 || x->exponent < MIN_EXPONENT / 8) return false;
    const long gain = -x->exponent * series->stride; /* each term is smaller than the last by this many bits */
    if (gain * MAX_TERMS < bits) return false;

    Real sum = scratch[0], ratio = scratch[1], term = scratch[2], spare = scratch[3];
    sum.precision = bits;
    if (series->first) mpfr.set(&sum, x, NEAREST);
    else mpfr.set_si_2exp(&sum, 1, 0, NEAREST);
    const long top = sum.exponent;

    Real factor = leading(x, bits > gain ? bits - gain : 0), last = sum;
    if (series->stride == 2) {
        ratio.precision = bits > gain + 8 ? bits - gain + 4 : 12;
        mpfr.sqr(&ratio, &factor, NEAREST);
        factor = ratio;
    }
    if (series->alternating) factor.sign = -factor.sign;
    for (unsigned long p = series->first;; p += series->stride) {
        const long wanted = bits - (top - last.exponent) - gain;
        if (wanted < 0) break;
        const Real a = leading(&last, wanted), b = leading(&factor, wanted);
        const unsigned long q = p + series->stride;
        spare.precision = wanted + 4;
        mpfr.mul(&spare, &a, &b, NEAREST);
        if (!series->factorial) mpfr.mul_ui(&spare, &spare, p, NEAREST);
        term.precision = wanted + 4;
        mpfr.div_ui(&term, &spare, series->factorial && series->stride == 2 ? q * (q - 1) : q, NEAREST);
        mpfr.add(&sum, &sum, &term, NEAREST);
        last = term;
    }
    if (!mpfr.can_round(&sum, bits - LOST_BITS, NEAREST, NEAREST, result->precision)) return false;
    mpfr.set(result, &sum, NEAREST);
    return true;
}
