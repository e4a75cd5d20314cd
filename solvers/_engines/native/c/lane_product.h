/* Products and quotients on lanes, under the conventions of lane_sum.h.
 *
 * Both first find one limb more than is kept, a little too small. Only if that limb is just short of the
 * midpoint between two results is more work needed: a product in full.
 */

#define BLOCK 4
#define FIRST_LIMBS (UNROLLED_LIMBS < 7 ? 3 : 7) /* of a long reciprocal, which are found unrolled */
#define QUOTIENT_ERROR (UINT64_C(1) << 24) /* Newton's iteration leaves less than 2^18 */

/* The number of products a[i] b[c - i]. */
INLINE int terms_on(int c, int na, int nb)
{
    const int terms = (c < na ? c + 1 : na) - (c < nb ? 0 : c - nb + 1);
    return terms > 0 ? terms : 0;
}

/* Column c of a product gets the high halves of a[i] b[c - i], and the low halves of a[i] b[c - 1 - i].
 * The sums of columns first..last go to out[0..last - first], with no carries. Each column that is left
 * out beyond them is worth less than 2 min(na, nb) in the last one. */
INLINE void unrolled_columns(Word *out, const Word *a, int na, const Word *b, int nb, int first, int last)
{
    const int before = first ? first - 1 : 0;
    Word high = all(-(terms_on(before, na, nb) * HIGH_BIAS));
    UP(c, before, last) {
        const int from = c < nb ? 0 : c - nb + 1, terms = terms_on(c, na, nb);
        Word low = all(-(terms * LOW_BIAS + terms_on(c + 1, na, nb) * HIGH_BIAS));
        UP(i, from, from + terms - 1) {
            multiply_add(&high, &low, factor(a[i]), factor(b[c - i]));
            if (c >= first) SETTLE(high);
            if (c < last) SETTLE(low);
        }
        if (c >= first) out[c - first] = high;
        high = low;
    }
}

/* The same for any length. BLOCK diagonals at a time share their loads and hide the multiplier's latency. */
RARE void looped_columns(Word *out, const Word *a, int na, const Word *b, int nb, int first, int last)
{
    Factor left[ROOM], padded[ROOM + 2 * BLOCK], *right = padded + BLOCK;
    for (ptrdiff_t i = 0; i < na; i++) left[i] = factor(a[i]);
    for (ptrdiff_t j = 0; j < nb; j++) right[j] = factor(b[j]);
    UP(j, 0, BLOCK - 1) padded[j] = right[nb + j] = factor(all(0));

    Word passed_on = all(0);
    /* The last block ends at the last column, since the first ones have the fewest terms to waste. */
    for (ptrdiff_t diagonal = last + 1 - (last - (first ? first - 1 : 0) + BLOCK) / BLOCK * BLOCK; diagonal <= last;
         diagonal += BLOCK) {
        const int from = diagonal < nb ? 0 : diagonal - nb + 1;
        const int stop = diagonal + BLOCK < na ? diagonal + BLOCK : na, terms = stop > from ? stop - from : 0;
        Word high[BLOCK], low[BLOCK];
        UP(k, 0, BLOCK - 1) high[k] = all(-(terms * HIGH_BIAS)), low[k] = all(-(terms * LOW_BIAS));
        for (const Factor *x = left + from, *y = right + diagonal - from; x < left + stop; x++, y--)
            UP(k, 0, BLOCK - 1) multiply_add(&high[k], &low[k], *x, y[k]);
        UP(k, 0, BLOCK - 1) {
            if (diagonal + k >= first && diagonal + k <= last) out[diagonal + k - first] = high[k] + passed_on;
            passed_on = low[k];
        }
    }
}

INLINE void columns(Word *out, const Word *a, int na, const Word *b, int nb, int first, int last, bool unrolled)
{
    if (unrolled) unrolled_columns(out, a, na, b, nb, first, last);
    else looped_columns(out, a, na, b, nb, first, last);
}

/* Carries x[0..L], which lies in [1/4, 1), and normalises it. Returns by how much it was shifted. */
INLINE Word normalise_product(Word *x, int L)
{
    carry(x, L);
    const Word shift = (x[0] >> (LIMB_BITS - 1)) ^ all(1);
    x[L + 1] = all(0);
    shift_left(x, shift, L);
    return shift;
}

INLINE Mask near_midpoint(Word guard, uint64_t error)
{
    return ~has_bit((all(TOP_BIT) - guard) | (guard - all(TOP_BIT - error)), 63);
}

INLINE Word product_exponent(Word sum) { return pick(is_zero_product(sum), all(ZERO_EXPONENT), sum); }

RARE bool multiply_in_full(Word *target, const Word *a, const Word *b, bool noisy, const Word *live, int L)
{
    Word x[2 * ROOM], lost = all(0);
    looped_columns(x, a + LIMBS, L, b + LIMBS, L, 0, 2 * L - 1);
    carry(x + L, L - 1);
    for (int i = L + 1; i < 2 * L; i++) lost |= x[i];
    const Word exponent = product_exponent(a[EXPONENT] + b[EXPONENT] - normalise_product(x, L));
    x[L] |= any_bit(lost);
    const Word last_bit = (inexact(a, L) | inexact(b, L) | any_bit(x[L])) & nonzero(a) & nonzero(b);
    return store_rounded(target, x, exponent, a[SIGN] ^ b[SIGN], noisy ? last_bit : all(0), live, L);
}

/* Whether ab is too small to change `sum` in any lane. */
INLINE bool is_absorbed(const Word *a, const Word *b, const Word *sum, int L)
{
    return !ANY(less(sum[EXPONENT] - a[EXPONENT] - b[EXPONENT], absorbing_gap(L))) && !ANY(out_of_range(sum[EXPONENT]));
}

/* If b is known to have a single limb, L + 1 columns are the whole product.
 *
 * The first column nearly always shows whether the product must be doubled. Then one pass of carries also
 * rounds it, upward at a tie. */
INLINE bool multiply(Word *target, const Word *a, const Word *b, bool single, bool noisy, const Word *live, int L,
                     bool unrolled)
{
    Word x[ROOM];
    const uint64_t error = single ? 0 : 4 * L + 8;
    if (single) {
        x[0] = all(-HIGH_BIAS);
        UP(i, 0, L - 1) {
            x[i + 1] = all(-LOW_BIAS - (i + 1 < L ? HIGH_BIAS : 0));
            multiply_add(&x[i], &x[i + 1], factor(a[LIMBS + i]), factor(b[LIMBS]));
        }
    } else {
        columns(x, a + LIMBS, L, b + LIMBS, L, 0, L, unrolled);
    }
    const Word shift = (x[0] >> (LIMB_BITS - 1)) ^ all(1), exponent = a[EXPONENT] + b[EXPONENT] - shift;
    Word sum = (x[L] << shift) + all(TOP_BIT + error);
    DOWN(i, L, 1) {
        x[i] = limb_of(sum);
        sum = (x[i - 1] << shift) + (sum >> LIMB_BITS);
    }
    x[0] = sum;
    Word doubt = x[0] | excess(exponent); /* overflows if there is any */
    if (single) x[L - 1] &= ~((x[L] - all(1)) >> 63); /* to even */
    else doubt |= x[L] - all(error + 1);
    if (noisy) { /* of two exact numbers, only the whole product shows whether it is rounded */
        const Word is_regular = x[0] >> (LIMB_BITS - 1);
        Word last_bit = inexact(a, L) | inexact(b, L);
        if (single) last_bit |= any_bit(x[L] ^ all(TOP_BIT));
        else doubt |= last_bit - is_regular;
        x[L - 1] |= last_bit & is_regular;
    }
    if (RARELY(overflows(doubt)) && any_live(overflows(doubt), live))
        return multiply_in_full(target, a, b, noisy, live, L);
    store(target, x, product_exponent(exponent), a[SIGN] ^ b[SIGN], L);
    return true;
}

/* One Newton step y += y (1 - 2by), from `have` limbs to `want`. The margin keeps y below 1/(2b), so that
 * the defect is positive. It is then also so small that only its columns from have - 1 on are needed. */
INLINE void refine(Word *y, int have, int want, const Word *b, int L, bool unrolled)
{
    Word defect[ROOM], correction[ROOM];
    const int last = want - have;
    columns(defect, b, want < L ? want : L, y, have, have - 1, want - 1, unrolled);
    UP(i, 0, last) defect[i] += defect[i];
    defect[last] += all(4 * have + 12);
    carry(defect, last);
    UP(i, 0, last) defect[i] = ~defect[i] & all(LIMB_MASK);
    columns(correction, y, have, defect, last + 1, 0, last, unrolled);
    y[have - 1] += correction[0];
    UP(i, 1, last) y[have - 1 + i] = correction[i];
    carry(y, want - 1);
}

/* Doubling the length squares the error in the last place, which is affordable only twice. */
INLINE int halved(int limbs) { return limbs <= 4 ? (limbs + 1) / 2 : limbs / 2 + 1; }

RARE void refine_looped(Word *y, int want, const Word *b, int L)
{
    const int have = halved(want) > FIRST_LIMBS ? halved(want) : FIRST_LIMBS;
    if (have > FIRST_LIMBS) refine_looped(y, have, b, L);
    refine(y, have, want, b, L, false);
}

/* Leaves 1/(2b) in y[0..L], for several b whose y lie L + 1 apart. Each step of one must wait for the step
 * before, so they take turns. */
INLINE void invert(Word *y, const Word *const *b, int count, int L, bool unrolled)
{
#define EACH(...) for (int g = 0; g < count; g++) __VA_ARGS__
#define REFINE(have, want) \
    if (want > 1) EACH(refine(y + g * (L + 1), have, want, b[g] + LIMBS, unrolled ? L : FIRST_LIMBS, true))

    EACH(y[g * (L + 1)] = rough_reciprocal(b[g][LIMBS] | all(TOP_BIT)) - all(2));
    const int l0 = unrolled ? L + 1 : FIRST_LIMBS, l1 = halved(l0), l2 = halved(l1), l3 = halved(l2);
    REFINE(1, l3);
    REFINE(l3, l2);
    REFINE(l2, l1);
    REFINE(l1, l0);
    if (!unrolled) EACH(refine_looped(y + g * (L + 1), L + 1, b[g] + LIMBS, L));
#undef REFINE
#undef EACH
}

/* Whether a quotient by b lies above the midpoint that x[0..L] is so near to. It is never on it.
 *
 * That midpoint times b is nearly the dividend, so the middle of its limb L is all ones if it is less. */
RARE Mask is_above_midpoint(const Word *x, const Word *b, int L)
{
    Word midpoint[ROOM], product[ROOM];
    for (int i = 0; i <= L; i++) midpoint[i] = i < L ? x[i] : all(TOP_BIT);
    looped_columns(product, midpoint, L + 1, b + LIMBS, L, L, 2 * L);
    carry(product, L);
    return has_bit(product[0], 40);
}

INLINE Mask is_power_of_two(const Word *a, int L)
{
    Word rest = a[LIMBS] ^ all(TOP_BIT);
    UP(i, 1, L - 1) rest |= a[LIMBS + i];
    return equal(rest, all(0));
}

/* a / b, or 1 / b if a is NULL, from the y that `invert` has left. */
INLINE bool divide(Word *target, const Word *a, const Word *b, const Word *y, bool noisy, const Word *live, int L,
                   bool unrolled)
{
    Word x[ROOM], exponent = all(1) - b[EXPONENT], sign = b[SIGN];
    if (a) {
        columns(x, a + LIMBS, L, y, L + 1, 0, L, unrolled);
        exponent = product_exponent(exponent + a[EXPONENT] - normalise_product(x, L));
        sign ^= a[SIGN];
    } else {
        UP(i, 0, L) x[i] = y[i];
    }
    Word last_bit = noisy ? (a ? nonzero(a) : all(1)) : all(0);
    const Mask are_exact = has_bit(last_bit & ~inexact(b, L) & ~(a ? inexact(a, L) : all(0)), 0);
    if (ANY(are_exact)) {
        const Mask is_exact = are_exact & is_power_of_two(b, L);
        const Mask may_be = are_exact & less(limb_of(x[L] + all(QUOTIENT_ERROR)), all(2 * QUOTIENT_ERROR));
        if (any_live(may_be & ~is_exact, live)) return false;
        last_bit = pick(is_exact, all(0), last_bit);
    }
    const Mask doubt = near_midpoint(x[L], QUOTIENT_ERROR);
    if (RARELY(doubt | out_of_range(b[EXPONENT]))) {
        if (any_live(out_of_range(b[EXPONENT]), live)) return false;
        Word copy[ROOM]; /* so that x stays in registers */
        UP(i, 0, L - 1) copy[i] = x[i];
        x[L] = pick(doubt, pick(is_above_midpoint(copy, b, L), all(TOP_BIT + 1), all(TOP_BIT - 1)), x[L]);
    }
    return store_rounded(target, x, exponent, sign, last_bit, live, L);
}
