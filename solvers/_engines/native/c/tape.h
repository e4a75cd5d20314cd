/* What Python hands to a player. The meaning of each field is in job.py, words.py and tape.py. */
#ifndef TAPE_H
#define TAPE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { ADD, SUB, MUL, DIV, RECIPROCAL, COPY, NEGATE, ABS, LARGER, PICK, POWER, CALL, LESS, REQUIRE, NOTE, IF, LOOP,
       ARRAY, OPERATIONS };
enum { MARGIN, EDGE, LARGE, KINDS_OF_NOTE = 4 };
enum { MARGINS, OUTSIDE, STREAM, NOTES };
enum { NOTE_BITS = 24, NOTE_OFFSET = 1 << 16, LEAST_WEIGHT = 1 << 12, MAX_NESTING = 200 };
enum { DIVERGED = 4 };
enum { WATCHED = 3 }; /* the vectors of n values that are observed first: F, u and the step */

/* The words of a number: its exponent, its sign, and then limbs from the most significant on. */
enum { EXPONENT, SIGN, LIMBS };
#define LIMB_BITS 52
#define LIMB_MASK ((UINT64_C(1) << LIMB_BITS) - 1)
#define TOP_BIT (UINT64_C(1) << (LIMB_BITS - 1))
#define MAX_LANE_LIMBS 400

#define ZERO_EXPONENT (-(INT64_C(1) << 40))
#define NAN_EXPONENT (INT64_C(1) << 50 | INT64_C(1) << 35)
#define MAX_EXPONENT ((INT64_C(1) << 30) - 1) /* the range of gmpy2's default context */
#define MIN_EXPONENT (-MAX_EXPONENT)

/* As `Note` in tape.py says, of one number or of lanes. */
#define NOTED_SIZE(exponent, first_limb) ((((exponent) - 2) << NOTE_BITS) + ((first_limb) >> (LIMB_BITS - 1 - NOTE_BITS)))
#define NOTED_ONE (UINT64_C(1) << NOTE_BITS)

typedef struct {
    int32_t op, target, a, b, c, fault;
} Instruction;

static inline bool heads_block(const Instruction *i) { return i->op == IF || i->op == LOOP; }

/* As in parts.py. */
enum { ACCUMULATE = 32, FACTOR, SOLVE, SOLVE_TRANSPOSED, LDU };
typedef struct {
    int32_t first, strides[3];
} View;
typedef struct {
    int32_t op, counts[3];
    View target, a, b, c;
} Part;

/* Numbers in a row, whose words lie `pitch` apart. */
typedef struct {
    uint64_t *words;
    ptrdiff_t pitch;
} Numbers;

/* Does a FACTOR or an LDU for one run, with lanes along the rows. The two arrays may be the same.
 * A FACTOR notes its pivots in `margins`. */
typedef struct Job Job;
typedef enum { DONE, FAILED, NO_MEMORY } Outcome;
typedef Outcome Eliminate(const Job *, const Part *, Numbers matrix, Numbers factors, uint64_t *margins);

struct Job {
    const Instruction *code;
    const Part *parts;
    Eliminate *eliminate;
    const int64_t *constants;
    const int32_t *observed;
    ptrdiff_t length, inputs, outputs, slots, first_constant, constant_count, observed_count, part_count, own;

    long bits;
    int limbs, noisy, is_rounded, n;
    int64_t floors[WATCHED], ceiling;

    int64_t *state;
    ptrdiff_t state_runs, state_width, state_words;
    uint64_t *notes;
    uint64_t *mantissas; /* the bits of doubles */
    int32_t *exponents;
    ptrdiff_t remembered;

    const int64_t *runs, *columns;
    int64_t *steps; /* the budgets going in, the steps taken coming out */
    int8_t *faults;
    ptrdiff_t count;

    long long *use; /* instructions times busy lanes, and times all lanes */
};

/* Each returns false if memory has run out. */
bool play_mpfr(const Job *job);
bool play_doubles(const Job *job);
bool play_plain(const Job *job);
Eliminate eliminate_plain;
#if defined(__x86_64__)
bool play_avx2(const Job *job);
bool play_ifma(const Job *job);
Eliminate eliminate_avx2, eliminate_ifma;
#elif defined(__aarch64__)
bool play_neon(const Job *job);
Eliminate eliminate_neon;
#endif

static inline int64_t *state_of(const Job *job, ptrdiff_t place, ptrdiff_t number)
{
    return job->state + (job->runs[place] * job->state_width + number) * job->state_words;
}

/* Where the values of a step begin in the history. */
static inline ptrdiff_t history_of(const Job *job, ptrdiff_t place, int64_t column)
{
    return (job->runs[place] * job->remembered + column) * job->observed_count;
}

/* The bits of the double that the history has for a regular number, of one or of lanes: as `Wide` in wide.py. */
#define LEADING_DIGITS(sign, first_limb) (((sign) << 63) + ((first_limb) << 1) + (UINT64_C(1021) << 52))
#define NAN_DIGITS (UINT64_C(0x7FF8) << 48)
#define WIDE_ZERO_EXPONENT (-(INT32_C(1) << 30))

/* Of a number with one limb or more. Returns its exponent. */
static inline int64_t into_history(const Job *job, ptrdiff_t entry, const uint64_t *words)
{
    const int64_t exponent = (int64_t)words[EXPONENT];
    const bool regular = exponent == (int32_t)exponent;
    job->exponents[entry] = regular ? (int32_t)exponent : WIDE_ZERO_EXPONENT;
    job->mantissas[entry] =
        regular ? LEADING_DIGITS(words[SIGN], words[LIMBS]) : exponent == NAN_EXPONENT ? NAN_DIGITS : 0;
    return exponent;
}

#endif
