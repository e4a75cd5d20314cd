/* Power series on lanes, by Horner's rule in fixed point.
 *
 * Nothing is aligned, normalised or rounded on the way, and an inner sum has only the limbs that still count
 * once it is multiplied by its power. Every operation cuts off, so no inner sum is negative, and all together
 * lose less than 2^13 units in the last limb.
 */
#include "anchors.h"

#define SERIES_SLACK 18 /* bits of the last limb that the terms left out may change */
#define BORROWED (UINT64_C(1) << 60) /* by each column from the one before, so that none is negative */

/* The sum over p = first, first + stride, ... of the coefficient p times (±z)^((p - first) / stride). */
typedef struct {
    Coefficients kind;
    int first, stride;
    bool alternates;
} Terms;

typedef struct {
    uint64_t tables[2][MAX_POWER * MAX_SERIES_LIMBS];
    int known[2];
} KnownCoefficients;

/* sum = c ± z sum, in skip + length limbs. z is given without its first `skip` limbs, which are 0. */
INLINE void horner_step(Word *sum, const Word *z, Word minus, const uint64_t *c, int skip, int length, bool unrolled)
{
    Word x[MAX_SERIES_LIMBS], total = all(BORROWED >> LIMB_BITS);
    const Word start = all(BORROWED - (BORROWED >> LIMB_BITS)) - minus;
    columns(x, z, length, sum, length, 0, length - 1, unrolled);
    DOWN(i, length - 1, 0) {
        total += (x[i] ^ minus) + start + all(c[skip + i]);
        sum[skip + i] = limb_of(total), total >>= LIMB_BITS;
    }
    for (int i = skip - 1; i >= 0; i--) {
        total += start + minus + all(c[i]);
        sum[i] = limb_of(total), total >>= LIMB_BITS;
    }
}

typedef struct {
    Word sum[MAX_SERIES_LIMBS + 2], z[ROOM], minus;
} Horner;

static void horner_steps(Horner *each, int count, const uint64_t *c, int skip, int length)
{
#define STEPS(length, unrolled) \
    for (Horner *h = each; h < each + count; h++) horner_step(h->sum, h->z, h->minus, c, skip, length, unrolled)
#define CASE(length) case length: STEPS(length, true); break;
    switch (length) {
        CASE(0) CASE(1) CASE(2) CASE(3)
#if UNROLLED_LIMBS == 12
        CASE(4) CASE(5) CASE(6) CASE(7) CASE(8) CASE(9) CASE(10) CASE(11) CASE(12)
#endif
    default: STEPS(length, false);
    }
#undef CASE
#undef STEPS
}

/* The last p that counts, if each power of the argument gains so many bits. */
static int last_power(Terms terms, int64_t gain, int L)
{
    int last = terms.first;
    for (int64_t bits = 0; last + terms.stride < MAX_POWER; last += terms.stride) {
        for (int p = last + 1; p <= last + terms.stride; p++)
            bits += gain + (terms.kind == INVERSES ? 0 : 31 - __builtin_clz(p));
        if (bits >= LIMB_BITS * L - SERIES_SLACK) break;
    }
    return last;
}

/* From the number at the offset `z` to that at `target`. The stride-th root of z is below 2^-gain, and gain >= 6. */
static void sum_terms(KnownCoefficients *known, Terms terms, Group *const *groups, int count, ptrdiff_t target,
                      ptrdiff_t z, int64_t gain, int L)
{
    const int last = last_power(terms, gain, L), skip = last > terms.first ? gain * terms.stride / LIMB_BITS : 0;
    uint64_t *const table = known->tables[terms.kind];
    while (known->known[terms.kind] <= last) work_out_coefficient(table, terms.kind, known->known[terms.kind]++, L);

    Horner each[MOST_TOGETHER];
    for (int g = 0; g < count; g++) {
        const Word *const x = groups[g]->slots + z;
        shift_far(each[g].z, x + LIMBS, -x[EXPONENT] - all(LIMB_BITS * skip), L, false);
        each[g].minus = -(x[SIGN] ^ (uint64_t)terms.alternates);
        for (int i = 0; i <= L; i++) each[g].sum[i] = all(0);
    }
    for (int p = last; p >= terms.first; p -= terms.stride) {
        const int limbs = L - (p - terms.first) * gain / LIMB_BITS;
        if (p == last) horner_steps(each, count, table + p * L, limbs, 0);
        else horner_steps(each, count, table + p * L, skip, limbs - skip);
    }
    for (int g = 0; g < count; g++)
        store(groups[g]->slots + target, each[g].sum, all(1) - normalise_product(each[g].sum, L), all(0), L);
}
