#include "anchors.h"

#include <stdatomic.h>
#include <string.h>

Elementary elementary_of(const char *function)
{
    static const char *const NAMES[] =
        {"", "exp", "expm1", "sinh", "cosh", "tanh", "sin", "cos", "atan", "log", "log1p", "sqrt"};
    for (size_t i = 1; i < sizeof NAMES / sizeof *NAMES; i++)
        if (!strcmp(NAMES[i], function)) return (Elementary)i;
    return NOT_ON_LANES;
}

static void work_out_anchor(Real *x, int place, Real *spare)
{
    if (place < SINES) {
        mpfr.set_si_2exp(x, place - POWERS, -6, NEAREST);
        mpfr.exp2(x, x, NEAREST);
    } else if (place < ANGLES) {
        mpfr.const_pi(spare, NEAREST);
        mpfr.set_si_2exp(x, place - SINES, -7, NEAREST);
        mpfr.mul(x, x, spare, NEAREST);
        mpfr.sin(x, x, NEAREST);
    } else if (place < LOGARITHMS) {
        const int j = place - ANGLES;
        mpfr.set_si_2exp(x, j < 64 ? j : 64, 0, NEAREST);
        mpfr.set_si_2exp(spare, j < 64 ? 64 : 128 - j, 0, NEAREST);
        mpfr.atan2(x, x, spare, NEAREST);
    } else if (place <= LOG_OF_2) {
        mpfr.set_si_2exp(x, place == LOG_OF_2 ? 128 : 48 + place - LOGARITHMS, -6, NEAREST);
        mpfr.log(x, x, NEAREST);
    } else {
        mpfr.const_pi(x, NEAREST);
    }
}

/* Only the pages that are used take memory. Two threads that work out the same entry write the same words. */
static struct {
    atomic_bool is_known[ANCHORS];
    uint64_t words[ANCHORS * (LIMBS + MAX_SERIES_LIMBS)];
} tables[MAX_SERIES_LIMBS + 1];

const uint64_t *known_anchor(int place, int limbs)
{
    return tables[limbs].is_known[place] ? tables[limbs].words + place * (LIMBS + limbs) : NULL;
}

const uint64_t *new_anchor(int place, int limbs, Real *two)
{
    uint64_t words[LIMBS + MAX_SERIES_LIMBS];
    work_out_anchor(two, place, two + 1);
    write_words(words, 1, limbs, two);
    memcpy(tables[limbs].words + place * (LIMBS + limbs), words, (LIMBS + limbs) * sizeof *words);
    tables[limbs].is_known[place] = true;
    return known_anchor(place, limbs);
}

void work_out_coefficient(uint64_t *table, Coefficients kind, int p, int limbs)
{
    const uint64_t *const dividend = table + (kind == INVERSES ? 0 : p - 1) * limbs;
    uint64_t *const x = table + p * limbs, rest = 0;
    for (int i = 0; i < limbs && !p; i++) x[i] = i ? 0 : TOP_BIT;
    for (int i = 0; i < limbs && p; i++) {
        rest = rest << LIMB_BITS | dividend[i];
        x[i] = rest / p, rest %= p;
    }
}
