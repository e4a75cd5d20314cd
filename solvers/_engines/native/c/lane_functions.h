/* Elementary functions on lanes, rounded correctly.
 *
 * The argument is reduced by the nearest point of a table to below 2^-6, where a power series is short. All
 * that is done by a stepper with one limb more. Its errors stay below 2^28 units of that limb: the reduction
 * loses as many bits as the argument has before the point, at most 10, and a sum with a table's entry at
 * most 9. So the limb decides the rounding, unless it lies near a midpoint. Then, and for any argument out of
 * the ordinary, a lane goes to MPFR. A square root takes Newton's iteration instead, with the same limb more.
 */
#include <math.h>

#include "lane_series.h"

#define MAX_FUNCTION_LIMBS (MAX_SERIES_LIMBS - 1) /* beyond, MPFR's fewer terms win */
#define FUNCTION_ERROR (UINT64_C(1) << 32)
#define SINE_LOSS 16    /* bits by which a sine may lie below its argument, near a multiple of pi */
#define SMALL (-7)      /* up to this exponent an argument needs no table */

/* Slots: the argument, its rest, that squared, two sums, two whole numbers and two entries of a table. */
enum { X, R, Z, S, C, P, Q, T, U, HALF, ONE, TWO, UNIT, FUNCTION_SLOTS };

struct Functions {
    Job job;
    Player player;
    Group groups[MOST_TOGETHER], *list[MOST_TOGETHER];
    int count;
    KnownCoefficients *coefficients;
};

INLINE Word *slot(const Functions *f, int g, int name) { return f->groups[g].slots + name * f->player.words; }

static const uint64_t *anchor(Functions *f, int place)
{
    const uint64_t *words = known_anchor(place, f->job.limbs);
    if (!words) {
        leave_lanes(f->player.caller_mode);
        words = new_anchor(place, f->job.limbs, f->player.operands);
        enter_lanes();
    }
    return words;
}

/* In all lanes, times 2^shift. */
static void spread_anchor(Functions *f, int name, int place, int shift, int groups)
{
    const uint64_t *const words = anchor(f, place);
    for (int g = 0; g < groups; g++)
        for (int word = 0; word < f->player.words; word++)
            slot(f, g, name)[word] = all(words[word] + (word == EXPONENT ? shift : 0));
}

static void put_anchor(Functions *f, int g, int lane, int name, int place, int64_t shift, bool negative)
{
    Lane *const x = LANE(slot(f, g, name), lane);
    move_words(x, LANES, anchor(f, place), 1, f->player.words);
    x[EXPONENT] += shift, x[SIGN * LANES] ^= negative;
}

/* It must have no more than 52 bits. */
static void put_double(Functions *f, int g, int lane, int name, double value)
{
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    Lane *const x = LANE(slot(f, g, name), lane);
    if (value)
        set_words(x, LANES, (int64_t)(bits >> 52 & 2047) - 1022, TOP_BIT | (bits & LIMB_MASK) >> 1, f->player.words);
    else
        set_words(x, LANES, ZERO_EXPONENT, 0, f->player.words);
    x[SIGN * LANES] = bits >> 63;
}

static void op(Functions *f, int operation, int target, int a, int b)
{
    const int words = f->player.words;
    const Instruction i = {operation, target * words, a * words, b * words, 0, 0};
    f->player.stepper(&f->player, f->list, f->count, &i, &i + 1);
}

static int64_t greatest_exponent(const Functions *f, int name)
{
    int64_t greatest = ZERO_EXPONENT;
    for (int g = 0; g < f->count; g++)
        for (int lane = 0; lane < LANES; lane++) {
            const int64_t exponent = (int64_t)*LANE(slot(f, g, name) + EXPONENT, lane);
            greatest = exponent > greatest ? exponent : greatest;
        }
    return greatest;
}

/* The terms in the powers of r, from r^0 or r^1 on. */
static void power_series(Functions *f, int sum, int r, Terms terms)
{
    const int words = f->player.words, z = terms.stride == 2 ? Z : r;
    if (z == Z) op(f, MUL, Z, r, r);
    sum_terms(f->coefficients, terms, f->list, f->count, sum * words, z * words, -greatest_exponent(f, r),
              f->job.limbs);
    if (terms.first) op(f, MUL, sum, sum, r);
}

INLINE int64_t nearest(double x) { return (int64_t)(x + (x < 0 ? -0.5 : 0.5)); }

/* Chooses the table's point for one lane. Returns false if the argument is out of the ordinary. */
static bool choose_anchor(Functions *f, Elementary function, int g, int lane)
{
    Lane *const words = LANE(slot(f, g, X), lane);
    const int64_t exponent = (int64_t)words[EXPONENT];
    const double mantissa = (double)(int64_t)words[LIMBS * LANES] * (words[SIGN * LANES] ? -0x1p-52 : 0x1p-52);
    const int shift = exponent > 60 ? 120 : exponent < -60 ? 0 : (int)exponent + 60;
    const double x = exponent < -60 ? 0 : mantissa * 0x1p-60 * (double)((unsigned __int128)1 << shift);
    if (function <= COS) {
        const int64_t k = exponent > 10 ? 0 : nearest(x * (function >= SIN ? 40.74366543152521 : 92.33248261689366));
        put_double(f, g, lane, P, (double)k);
        if (function < SIN) put_anchor(f, g, lane, T, POWERS + (k & 63), k >> 6, false);
        for (int name = T; function >= SIN && name <= U; name++) {
            const int64_t j = k + 64 * (name - T + (function == COS));
            put_anchor(f, g, lane, name, SINES + (j & 64 ? 64 - (j & 63) : j & 63), 0, j & 128);
        }
        return exponent <= 10;
    }
    if (function == ATAN) {
        const int64_t p = x < 1 ? nearest(64 * x) : 64, q = x < 1 ? 64 : nearest(64 / x);
        put_double(f, g, lane, P, (double)p), put_double(f, g, lane, Q, (double)q);
        put_anchor(f, g, lane, T, ANGLES + p + 64 - q, 0, false);
        return true;
    }
    /* The number is m 2^e, with m from 3/4 to 3/2. */
    const bool is_ordinary = function == LOG ? mantissa > 0 : 1 + x > 0x1p-20 && exponent < 40;
    int own = 0;
    double m = is_ordinary ? frexp(function == LOG ? mantissa : 1 + x, &own) : 1;
    const int64_t e = is_ordinary ? own + (function == LOG ? exponent : 0) - (m < 0.75) : 0;
    const int64_t j = nearest(m < 0.75 ? 128 * m : 64 * m);
    if (is_ordinary) words[EXPONENT] -= e;
    else put_double(f, g, lane, X, function == LOG);
    put_double(f, g, lane, P, (function == LOG ? 0 : ldexp(1, (int)-e)) - j / 64.0);
    put_double(f, g, lane, Q, j / 32.0), put_double(f, g, lane, U, (double)e);
    put_anchor(f, g, lane, T, LOGARITHMS + j - 48, 0, false);
    return is_ordinary;
}

/* R = X - P times a constant over 2^shift. */
static int reduced(Functions *f, int constant, int shift)
{
    spread_anchor(f, UNIT, constant, -shift, f->count);
    op(f, MUL, R, UNIT, P), op(f, SUB, R, X, R);
    return R;
}

static void exponential(Functions *f, Elementary function, bool is_small)
{
    power_series(f, S, is_small ? X : reduced(f, LOG_OF_2, 6), (Terms){INVERSE_FACTORIALS, 1, 1, false});
    const bool less_one = function != EXP && function != COSH;
    if (!is_small) op(f, MUL, S, S, T);
    if (!is_small && less_one) op(f, SUB, T, T, ONE);
    if (!is_small || !less_one) op(f, ADD, S, S, is_small ? ONE : T);
    if (function == TANH) op(f, ADD, C, S, TWO), op(f, DIV, S, S, C);
    if (function == SINH) op(f, ADD, C, S, ONE), op(f, DIV, C, S, C);
    if (function == COSH) op(f, RECIPROCAL, C, S, S);
    if (function == SINH || function == COSH) op(f, ADD, S, S, C), op(f, MUL, S, S, HALF);
}

static void circular(Functions *f, Elementary function, bool is_small)
{
    const int r = is_small ? X : reduced(f, PI, 7);
    power_series(f, S, r, (Terms){INVERSE_FACTORIALS, !is_small || function == SIN, 2, true});
    if (is_small) return;
    power_series(f, C, r, (Terms){INVERSE_FACTORIALS, 0, 2, true});
    op(f, MUL, S, S, U), op(f, MUL, C, C, T), op(f, ADD, S, S, C);
}

static void arctangent(Functions *f, bool is_small)
{
    if (!is_small) {
        op(f, MUL, R, X, Q), op(f, SUB, R, R, P);
        op(f, MUL, C, X, P), op(f, ADD, C, C, Q), op(f, DIV, R, R, C);
    }
    power_series(f, S, is_small ? X : R, (Terms){INVERSES, 1, 2, true});
    if (!is_small) op(f, ADD, S, S, T);
}

/* log(m/c) = 2 atanh((m - c)/(m + c)). */
static void logarithm(Functions *f, bool is_small)
{
    if (!is_small) op(f, ADD, X, X, P);
    op(f, ADD, C, X, is_small ? TWO : Q), op(f, DIV, R, X, C);
    power_series(f, S, R, (Terms){INVERSES, 1, 2, false});
    op(f, ADD, S, S, S);
    if (is_small) return;
    spread_anchor(f, UNIT, LOG_OF_2, 0, f->count);
    op(f, MUL, U, UNIT, U), op(f, ADD, T, T, U), op(f, ADD, S, S, T);
}

/* Leaves 1/(2 sqrt m) in so many limbs of y, a few units too small, from its first limb. With b = 2my, a Newton
 * step for the root is half of one for 1/(2b). The margin makes up for what b lacks. */
static void refine_root(Word *y, int want, const Word *m)
{
    const int have = halved(want);
    if (have > 1) refine_root(y, have, m);
    Word b[MAX_SERIES_LIMBS], sum[MAX_SERIES_LIMBS];
    looped_columns(b, m, want, y, have, 0, want - 1);
    for (int i = 0; i < want; i++) b[i] += b[i], sum[i] = i < have ? y[i] : all(0);
    b[want - 1] += all(4 * have + 4);
    carry(b, want - 1);
    refine(y, have, want, b, want, false);
    for (int i = 0; i < want; i++) sum[i] += y[i];
    carry(sum, want - 1);
    shift_right(y, sum, all(1), want);
}

/* Of m 2^e, with an even e and m from 1/4 to 1. */
static void square_root(Word *s, const Word *x, int L)
{
    Word m[MAX_SERIES_LIMBS + 1], y[MAX_SERIES_LIMBS + 1], root[MAX_SERIES_LIMBS + 2];
    const Word odd = x[EXPONENT] & all(1), half = ((x[EXPONENT] + odd + all(1 << 28)) >> 1) - all(1 << 27);
    shift_right(m, x + LIMBS, odd, L);
    for (int lane = 0; lane < LANES; lane++)
        *LANE(y, lane) = (uint64_t)(int64_t)(0x1p77 / sqrt((double)(int64_t)(*LANE(m, lane) + 1))) - 4;
    refine_root(y, L, m);
    looped_columns(root, m, L, y, L, 0, L);
    for (int i = 0; i <= L; i++) root[i] += root[i];
    store(s, root, half - normalise_product(root, L), all(0), L);
}

static void free_functions(Functions *f)
{
    if (f) free(f->groups[0].slots), free(f->coefficients), free(f->player.operands);
    free(f);
}

/* Returns NULL if memory has run out. */
static Functions *new_functions(const Player *player)
{
    Functions *const f = aligned_alloc(sizeof(Word), sizeof *f);
    if (!f) return NULL;
    const int words = player->words + 1;
    *f = (Functions){.job = {.bits = player->job->bits + LIMB_BITS, .limbs = player->job->limbs + 1}};
    f->player = (Player){.job = &f->job, .stepper = stepper_for(f->job.limbs), .words = words,
                         .caller_mode = player->caller_mode};
    f->player.operands = new_reals(3, f->job.bits);
    if ((f->coefficients = malloc(sizeof *f->coefficients))) f->coefficients->known[0] = f->coefficients->known[1] = 0;
    Word *const memory = f->groups[0].slots =
        aligned_alloc(sizeof(Word), MOST_TOGETHER * FUNCTION_SLOTS * words * sizeof(Word));
    if (!memory || !f->coefficients || !f->player.operands) return free_functions(f), NULL;
    for (int g = 0; g < MOST_TOGETHER; g++)
        *(f->list[g] = &f->groups[g]) =
            (Group){.live = all(~UINT64_C(0)), .slots = memory + g * FUNCTION_SLOTS * words};
    for (int name = HALF; name <= TWO; name++) spread_anchor(f, name, POWERS, name - ONE, MOST_TOGETHER);
    return f;
}

/* Copies the arguments to X, a harmless one for each lane that is idle or has none. Returns those that have. */
static Mask take_arguments(Functions *f, Elementary function, int g, const Word *a, Word further_limb, Word live)
{
    Word *const x = slot(f, g, X);
    const Mask usable = has_bit(live, 63) & less(magnitude(a[EXPONENT]), all(1 << 27));
    const bool by_size = (function >= SINH && function <= TANH) || function == ATAN;
    x[EXPONENT] = pick(usable, a[EXPONENT] + all(function == TANH), all(function == LOG ? 1 : -1000));
    x[SIGN] = by_size ? all(0) : pick(usable, a[SIGN], all(0));
    for (int word = LIMBS; word < f->player.words - 1; word++)
        x[word] = pick(usable, a[word], all(word == LIMBS ? TOP_BIT : 0));
    x[f->player.words - 1] = pick(usable, further_limb, all(0));
    return usable;
}

/* Rounds S in the lanes that are `good` and sure to round right. Returns those. The target may be `a`. */
static Mask give_results(Functions *f, Elementary function, int g, Word *target, const Word *a, Mask good, bool noisy)
{
    const int L = f->job.limbs - 1;
    Word *const s = slot(f, g, S), *const rounded = slot(f, g, C);
    const Word guard = s[LIMBS + L] - all(TOP_BIT);
    const Word sign = function == SINH || function == TANH || function == ATAN ? a[SIGN] : s[SIGN];
    good &= less(all(FUNCTION_ERROR), magnitude(guard)) & less(magnitude(s[EXPONENT]), all(1 << 28));
    if (function == SQRT) good &= ~has_bit(a[SIGN], 0);
    if (function == SIN || function == COS) good &= less(a[EXPONENT] - s[EXPONENT], all(SINE_LOSS));
    const Word nobody = all(0);
    store_rounded(rounded, s + LIMBS, s[EXPONENT], sign, all(noisy), &nobody, L);
    for (int word = 0; word < LIMBS + L; word++) target[word] = pick(good, rounded[word], target[word]);
    return good;
}

/* Returns false, having done nothing, if the function or the precision is not for the lanes. */
static bool call_on_lanes(Player *player, Group *const *groups, int count, const Instruction *i)
{
    const Elementary function = i->c < bound_functions ? elementary[i->c] : NOT_ON_LANES;
    if (!function || player->job->limbs > MAX_FUNCTION_LIMBS) return false;
    if (!player->functions && !(player->functions = new_functions(player))) return false;
    Functions *const f = player->functions;
    Mask good[MOST_TOGETHER];
    f->count = count;
    const bool noisy = player->job->noisy;
    Word streams[MOST_TOGETHER]; /* as they are after the call */
    for (int g = 0; g < count; g++) {
        const Word *const a = groups[g]->slots + i->a;
        const Mask draws = has_bit(inexact(a, player->job->limbs) & all(noisy), 0);
        Word next = groups[g]->notes[STREAM];
        ADVANCE_STREAM(next);
        streams[g] = pick(draws, next, groups[g]->notes[STREAM]);
        good[g] = take_arguments(f, function, g, a, pick(draws, RANDOM_LIMB(next), all(0)), groups[g]->live);
    }
    const bool is_small = function != LOG && greatest_exponent(f, X) <= SMALL;
    for (int g = 0; g < count && !is_small && function != SQRT; g++) {
        Word ordinary;
        for (int lane = 0; lane < LANES; lane++) {
            *LANE(&ordinary, lane) = choose_anchor(f, function, g, lane);
            if (!*LANE(&ordinary, lane) && function <= COS) put_double(f, g, lane, X, 0);
        }
        good[g] &= has_bit(ordinary, 0);
    }

    if (function <= TANH) exponential(f, function, is_small);
    else if (function <= COS) circular(f, function, is_small);
    else if (function == ATAN) arctangent(f, is_small);
    else if (function != SQRT) logarithm(f, is_small);
    else for (int g = 0; g < count; g++) square_root(slot(f, g, S), slot(f, g, X), f->job.limbs);

    for (int g = 0; g < count; g++) {
        Group *const group = groups[g];
        const Word live = group->live;
        const Mask done = give_results(f, function, g, group->slots + i->target, group->slots + i->a, good[g], noisy);
        group->notes[STREAM] = pick(done, streams[g], group->notes[STREAM]);
        group->live = pick(done, all(0), live);
        if (live_lanes(group)) apply_on_mpfr(player, group, i);
        group->live = live;
    }
    return true;
}
