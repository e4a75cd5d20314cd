/* Plays the tape of a rounded run on the processor's own doubles, which hold all its numbers.
 *
 * A format of up to 25 bits gets the double's result rounded once more, which gives the same bits for a sum, a
 * product, a quotient and a square root (S. A. Figueroa, ACM SIGNUM Newsletter 30, 1995). Functions go to MPFR.
 * Each lane has a run. A tape with arrays has one run at a time, and the lanes go along the arrays.
 */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "apply.h"
#include "rounded.h"

#pragma GCC diagnostic ignored "-Wpsabi" /* no vector crosses a call */
#define INLINED static inline __attribute__((always_inline))

#if defined(__x86_64__)
enum { WIDTH = 4 };
#else
enum { WIDTH = 2 };
#endif
enum { VALUES_AT_ONCE = 8 };
enum { CHUNK = 128, MOST_LANES = 64, MOST_DOUBLES = 1 << 20, DOUBLE_BITS = 53, HIGHEST_POWER = 64 };

typedef double Vector __attribute__((vector_size(8 * WIDTH), aligned(8), may_alias));
typedef int64_t Bits __attribute__((vector_size(8 * WIDTH), aligned(8), may_alias));
typedef uint64_t Mask; /* of lanes */

#define SIGN_BIT INT64_MIN
#define EXPONENT_BITS (INT64_C(0x7FF) << 52)

static uint64_t bits_of(double x) { return (union { double x; uint64_t bits; }){x}.bits; }
static double of_bits(uint64_t bits) { return (union { uint64_t bits; double x; }){bits}.x; }
static double power_of_two(int exponent) { return of_bits((uint64_t)(1023 + exponent) << 52); }

/* Of a format that is shorter than a double. */
typedef struct {
    double least, beyond, shift;
} Range;

INLINED Range range_of(Format format)
{
    const int half = 1 << (format.width - 1);
    return (Range){power_of_two(2 - half), power_of_two(half), power_of_two(DOUBLE_BITS - format.bits)};
}

INLINED Vector all(double x) { return x - (Vector){0}; }
INLINED Vector either(Bits flag, Vector yes, Vector no) { return (Vector)((flag & (Bits)yes) | (~flag & (Bits)no)); }
INLINED Vector magnitude(Vector x) { return (Vector)((Bits)x & ~SIGN_BIT); }
INLINED Vector flag_of(Bits holds) { return (Vector)(holds & (Bits)all(1)); }

/* Beside a larger number, x has the last place of the format. */
INLINED Vector shortened(Vector x, Range range)
{
    Vector unit = (Vector)((Bits)x & EXPONENT_BITS);
    unit = either((Bits)(unit < range.least), all(range.least), unit);
    unit = either((Bits)(unit > range.beyond), all(range.beyond), unit) * range.shift;
    Vector y = (magnitude(x) + unit) - unit;
    y = either((Bits)(y >= range.beyond), all(INFINITY), y);
    return (Vector)((Bits)y | ((Bits)x & SIGN_BIT));
}

/* The upper half of the digits (Veltkamp), so that products of halves are exact. */
INLINED Vector upper(Vector x) { return x * 0x1.0000002p27 - (x * 0x1.0000002p27 - x); }

/* A small whole power from pairs of doubles, where those decide how it rounds. Elsewhere NaN. */
INLINED Vector whole_power(Vector x, Vector exponents, Format format)
{
    const double exponent = exponents[0];
    if (!(exponent >= 2 && exponent <= HIGHEST_POWER) || exponent != (int)exponent) return all(NAN);
    const Vector x1 = upper(x), x2 = x - x1;
    Vector high = x, low = all(0);
    for (int left = (int)exponent - 1; left > 0; left--) {
        const Vector h1 = upper(high), h2 = high - h1, product = high * x;
        const Vector rest = (((h1 * x1 - product) + h1 * x2 + h2 * x1) + h2 * x2) + low * x;
        high = product + rest, low = rest - (high - product);
    }
    Bits is_sure = (Bits)(magnitude(high) > 0x1p-900) & (Bits)(magnitude(high) < 0x1p900) & (Bits)(exponents == exponent);
    if (format.bits == DOUBLE_BITS) return either(is_sure & (Bits)(high + low * (1 + 0x1p-30) == high), high, all(NAN));
    const Vector below = shortened(high * (1 - 0x1p-50), range_of(format));
    return either(is_sure & (Bits)(shortened(high * (1 + 0x1p-50), range_of(format)) == below), below, all(NAN));
}

INLINED bool is_all(Bits flags)
{
    for (int k = 1; k < WIDTH; k++) flags[0] &= flags[k];
    return flags[0];
}

/* So many results, up to a multiple of WIDTH. Returns whether all are finite. A CALL has its values in `x`. */
INLINED bool operate(const Instruction *i, bool is_short, int count, double *x, const double *const operands[3])
{
#define EACH(value) \
    _Pragma("GCC unroll 4") \
    for (int k = 0; k < count; k += WIDTH) { \
        const Vector a = *(const Vector *)(first + k), b = *(const Vector *)(second + k), y = value; \
        (void)a, (void)b; \
        const Vector result = *(Vector *)(x + k) = is_short ? shortened(y, range) : y; \
        lost |= (Bits)(result - result); /* 0 or NaN */ \
    } \
    break
    const double *const first = operands[0], *const second = operands[1], *const third = operands[2];
    const Range range = is_short ? range_of(format_of(i->fault)) : (Range){0, 0, 0};
    const bool or_equal = i->c;
    Bits lost = {0};
    switch (i->op) {
    case ADD: EACH(a + b);
    case SUB: EACH(a - b);
    case MUL: EACH(a * b);
    case DIV: EACH(a / b);
    case RECIPROCAL: EACH(1 / a);
    case COPY: EACH(a);
    case NEGATE: EACH(-a);
    case ABS: EACH(magnitude(a));
    case LARGER: EACH(flag_of((Bits)(b == b) & ~(Bits)(magnitude(a) <= magnitude(b))));
    case LESS: EACH(flag_of(or_equal ? (Bits)(a <= b) : (Bits)(a < b)));
    case PICK: EACH(either((Bits)(a != 0), b, *(const Vector *)(third + k)));
    case REQUIRE: EACH(either((Bits)(a != 0), b, all(NAN)));
    case POWER: EACH(whole_power(a, b, format_of(i->fault)));
    case CALL: EACH(*(const Vector *)(x + k));
    }
    return is_all((Bits)((Vector)lost == 0));
}

/* As `into_history` has them, of so many lanes. `tops` gains their exponents, with those of 0 and NaN as in words. */
INLINED void digits_of(int count, const double *x, uint64_t *mantissas, int64_t *exponents, int64_t *tops)
{
    typedef uint64_t Unsigned __attribute__((vector_size(8 * WIDTH), aligned(8)));
    for (int k = 0; k < count; k += WIDTH) {
        const Vector given = *(const Vector *)(x + k), size = magnitude(given);
        const Bits is_subnormal = (Bits)(size < 0x1p-1022), is_finite = (Bits)(size < INFINITY);
        const Bits bits = (Bits)(given * either(is_subnormal, all(0x1p64), all(1)));
        const Bits is_regular = is_finite & (Bits)(size > 0);
        const Bits exponent = (Bits)((Unsigned)(bits & EXPONENT_BITS) >> 52) - 1022 - (is_subnormal & 64);
        const Bits digits = (bits & ~(EXPONENT_BITS | 1)) | INT64_C(1022) << 52;
        *(Bits *)(mantissas + k) = (is_regular & digits) | (~is_finite & (int64_t)NAN_DIGITS);
        *(Bits *)(exponents + k) = (is_regular & exponent) | (~is_regular & WIDE_ZERO_EXPONENT);
        const Bits top = (is_regular & exponent) | (~is_finite & NAN_EXPONENT) | ((Bits)(size == 0) & ZERO_EXPONENT);
        const Bits before = *(Bits *)(tops + k), is_higher = (Bits)(top > before);
        *(Bits *)(tops + k) = (is_higher & top) | (~is_higher & before);
    }
}

/* The lanes whose top is at the floor or beyond the ceiling. */
INLINED Mask outside(int count, const int64_t *tops, int64_t floor, int64_t ceiling)
{
    Mask found = 0;
    for (int k = 0; k < count; k += WIDTH) {
        const Bits top = *(const Bits *)(tops + k), is_inside = (Bits)(top > floor) & ~(Bits)(top > ceiling);
        if (__builtin_expect(!is_all(is_inside), 0))
            for (int i = 0; i < WIDTH; i++) found |= (Mask)!is_inside[i] << (k + i);
    }
    return found;
}

/* What is compiled for each kind of processor. */
typedef struct {
    bool (*operate)(const Instruction *i, int count, double *x, const double *const operands[3]);
    void (*digits_of)(int count, const double *x, uint64_t *mantissas, int64_t *exponents, int64_t *tops);
    Mask (*outside)(int count, const int64_t *tops, int64_t floor, int64_t ceiling);
} Kernels;

#define KERNELS(name, attributes) \
    attributes static bool operate_##name(const Instruction *i, int count, double *x, const double *const operands[3]) \
    { \
        const int bits = format_of(i->fault).bits; \
        const bool is_short = bits && bits < DOUBLE_BITS && i->op != REQUIRE; \
        return is_short ? operate(i, true, count, x, operands) : operate(i, false, count, x, operands); \
    } \
    attributes static void digits_##name(int count, const double *x, uint64_t *digits, int64_t *sizes, int64_t *tops) \
    { \
        digits_of(count, x, digits, sizes, tops); \
    } \
    attributes static Mask outside_##name(int count, const int64_t *tops, int64_t floor, int64_t ceiling) \
    { \
        return outside(count, tops, floor, ceiling); \
    } \
    static const Kernels name = {operate_##name, digits_##name, outside_##name};

KERNELS(ON_ANY_PROCESSOR, )
#if defined(__x86_64__)
KERNELS(ON_AVX2, __attribute__((target("avx2"))))
#endif

typedef struct {
    const Job *job;
    Kernels kernels;
    double *slots; /* each with its lanes side by side */
    int lanes;
    int8_t faults[MOST_LANES];
    Real *reals; /* two operands, a result, and the room of `apply_rounded` */
} Player;

static void to_words(uint64_t *words, double x)
{
    const bool is_subnormal = fabs(x) < 0x1p-1022;
    const uint64_t bits = bits_of(is_subnormal ? x * 0x1p64 : x), digits = (bits & LIMB_MASK) | (LIMB_MASK + 1);
    const bool is_regular = x != 0 && isfinite(x);
    const int64_t exponent = (int64_t)(bits >> 52 & 0x7FF) - 1022 - 64 * is_subnormal;
    words[EXPONENT] = is_regular ? exponent : x == 0 ? ZERO_EXPONENT : NAN_EXPONENT;
    words[SIGN] = isfinite(x) && bits >> 63;
    words[LIMBS] = is_regular ? digits >> 1 : 0;
    words[LIMBS + 1] = is_regular ? (digits & 1) << (LIMB_BITS - 1) : 0;
}

static double of_words(const uint64_t *words)
{
    const int64_t exponent = (int64_t)words[EXPONENT];
    if (exponent > MAX_EXPONENT) return NAN;
    const double digits = (double)(int64_t)(words[LIMBS] << 1 | words[LIMBS + 1] >> (LIMB_BITS - 1));
    const int64_t shift = exponent - DOUBLE_BITS;
    const double size = shift >= -1022 && shift <= 1023 ? digits * power_of_two((int)shift)
                        : exponent < MIN_EXPONENT       ? 0
                                                        : ldexp(digits, (int)shift);
    return words[SIGN] ? -size : size;
}

static double by_mpfr(Player *player, const Instruction *i, double a, double b)
{
    Real *const reals = player->reals;
    uint64_t words[LIMBS + 2];
    for (int k = 0; k < 2; k++) {
        const double x = k ? b : a;
        to_words(words, x), read_words(&reals[k], words, 1, 2);
        if (isinf(x)) reals[k].exponent = REAL_INFINITY, reals[k].sign = x < 0 ? -1 : 1;
    }
    apply_rounded(i, &reals[2], &reals[0], &reals[1], reals + 3);
    if (reals[2].exponent == REAL_INFINITY) return reals[2].sign * (double)INFINITY;
    return write_words(words, 1, 2, &reals[2]), of_words(words);
}

static bool is_watched(const Player *player, Mask active, int k) { return player->lanes == 1 || active >> k & 1; }

/* Whether `compute` needs the operands after it has written the results. */
static bool looks_back(int op) { return op == DIV || op == RECIPROCAL || op == POWER || op == CALL || op == REQUIRE; }

/* Up to CHUNK results, which are those of the `active` lanes or of one run. */
static void compute(Player *player, const Instruction *i, int count, double *x, const double *const operands[3],
                    Mask active)
{
    const double *const a = operands[0], *const b = operands[1];
    if (i->op == CALL) {
        const bool is_root = i->c < bound_functions && elementary[i->c] == SQRT;
        for (int k = 0; k < count; k++)
            x[k] = !is_watched(player, active, k) ? 0 : is_root ? sqrt(a[k]) : by_mpfr(player, i, a[k], b[k]);
        for (int k = count; k % WIDTH; k++) x[k] = 0;
    }
    if (player->kernels.operate(i, count, x, operands) || i->fault < FAULTS_IN_MARK) return;
    const int fault = fault_of(i->fault);
    for (int k = 0; k < count; k++) {
        if (isfinite(x[k]) || !is_watched(player, active, k)) continue;
        if (i->op == POWER && isnan(x[k])) x[k] = by_mpfr(player, i, a[k], b[k]);
        int8_t *const first = &player->faults[player->lanes > 1 ? k : 0];
        if (*first || isfinite(x[k]) || (i->op == REQUIRE && a[k] != 0)) continue;
        *first = isnan(x[k]) ? fault : fault_of_infinity(i->op, fault, a[k] == 0, fabs(a[k]) == 1, b[k] == 0);
    }
}

/* The entries of a view in a row, and as many more as fill a vector. */
static const double *gathered(const Player *player, const View *view, ptrdiff_t first, int count, double *room)
{
    const double *const from = player->slots + first;
    const ptrdiff_t stride = view->strides[2];
    if (stride == 1 && count % WIDTH == 0) return from;
    if (stride == 1) memcpy(room, from, count * sizeof *room);
    else for (int k = 0; k < count; k++) room[k] = from[k * stride];
    for (int k = count; k % WIDTH; k++) room[k] = *from;
    return room;
}

static ptrdiff_t place_in(const View *view, ptrdiff_t i, ptrdiff_t j, ptrdiff_t k)
{
    return view->first + i * view->strides[0] + j * view->strides[1] + k * view->strides[2];
}

/* A sum that stays in one place takes its terms one after the other. */
static void accumulate(Player *player, const Instruction *add, double *total, const double *terms, int count)
{
    const Format format = format_of(add->fault);
    if (format.bits == DOUBLE_BITS) for (int k = 0; k < count; k++) *total += terms[k];
    else for (int k = 0; k < count; k++) *total = shortened(all(*total + terms[k]), range_of(format))[0];
    if (!isfinite(*total) && !player->faults[0]) player->faults[0] = fault_of(add->fault);
}

static void play_by_entries(void *self, const Part *part, const Instruction *head)
{
    Player *const player = self;
    const bool adds = part->op == ACCUMULATE;
    const Instruction one = {adds ? MUL : part->op, 0, 0, 0, part->c.first, head->fault};
    const Instruction add = {ADD, 0, 0, 0, 0, head->fault};
    const View *const views[3] = {&part->a, &part->b, &part->c};
    const ptrdiff_t stride = part->target.strides[2];
    double rooms[3][CHUNK], results[2][CHUNK];
    for (int i = 0; i < part->counts[0]; i++)
        for (int j = 0; j < part->counts[1]; j++)
            for (int k = 0; k < part->counts[2]; k += CHUNK) {
                const int count = part->counts[2] - k < CHUNK ? part->counts[2] - k : CHUNK;
                const ptrdiff_t place = place_in(&part->target, i, j, k);
                const double *operands[3] = {0};
                for (int v = 0; v < 2 + (part->op == PICK); v++)
                    operands[v] = gathered(player, views[v], place_in(views[v], i, j, k), count, rooms[v]);
                compute(player, &one, count, results[0], operands, 1);
                if (adds && !stride) {
                    accumulate(player, &add, player->slots + place, results[0], count);
                    continue;
                }
                if (adds) {
                    operands[0] = gathered(player, &part->target, place, count, rooms[0]), operands[1] = results[0];
                    compute(player, &add, count, results[1], operands, 1);
                }
                if (stride == 1) memcpy(player->slots + place, results[adds], count * sizeof(double));
                else for (int m = 0; m < count; m++) player->slots[place + m * stride] = results[adds][m];
            }
}

static double at(void *self, int slot) { return ((Player *)self)->slots[slot]; }
static bool is_larger(void *self, int a, int b) { return fabs(at(self, a)) > fabs(at(self, b)); }
static bool is_zero(void *self, int a) { return at(self, a) == 0; }
static bool is_finite(void *self, int a) { return isfinite(at(self, a)); }
static int64_t index_at(void *self, int a) { return (int64_t)bits_of(at(self, a)); }
static void set_index(void *self, int a, int index) { ((Player *)self)->slots[a] = of_bits(index); }

static Mask lanes_where(const Player *player, int slot, bool wanted)
{
    Mask mask = 0;
    for (int k = 0; k < player->lanes; k++) mask |= (Mask)((player->slots[slot * player->lanes + k] != 0) == wanted) << k;
    return mask;
}

static void play_code(Player *player, const Instruction *i, const Instruction *end, Mask active)
{
    const ptrdiff_t lanes = player->lanes;
    double *const slots = player->slots, results[MOST_LANES];
    for (; i < end; i++) {
        if (heads_block(i)) {
            Mask inside = active;
            for (int left = i->op == LOOP ? i->b : 1; left > 0; left--) {
                if (!(inside &= lanes_where(player, i->a, i->op == LOOP || i->b))) break;
                play_code(player, i + 1, i + 1 + i->c, inside);
            }
            i += i->c;
        } else if (i->op == ARRAY) {
            const Part *const part = player->job->parts + i->c;
            const Lines lines = {player, play_by_entries, is_larger, is_zero, is_finite, index_at, set_index};
            if (part->op <= ACCUMULATE) play_by_entries(player, part, i);
            else play_rounded_elimination(&lines, part, i);
        } else {
            const double *const operands[3] = {slots + i->a * lanes, slots + i->b * lanes,
                                               slots + (i->op == PICK) * i->c * lanes};
            double *const target = slots + i->target * lanes;
            const bool is_apart = lanes < WIDTH || (looks_back(i->op) && (i->target == i->a || i->target == i->b));
            compute(player, i, (int)lanes, is_apart ? results : target, operands, active);
            if (is_apart) memcpy(target, results, lanes * sizeof *slots);
        }
    }
}

/* Some values of a step, as the history has them. */
typedef struct {
    uint64_t mantissas[VALUES_AT_ONCE][MOST_LANES];
    int64_t exponents[VALUES_AT_ONCE][MOST_LANES];
} Digits;

/* Lane by lane, as a run's values share their lines of the cache. */
static void write_history(const Job *job, const Digits *digits, ptrdiff_t first, int count, const ptrdiff_t *entries,
                          Mask active)
{
    uint64_t *const all_mantissas = job->mantissas + first;
    int32_t *const all_exponents = job->exponents + first;
    for (; active; active &= active - 1) {
        const int k = __builtin_ctzll(active);
        uint64_t *const mantissas = all_mantissas + entries[k];
        int32_t *const exponents = all_exponents + entries[k];
        _Pragma("GCC unroll 8") for (int i = 0; i < VALUES_AT_ONCE; i++)
            if (i < count) mantissas[i] = digits->mantissas[i][k];
        _Pragma("GCC unroll 8") for (int i = 0; i < VALUES_AT_ONCE; i++)
            if (i < count) exponents[i] = (int32_t)digits->exponents[i][k];
    }
}

/* Writes each lane's history from its entry on. Returns the lanes that have reached a floor or the ceiling. */
static Mask observe(const Player *player, const ptrdiff_t *entries, Mask active)
{
    const Job *const job = player->job;
    const int lanes = player->lanes;
    Digits digits;
    int64_t tops[MOST_LANES];
    Mask arrived = 0;
    for (ptrdiff_t value = 0, vector = 0; value < job->observed_count; vector++) {
        const bool has_floor = vector < WATCHED && job->n;
        for (int k = 0; k < MOST_LANES; k++) tops[k] = ZERO_EXPONENT;
        for (const ptrdiff_t end = has_floor ? value + job->n : job->observed_count; value < end; value++) {
            const double *const x = player->slots + (ptrdiff_t)job->observed[value] * lanes;
            const int i = value % VALUES_AT_ONCE;
            player->kernels.digits_of(lanes, x, digits.mantissas[i], digits.exponents[i], tops);
            if (i + 1 == VALUES_AT_ONCE || value + 1 == job->observed_count)
                write_history(job, &digits, value - i, i + 1, entries, active);
        }
        if (has_floor)
            arrived |= player->kernels.outside(lanes, tops, job->floors[vector], vector < 2 ? job->ceiling : INT64_MAX);
    }
    return arrived;
}

/* The lanes whose own state is not finite. */
static Mask unsound(Player *player)
{
    double copy[MOST_LANES];
    Mask found = 0;
    for (ptrdiff_t i = 0; i < player->job->own; i++) {
        const double *const x = player->slots + i * player->lanes, *const operands[3] = {x, x, x};
        if (player->kernels.operate(&(Instruction){.op = COPY}, player->lanes, copy, operands)) continue;
        for (int k = 0; k < player->lanes; k++) found |= (Mask)!isfinite(x[k]) << k;
    }
    return found;
}

/* A number that the steps only hand on keeps any further digits. */
static void store(const Job *job, const double *slots, ptrdiff_t lanes, ptrdiff_t place)
{
    for (ptrdiff_t i = 0; i < job->outputs; i++) {
        uint64_t *const words = (uint64_t *)state_of(job, place, i);
        if (i < job->inputs && bits_of(of_words(words)) == bits_of(slots[i * lanes])) continue;
        to_words(words, slots[i * lanes]);
        memset(words + LIMBS + 2, 0, (job->limbs - 2) * sizeof *words);
    }
}

static void play_runs(Player *player)
{
    const Job *const job = player->job;
    const ptrdiff_t lanes = player->lanes;
    ptrdiff_t next = 0, places[MOST_LANES], columns[MOST_LANES], firsts[MOST_LANES], entries[MOST_LANES];
    int64_t budgets[MOST_LANES];
    for (Mask active = 0; active || next < job->count;) {
        for (int k = 0; k < lanes && next < job->count; k++) {
            if (active >> k & 1) continue;
            for (ptrdiff_t i = 0; i < job->inputs; i++)
                player->slots[i * lanes + k] = of_words((const uint64_t *)state_of(job, next, i));
            columns[k] = job->columns[next] % job->remembered, firsts[k] = history_of(job, next, 0);
            budgets[k] = job->steps[next], places[k] = next++;
            active |= (Mask)1 << k;
        }
        memset(player->faults, 0, sizeof player->faults);
        play_code(player, job->code, job->code + job->length, active);
        for (Mask left = active; left; left &= left - 1) {
            const int k = __builtin_ctzll(left);
            entries[k] = firsts[k] + columns[k] * job->observed_count;
            if (++columns[k] == job->remembered) columns[k] = 0;
            const ptrdiff_t ahead = firsts[k] + (columns[k] + 1) * job->observed_count - 1; /* of the next step */
            __builtin_prefetch(job->mantissas + ahead, 1), __builtin_prefetch(job->exponents + ahead, 1);
        }
        const Mask failed = unsound(player), stopped = failed | observe(player, entries, active);
        for (Mask left = active; left; left &= left - 1) {
            const int k = __builtin_ctzll(left);
            if (--budgets[k] && !(stopped >> k & 1)) continue;
            job->steps[places[k]] -= budgets[k];
            job->faults[places[k]] = !(failed >> k & 1) ? 0 : player->faults[k] ? player->faults[k] : DIVERGED;
            store(job, player->slots + k, lanes, places[k]);
            active &= ~((Mask)1 << k);
        }
    }
}

bool play_doubles(const Job *job)
{
    Player player = {job, ON_ANY_PROCESSOR, NULL, MOST_LANES, {0}, new_reals(3 + ROOM_REALS, ROOM_BITS(DOUBLE_BITS))};
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx2")) player.kernels = ON_AVX2;
#endif
    while (player.lanes > WIDTH && (player.lanes >= 2 * job->count || player.lanes * job->slots > MOST_DOUBLES))
        player.lanes /= 2;
    if (job->part_count) player.lanes = 1;
    player.slots = calloc(job->slots * player.lanes + WIDTH, sizeof(double)); /* a vector may begin at the last */
    const bool ready = player.slots && player.reals;
    for (int k = 0; ready && k < 3; k++) player.reals[k].precision = 2 * LIMB_BITS;
    for (ptrdiff_t i = 0; ready && i < job->constant_count; i++) {
        const double x = of_words((const uint64_t *)job->constants + i * (LIMBS + job->limbs));
        for (int k = 0; k < player.lanes; k++) player.slots[(job->first_constant + i) * player.lanes + k] = x;
    }
    if (ready) play_runs(&player);
    free(player.slots), free(player.reals);
    return ready;
}
