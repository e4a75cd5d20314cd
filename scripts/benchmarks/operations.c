/* Does products, sums and quotients on the NEON lanes and on MPFR, for scripts/count-instructions.
 *
 * Its arguments are the path of MPFR's library, and a number of limbs. Each case is done in three rounds, each of
 * which ends in `mark`. The first warms up, and the third does RUNS * PAIRS operations more than the second.
 */
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>

#include "real.h"

enum { RUNS = 16, PAIRS = 8, INPUTS = 2 * PAIRS, ROUNDS = 3 };
static const int TIMES[ROUNDS] = {1, 1, 2};

/* In place of special.c, which needs Python. */
void bind_quotients(void) { abort(); }
void call_special(void) { abort(); }
int call_flint(void) { return 0; }

__attribute__((noinline)) void mark(void) { __asm__ volatile(""); }

/* Of either sign, and within a factor of 256 of each other, so that the lanes of a sum differ. */
static void draw(int64_t *x, int limbs)
{
    x[EXPONENT] = random() % 8, x[SIGN] = random() % 2;
    for (int i = 0; i < limbs; i++) x[LIMBS + i] = (random() << 31 | random()) & LIMB_MASK;
    x[LIMBS] |= TOP_BIT;
}

static void on_lanes(int op, int limbs, int64_t *inputs, int times)
{
    Instruction code[PAIRS];
    for (int i = 0; i < PAIRS; i++) code[i] = (Instruction){op, INPUTS, 2 * i, 2 * i + 1, 0, 0};
    int64_t runs[RUNS], steps[RUNS], columns[RUNS] = {0};
    for (int run = 0; run < RUNS; run++) runs[run] = run, steps[run] = times;
    const Job job = {.code = code, .length = PAIRS, .inputs = INPUTS, .first_constant = INPUTS, .slots = INPUTS + 1,
                     .bits = limbs * LIMB_BITS, .limbs = limbs, .state = inputs, .state_width = INPUTS,
                     .state_words = LIMBS + limbs, .notes = (uint64_t[NOTES * RUNS]){0}, .remembered = 1, .runs = runs,
                     .columns = columns, .steps = steps, .faults = (int8_t[RUNS]){0}, .count = RUNS,
                     .use = (long long[2]){0}};
    if (!play_neon(&job)) abort();
}

static void on_mpfr(Binary *operation, Real *x, int times)
{
    while (times--)
        for (int i = 0; i < RUNS * INPUTS; i += 2) operation(&x[RUNS * INPUTS], &x[i], &x[i + 1], NEAREST);
}

int main(int count, char **arguments)
{
    void *const library = count == 3 ? dlopen(arguments[1], RTLD_NOW) : NULL;
    const int limbs = library && !bind_mpfr(library) ? atoi(arguments[2]) : 0, words = LIMBS + limbs;
    if (limbs < 1 || limbs > MAX_LANE_LIMBS)
        return fprintf(stderr, "Give MPFR's library, and from 1 to %d limbs.\n", MAX_LANE_LIMBS), 1;
    int64_t *const inputs = malloc(RUNS * INPUTS * words * sizeof *inputs);
    Real *const reals = new_reals(RUNS * INPUTS + 1, limbs * LIMB_BITS);
    for (int i = 0; i < RUNS * INPUTS; i++) {
        draw(inputs + i * words, limbs);
        read_words(&reals[i], (uint64_t *)inputs + i * words, 1, limbs);
    }
    const struct { int op; Binary *function; } cases[] = {{MUL, mpfr.mul}, {ADD, mpfr.add}, {DIV, mpfr.div}};
    for (int c = 0; c < 3; c++) {
        for (int round = 0; round < ROUNDS; round++) on_lanes(cases[c].op, limbs, inputs, TIMES[round]), mark();
        for (int round = 0; round < ROUNDS; round++) on_mpfr(cases[c].function, reals, TIMES[round]), mark();
    }
}
