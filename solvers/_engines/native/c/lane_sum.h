/* Rounding, sums and comparisons on lanes. A number is the words of tape.h, with L limbs.
 *
 * An operation returns false, having written nothing, where a live lane needs MPFR: for NaN, or at the ends
 * of the exponent range. The target may be an operand.
 */

#define ROOM (MAX_LANE_LIMBS + 2)

INLINE Mask out_of_range(Word exponent) { return less(all(MAX_EXPONENT), magnitude(exponent)); }

INLINE Mask is_zero_product(Word exponent) { return less(exponent, all(ZERO_EXPONENT / 2)); }

/* Rare cases are found by one test for several: whether a word has run over its limb, or below 0. */
INLINE Mask overflows(Word x) { return has_any(x, UINT64_C(1023) << LIMB_BITS); }

/* This overflows for NaN and beyond half of the range, and not for a zero or its products. */
INLINE Word excess(Word exponent) { return (exponent + all(1 << 29)) << (LIMB_BITS - 30); }
INLINE Mask is_extreme(Word exponent) { return overflows(excess(exponent)); }

INLINE bool any_live(Mask mask, const Word *live) { return ANY(mask & has_bit(*live, 63)); }

/* From this gap on, a term is below a quarter of a unit in the last place of the other, and cannot change it. */
INLINE Word absorbing_gap(int L) { return all(LIMB_BITS * L + 2); }

INLINE Word limb_of(Word x) { return x & all(LIMB_MASK); }

/* These two are 1 or 0. The second has a meaning in the lower pass only. */
INLINE Word nonzero(const Word *a) { return a[LIMBS] >> (LIMB_BITS - 1); }
INLINE Word inexact(const Word *a, int L) { return a[LIMBS + L - 1] & all(1); }

/* 1 if any bit of a limb is set, or else 0. */
INLINE Word any_bit(Word limb) { return (limb + all(LIMB_MASK)) >> LIMB_BITS; }

/* Leaves the excess in x[0]. Here and below, what a loop hands on stays in a variable, so in a register. */
INLINE void carry(Word *x, int last)
{
    Word sum = x[last];
    DOWN(i, last, 1) {
        x[i] = limb_of(sum);
        sum = x[i - 1] + (sum >> LIMB_BITS);
    }
    x[0] = sum;
}

INLINE void shift_left(Word *x, Word bits, int last)
{
    const Word rest = all(LIMB_BITS) - bits;
    UP(i, 0, last) x[i] = limb_of(x[i] << bits) | x[i + 1] >> rest;
}

INLINE void store(Word *target, const Word *x, Word exponent, Word sign, int L)
{
    target[EXPONENT] = exponent;
    target[SIGN] = sign;
    UP(i, 0, L - 1) target[LIMBS + i] = x[i];
}

/* Rounds the normalised x[0..L] to nearest, ties to even. The lowest bit of x[L] stands for all beyond.
 * A `last_bit` of 1 is then set in the result. */
INLINE bool store_rounded(Word *target, Word *x, Word exponent, Word sign, Word last_bit, const Word *live, int L)
{
    x[L - 1] += (x[L] + all(TOP_BIT - 1) + (x[L - 1] & all(1))) >> LIMB_BITS;
    if (RARELY(overflows(x[L - 1] | excess(exponent)))) {
        carry(x, L - 1);
        const Word overflow = x[0] >> LIMB_BITS;
        x[0] >>= overflow;
        exponent += overflow;
        if (any_live(out_of_range(exponent) & ~is_zero_product(exponent), live)) return false;
    }
    x[L - 1] |= last_bit;
    store(target, x, exponent, sign, L);
    return true;
}

/* Of L limbs, into y[0..L]. */
INLINE void shift_right(Word *y, const Word *limbs, Word bits, int L)
{
    const Word rest = all(LIMB_BITS) - bits;
    Word from_above = all(0);
    UP(i, 0, L - 1) {
        y[i] = from_above | limbs[i] >> bits;
        from_above = limb_of(limbs[i] << rest);
    }
    y[L] = from_above;
}

/* The same for a gap of any size. Whatever drops out sets the lowest bit. */
INLINE void shift_far(Word *y, const Word *limbs, Word gap, int L, bool unrolled)
{
    gap = least(gap, absorbing_gap(L));
    const Word whole = times_small(gap, 20165) >> 20; /* gap / 52 */
    shift_right(y, limbs, gap - times_small(whole, LIMB_BITS), L);
    Word lost = all(0);
    UP(bit, 0, 8) {
        const int step = 1 << bit;
        if (step > L) break;
        const Mask moves = has_bit(whole, bit);
        if (!unrolled && !ANY(moves)) continue;
        Word leaving = y[L];
        UP(i, L - step + 1, L - 1) leaving |= y[i];
        lost = pick(moves, lost | leaving, lost);
        DOWN(i, L, step) y[i] = pick(moves, y[i - step], y[i]);
        UP(i, 0, step - 1) y[i] = pick(moves, all(0), y[i]);
    }
    y[L] |= any_bit(lost);
}

/* After a difference has made x[0..L] negative. */
INLINE void turn_over(Word *x, Word *sign, int L)
{
    const Mask negative = has_bit(x[0], 63);
    if (L > 1 && ANY(negative)) {
        const Word flip = pick(negative, all(LIMB_MASK), all(0));
        x[0] = pick(negative, ~x[0], x[0]);
        UP(i, 1, L) x[i] ^= flip;
        x[L] += flip & all(1);
        carry(x, L);
        *sign ^= flip & all(1);
    }
}

/* After it has cleared the first limb. Returns the zeros. */
INLINE Mask recover(Word *x, Word *exponent, int L)
{
    Word bits = x[0];
    UP(i, 1, L) bits |= x[i];
    const Mask zero = equal(bits, all(0));
    for (Mask moves; ANY(moves = equal(x[0], all(0)) & ~zero);) {
        UP(i, 0, L - 1) x[i] = pick(moves, x[i + 1], x[i]);
        x[L] = pick(moves, all(0), x[L]);
        *exponent = pick(moves, *exponent - all(LIMB_BITS), *exponent);
    }
    return zero & less(*exponent, all(NAN_EXPONENT / 2));
}

/* A carry out of the first limb becomes a limb of its own, so that one left shift serves all lanes. */
INLINE Word normalise_sum(Word *x, Word exponent, int L)
{
    const Mask carried = has_bit(x[0], LIMB_BITS);
    Word upper = pick(carried, all(1), x[0]), unshifted = limb_of(x[0]);
    const Word shift = leading_zeros(upper), rest = all(LIMB_BITS) - shift;
    UP(i, 0, L - 1) {
        const Word lower = pick(carried, unshifted, x[i + 1]);
        unshifted = x[i + 1];
        x[i] = limb_of(upper << shift) | lower >> rest;
        upper = lower;
    }
    x[L] = limb_of(upper << shift) | pick(carried, any_bit(unshifted), all(0));
    return pick(carried, exponent + all(1), exponent - shift);
}

/* `minus` is 1 for a difference.
 *
 * Runs side by side mostly have their terms in the same order, and near a root far apart. So each stage is
 * skipped if no lane needs it.
 */
INLINE bool add(Word *target, const Word *a, const Word *b, Word minus, bool noisy, Word *stream, const Word *live,
                int L, bool unrolled)
{
    const Word b_sign = b[SIGN] ^ minus, subtracts = a[SIGN] ^ b_sign;
    const Mask swap = less(a[EXPONENT] - b[EXPONENT], (a[LIMBS] - b[LIMBS]) >> 63);
    const Word *large = a, *small = b; /* unless the first limbs are equal too */
    Word sign = a[SIGN], x[ROOM], larger[LIMBS + ROOM], smaller[LIMBS + ROOM];
    if (ANY(swap) == ALL_LANES) {
        large = b, small = a, sign = b_sign;
    } else if (ANY(swap)) {
        UP(word, 0, LIMBS + L - 1) if (word != SIGN) {
            larger[word] = pick(swap, b[word], a[word]);
            smaller[word] = pick(swap, a[word], b[word]);
        }
        large = larger, small = smaller, sign = pick(swap, b_sign, sign);
    }
    Word exponent = large[EXPONENT];
    const Word gap = exponent - small[EXPONENT];
    if (!ANY(less(all(LIMB_BITS), gap))) {
        shift_right(x, small + LIMBS, gap, L);
    } else if (ANY(less(gap, absorbing_gap(L)) | less(all(MAX_EXPONENT), exponent))) {
        shift_far(x, small + LIMBS, gap, L, unrolled);
    } else {
        const Word lost = nonzero(small);
        store(target, large + LIMBS, exponent, sign, L);
        if (noisy) target[LIMBS + L - 1] |= lost;
        return true;
    }

    const Word flip = -subtracts, complement = limb_of(flip);
    Word sum = (x[L] ^ complement) + subtracts;
    DOWN(i, L - 1, 0) {
        x[i + 1] = limb_of(sum);
        sum = (x[i] ^ (i ? complement : flip)) + large[LIMBS + i] + (sum >> LIMB_BITS);
    }
    x[0] = sum;

    const Word given = noisy ? inexact(a, L) | inexact(b, L) : all(0);
    if (ANY(equal(x[0] >> (LIMB_BITS - 1), all(1))) != ALL_LANES) {
        const bool is_deep = RARELY(less(x[0], all(1)));
        if (is_deep) turn_over(x, &sign, L);
        const Mask cancels = has_bit((x[0] - all(TOP_BIT / 2)) & -given & *live, 63);
        if (noisy && ANY(cancels)) {
            /* No lane may draw and then leave the sum to MPFR. */
            if (any_live(is_extreme(exponent), live)) return false;
            Word next = *stream;
            ADVANCE_STREAM(next);
            *stream = pick(cancels, next, *stream);
            x[L] |= pick(cancels, RANDOM_LIMB(next), all(0));
        }
        if (is_deep) {
            const Mask zero = recover(x, &exponent, L);
            sign = pick(zero, a[SIGN] & b_sign, sign);
            exponent = pick(zero, all(ZERO_EXPONENT + LIMB_BITS - 1), exponent); /* the shift takes that off */
        }
        exponent = normalise_sum(x, exponent, L);
    }
    return store_rounded(target, x, exponent, sign, noisy ? given | any_bit(x[L]) : given, live, L);
}

INLINE Mask is_larger(const Word *a, const Word *b, int L)
{
    Word borrow = all(0);
    DOWN(i, L - 1, 0) borrow = (b[LIMBS + i] - a[LIMBS + i] - borrow) >> 63;
    return less(b[EXPONENT] - a[EXPONENT], borrow);
}

INLINE Mask is_zero(const Word *a) { return equal(a[EXPONENT], all(ZERO_EXPONENT)); }
INLINE Mask is_nan(const Word *a) { return equal(a[EXPONENT], all(NAN_EXPONENT)); }

INLINE Mask is_less(const Word *a, const Word *b, bool or_equal, int L)
{
    const Word *const x = or_equal ? b : a, *const y = or_equal ? a : b; /* a <= b unless b < a */
    const Mask x_negative = has_bit(x[SIGN], 0), y_positive = ~has_bit(y[SIGN], 0);
    const Mask below = (x_negative & (is_larger(x, y, L) | (y_positive & ~is_zero(x)))) |
                       (y_positive & is_larger(y, x, L));
    return (or_equal ? ~below : below) & ~(is_nan(a) | is_nan(b));
}

INLINE void store_flag(Word *target, Mask holds, int L)
{
    target[EXPONENT] = pick(holds, all(1), all(ZERO_EXPONENT));
    target[SIGN] = all(0);
    target[LIMBS] = pick(holds, all(TOP_BIT), all(0));
    UP(i, 1, L - 1) target[LIMBS + i] = all(0);
}

INLINE void note(Word *notes, int c, const Word *x, Mask live)
{
    const int kind = c % KINDS_OF_NOTE;
    const Word size = NOTED_SIZE(x[EXPONENT], x[LIMBS]) + all(kind == LARGE ? -NOTED_ONE : NOTE_OFFSET * NOTED_ONE);
    Mask counts = live & has_bit(nonzero(x), 0);
    if (kind == LARGE) counts &= less(all(1), x[EXPONENT]);
    notes[MARGINS] += pick(counts, size, all(0)) * (uint32_t)(c / KINDS_OF_NOTE);
    if (kind == EDGE) notes[OUTSIDE] += pick(counts, x[SIGN], all(0));
}
