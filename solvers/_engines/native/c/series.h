/* Power series, which beat MPFR's own functions on small arguments. */
#ifndef SERIES_H
#define SERIES_H

#include "real.h"

#define SCRATCH_REALS 5 /* the last is left to the caller */
#define SCRATCH_BITS(bits) ((bits) + 64)

typedef struct Series Series;
const Series *series_of(const char *function);
/* Gives the correctly rounded value, or returns false. */
bool sum_series(const Series *series, Real *result, const Real *x, Real *scratch);

#endif
