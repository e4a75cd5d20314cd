/* What the lanes need for elementary functions: the constants, and the points at which each is tabulated. */
#ifndef ANCHORS_H
#define ANCHORS_H

#include "real.h"

typedef enum { NOT_ON_LANES, EXP, EXPM1, SINH, COSH, TANH, SIN, COS, ATAN, LOG, LOG1P, SQRT } Elementary;
Elementary elementary_of(const char *function);

/* The first place of each table, and what its entry j is. */
enum {
    POWERS = 0,                /* 2^(j/64) */
    SINES = POWERS + 64,       /* sin(j pi/128), up to j = 64 */
    ANGLES = SINES + 65,       /* atan(j/64) up to j = 64, then atan(64/(128 - j)) */
    LOGARITHMS = ANGLES + 129, /* log((48 + j)/64) */
    LOG_OF_2 = LOGARITHMS + 49,
    PI,
    ANCHORS
};

/* The words of an entry, to a few units in the last place, and 0 and 1 exactly. They are NULL until it has been
 * worked out, in two numbers of that many limbs, and are then kept for all jobs and threads. */
#define MAX_SERIES_LIMBS 41
const uint64_t *known_anchor(int place, int limbs);
const uint64_t *new_anchor(int place, int limbs, Real *two);

/* Half of 1/p or of 1/p!, for p = 0, 1, ...: each is `limbs` limbs after the point, cut off. 1/0 counts as 1. */
enum { MAX_POWER = 360 };
typedef enum { INVERSES, INVERSE_FACTORIALS } Coefficients;
void work_out_coefficient(uint64_t *table, Coefficients kind, int p, int limbs);

#endif
