/* Products and quotients on lanes, under the conventions of lane_sum.h.
 *
 * Both first find one limb more than is kept, a little too small. Only if that limb is just short of the
 * midpoint between two results is more work needed: the full product, or MPFR's quotient.
 */

#define UNROLLED_ROOM (UNROLLED_LIMBS + 3)
#define BLOCK 4
#define QUOTIENT_ERROR (UINT64_C(1) << 24) /* Newton's iteration leaves less than 2^18 */

/* Column c of a product gets the high halves of a[i] b[c - i], and the low halves of a[i] b[c - 1 - i].
 * The sums of columns first..last go to out[0..last - first], with no carries. Each column that is left
 * out beyond them is worth less than 2 min(na, nb) in the last one. */
INLINE void unrolled_columns(Word *out, const Word *a, int na, const Word *b, int nb, int first, int last)
{
    Word high[2 * UNROLLED_ROOM], low[2 * UNROLLED_ROOM];
    UP(c, first, last) high[c] = low[c] = all(0);
    UP(i, 0, na - 1) UP(j, 0, nb - 1) {
        Word unused[2] = {all(0), all(0)};
        Word *upper = i + j >= first && i + j <= last ? &high[i + j] : &unused[0];
        Word *lower = i + j + 1 >= first && i + j < last ? &low[i + j + 1] : &unused[1];
        multiply_add(upper, lower, factor(a[i]), factor(b[j]));
    }
    UP(c, first, last) {
        const int highs = (c < na ? c : na - 1) - (c < nb ? 0 : c - nb + 1) + 1;
        const int lows = (c <= na ? c - 1 : na - 1) - (c <= nb ? 0 : c - nb) + 1;
        out[c - first] = high[c] + low[c] - ((highs > 0 ? highs : 0) * HIGH_BIAS + (lows > 0 ? lows : 0) * LOW_BIAS);
    }
}

/* The same for any length. BLOCK diagonals at a time share their loads and hide the multiplier's latency. */
RARE void looped_columns(Word *out, const Word *a, int na, const Word *b, int nb, int first, int last)
{
    Factor left[ROOM], padded[ROOM + 2 * BLOCK], *right = padded + BLOCK;
    for (int i = 0; i < na; i++) left[i] = factor(a[i]);
    for (int j = 0; j < nb; j++) right[j] = factor(b[j]);
    UP(j, 0, BLOCK - 1) padded[j] = right[nb + j] = factor(all(0));

    Word passed_on = all(0);
    for (int diagonal = first ? first - 1 : 0; diagonal <= last; diagonal += BLOCK) {
        const int from = diagonal < nb ? 0 : diagonal - nb + 1;
        const int stop = diagonal + BLOCK < na ? diagonal + BLOCK : na, terms = stop > from ? stop - from : 0;
        Word high[BLOCK], low[BLOCK];
        UP(k, 0, BLOCK - 1) high[k] = all(-(terms * HIGH_BIAS)), low[k] = all(-(terms * LOW_BIAS));
        for (int i = from; i < stop; i++)
            UP(k, 0, BLOCK - 1) multiply_add(&high[k], &low[k], left[i], right[diagonal + k - i]);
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
    const Word shift = (x[0] >> (LIMB_BITS - 1)) ^ 1;
    x[L + 1] = all(0);
    shift_left(x, shift, L);
    return shift;
}

INLINE Mask near_midpoint(Word guard, uint64_t error)
{
    return ~has_bit((TOP_BIT - guard) | (guard - (TOP_BIT - error)), 63);
}

INLINE Mask is_zero_product(Word exponent) { return less(exponent, all(ZERO_EXPONENT / 2)); }

RARE bool multiply_in_full(Word *target, const Word *a, const Word *b, Mask live, int L)
{
    Word x[2 * ROOM], lost = all(0);
    looped_columns(x, a + LIMBS, L, b + LIMBS, L, 0, 2 * L - 1);
    carry(x + L, L - 1);
    for (int i = L + 1; i < 2 * L; i++) lost |= x[i];
    const Word exponent = a[EXPONENT] + b[EXPONENT] - normalise_product(x, L);
    x[L] |= (lost + LIMB_MASK) >> LIMB_BITS;
    return store_rounded(target, x, exponent, a[SIGN] ^ b[SIGN], is_zero_product(exponent), live, L);
}

/* If b is known to have a single limb, L + 1 columns are the whole product. */
INLINE bool multiply(Word *target, const Word *a, const Word *b, bool single, Mask live, int L, bool unrolled)
{
    Word x[ROOM];
    if (single) {
        x[0] = all(-HIGH_BIAS);
        UP(i, 0, L - 1) {
            x[i + 1] = all(-LOW_BIAS - (i + 1 < L ? HIGH_BIAS : 0));
            multiply_add(&x[i], &x[i + 1], factor(a[LIMBS + i]), factor(b[LIMBS]));
        }
    } else {
        columns(x, a + LIMBS, L, b + LIMBS, L, 0, L, unrolled);
    }
    const Word exponent = a[EXPONENT] + b[EXPONENT] - normalise_product(x, L);
    if (!single && RARELY(near_midpoint(x[L], 4 * L + 8) & live)) return multiply_in_full(target, a, b, live, L);
    return store_rounded(target, x, exponent, a[SIGN] ^ b[SIGN], is_zero_product(exponent), live, L);
}

/* One Newton step y += y (1 - 2by), from `have` limbs to `want`. The margin keeps y below 1/(2b), so that
 * the defect is positive. It is then also so small that only its columns from have - 1 on are needed. */
INLINE void refine(Word *y, int have, int want, const Word *b, int L, bool unrolled)
{
    Word defect[ROOM], correction[ROOM];
    const int last = want - have;
    columns(defect, b, want < L ? want : L, y, have, have - 1, want - 1, unrolled);
    UP(i, 0, last) defect[i] += defect[i];
    defect[last] += 4 * have + 12;
    carry(defect, last);
    UP(i, 0, last) defect[i] = ~defect[i] & LIMB_MASK;
    columns(correction, y, have, defect, last + 1, 0, last, unrolled);
    y[have - 1] += correction[0];
    UP(i, 1, last) y[have - 1 + i] = correction[i];
    carry(y, want - 1);
}

/* Doubling the length squares the error in the last place, which is affordable only twice. */
INLINE int halved(int limbs) { return limbs <= 4 ? (limbs + 1) / 2 : limbs / 2 + 1; }

RARE void refine_looped(Word *y, int want, const Word *b, int L)
{
    if (want > 2) refine_looped(y, halved(want), b, L);
    refine(y, halved(want), want, b, L, false);
}

/* a / b, or 1 / b if a is NULL. */
INLINE bool divide(Word *target, const Word *a, const Word *b, Mask live, int L, bool unrolled)
{
    Word y[ROOM], x[ROOM], *result = y, exponent = 1 - b[EXPONENT], sign = b[SIGN];
    y[0] = rough_reciprocal(b[LIMBS] | TOP_BIT) - 2;
    if (unrolled) {
        const int l1 = halved(L + 1), l2 = halved(l1), l3 = halved(l2);
        if (l3 > 1) refine(y, 1, l3, b + LIMBS, L, true);
        if (l2 > 1) refine(y, l3, l2, b + LIMBS, L, true);
        refine(y, l2, l1, b + LIMBS, L, true);
        refine(y, l1, L + 1, b + LIMBS, L, true);
    } else {
        refine_looped(y, L + 1, b + LIMBS, L);
    }
    if (a) {
        columns(result = x, a + LIMBS, L, y, L + 1, 0, L, unrolled);
        exponent += a[EXPONENT] - normalise_product(x, L);
        sign ^= a[SIGN];
    }
    if (RARELY((near_midpoint(result[L], QUOTIENT_ERROR) | out_of_range(b[EXPONENT])) & live)) return false;
    return store_rounded(target, result, exponent, sign, is_zero_product(exponent), live, L);
}
