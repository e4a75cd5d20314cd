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
enum { CHUNK = 128, MOST_LANES = 32, MOST_DOUBLES = 1 << 20, DOUBLE_BITS = 53, HIGHEST_POWER = 64 };

typedef double Vector __attribute__((vector_size(8 * WIDTH), aligned(8), may_alias));
typedef int64_t Bits __attribute__((vector_size(8 * WIDTH), aligned(8)));
typedef uint32_t Mask; /* of lanes */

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

/* So many results, up to a multiple of WIDTH. Returns whether all are finite. */
INLINED bool operate(int op, int c, Format format, int count, double *x, const double *const operands[3])
{
#define EACH(value) \
    for (int k = 0; k < count; k += WIDTH) { \
        const Vector a = *(const Vector *)(first + k), b = *(const Vector *)(second + k); \
        (void)a, (void)b, *(Vector *)(x + k) = value; \
    } \
    break
    const double *const first = operands[0], *const second = operands[1], *const third = operands[2];
    switch (op) {
    case ADD: EACH(a + b);
    case SUB: EACH(a - b);
    case MUL: EACH(a * b);
    case DIV: EACH(a / b);
    case RECIPROCAL: EACH(1 / a);
    case COPY: EACH(a);
    case NEGATE: EACH(-a);
    case ABS: EACH(magnitude(a));
    case LARGER: EACH(flag_of((Bits)(b == b) & ~(Bits)(magnitude(a) <= magnitude(b))));
    case LESS: EACH(flag_of(c ? (Bits)(a <= b) : (Bits)(a < b)));
    case PICK: EACH(either((Bits)(a != 0), b, *(const Vector *)(third + k)));
    case REQUIRE: EACH(either((Bits)(a != 0), b, all(NAN)));
    }
    if (!format.bits) return true;
    if (format.bits < DOUBLE_BITS && op != REQUIRE) {
        const Range range = range_of(format);
        for (int k = 0; k < count; k += WIDTH) *(Vector *)(x + k) = shortened(*(Vector *)(x + k), range);
    }
    Bits is_finite = ~(Bits){0};
    for (int k = 0; k < count; k += WIDTH) is_finite &= (Bits)(magnitude(*(Vector *)(x + k)) < INFINITY);
    for (int k = 1; k < WIDTH; k++) is_finite[0] &= is_finite[k];
    return is_finite[0];
}

typedef bool Operate(int op, int c, Format format, int count, double *x, const double *const operands[3]);

static bool on_any_processor(int op, int c, Format format, int count, double *x, const double *const operands[3])
{
    return operate(op, c, format, count, x, operands);
}

#if defined(__x86_64__)
__attribute__((target("avx2"))) static bool on_avx2(int op, int c, Format format, int count, double *x,
                                                    const double *const operands[3])
{
    return operate(op, c, format, count, x, operands);
}
#endif

typedef struct {
    const Job *job;
    Operate *operate;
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
    const double size = exponent < MIN_EXPONENT ? 0 : ldexp(digits, (int)exponent - DOUBLE_BITS);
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

/* The upper half of the digits (Veltkamp), so that products of halves are exact. */
static double upper(double x) { return x * 0x1.0000002p27 - (x * 0x1.0000002p27 - x); }

/* A small whole power from a pair of doubles, if that decides how it rounds. Else NaN. */
static double whole_power(double x, double exponent, Format format)
{
    if (!(exponent >= 2 && exponent <= HIGHEST_POWER) || exponent != (int)exponent) return NAN;
    const double x1 = upper(x), x2 = x - x1;
    double high = x, low = 0;
    for (int left = (int)exponent - 1; left > 0; left--) {
        const double h1 = upper(high), h2 = high - h1, product = high * x;
        const double rest = (((h1 * x1 - product) + h1 * x2 + h2 * x1) + h2 * x2) + low * x;
        high = product + rest, low = rest - (high - product);
    }
    if (!(fabs(high) > 0x1p-900 && fabs(high) < 0x1p900)) return NAN;
    if (format.bits == DOUBLE_BITS) return high + low * (1 + 0x1p-30) == high ? high : NAN;
    const Vector ends = shortened((Vector){high * (1 - 0x1p-50), high * (1 + 0x1p-50)}, range_of(format));
    return ends[0] == ends[1] ? ends[0] : NAN;
}

static double function_of(Player *player, const Instruction *i, double a, double b)
{
    if (i->op == CALL && i->c < bound_functions && elementary[i->c] == SQRT) return sqrt(a);
    const double quick = i->op == POWER ? whole_power(a, b, format_of(i->fault)) : NAN;
    return isnan(quick) ? by_mpfr(player, i, a, b) : quick;
}

/* Up to CHUNK results, which lie apart from the operands. They are those of the `active` lanes, or of one run. */
static void compute(Player *player, const Instruction *i, int count, double *x, const double *const operands[3],
                    Mask active)
{
    const bool by_lanes = player->lanes > 1;
    const double *const a = operands[0], *const b = operands[1];
    if (i->op == CALL || i->op == POWER) {
        for (int k = 0; k < count; k++) x[k] = !by_lanes || active >> k & 1 ? function_of(player, i, a[k], b[k]) : 0;
        for (int k = count; k % WIDTH; k++) x[k] = 0;
    }
    const int fault = fault_of(i->fault);
    if (player->operate(i->op, i->c, format_of(i->fault), count, x, operands) || !fault) return;
    for (int k = 0; k < count; k++) {
        int8_t *const first = &player->faults[by_lanes ? k : 0];
        if (*first || isfinite(x[k]) || (by_lanes && !(active >> k & 1)) || (i->op == REQUIRE && a[k] != 0)) continue;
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
            compute(player, i, (int)lanes, results, operands, active);
            memcpy(slots + i->target * lanes, results, lanes * sizeof *slots);
        }
    }
}

/* As in play_mpfr.c. */
static bool observe(const Job *job, const double *slots, ptrdiff_t lanes, ptrdiff_t entry)
{
    bool arrived = false;
    for (ptrdiff_t value = 0, vector = 0; value < job->observed_count; vector++) {
        const bool is_watched = vector < WATCHED && job->n;
        int64_t top = ZERO_EXPONENT;
        for (const ptrdiff_t end = is_watched ? value + job->n : job->observed_count; value < end; value++, entry++) {
            uint64_t words[LIMBS + 2];
            to_words(words, slots[job->observed[value] * lanes]);
            const int64_t exponent = into_history(job, entry, words);
            if (exponent > top) top = exponent;
        }
        arrived |= is_watched && (top <= job->floors[vector] || (vector < 2 && top > job->ceiling));
    }
    return arrived;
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
    ptrdiff_t next = 0, places[MOST_LANES], columns[MOST_LANES];
    int64_t taken[MOST_LANES];
    for (Mask active = 0; active || next < job->count;) {
        for (int k = 0; k < lanes && next < job->count; k++) {
            if (active >> k & 1) continue;
            for (ptrdiff_t i = 0; i < job->inputs; i++)
                player->slots[i * lanes + k] = of_words((const uint64_t *)state_of(job, next, i));
            columns[k] = job->columns[next] % job->remembered, places[k] = next++, taken[k] = 0;
            active |= (Mask)1 << k;
        }
        memset(player->faults, 0, sizeof player->faults);
        play_code(player, job->code, job->code + job->length, active);
        for (int k = 0; k < lanes; k++) {
            if (!(active >> k & 1)) continue;
            const double *const slots = player->slots + k;
            bool is_sound = true;
            for (ptrdiff_t i = 0; i < job->own; i++) is_sound &= isfinite(slots[i * lanes]) != 0;
            const bool arrived = observe(job, slots, lanes, history_of(job, places[k], columns[k]));
            if (++columns[k] == job->remembered) columns[k] = 0;
            if (++taken[k] < job->steps[places[k]] && is_sound && !arrived) continue;
            job->steps[places[k]] = taken[k];
            job->faults[places[k]] = is_sound ? 0 : player->faults[k] ? player->faults[k] : DIVERGED;
            store(job, slots, lanes, places[k]);
            active &= ~((Mask)1 << k);
        }
    }
}

bool play_doubles(const Job *job)
{
    Player player = {job, on_any_processor, NULL, MOST_LANES, {0}, new_reals(3 + ROOM_REALS, ROOM_BITS(DOUBLE_BITS))};
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx2")) player.operate = on_avx2;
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
