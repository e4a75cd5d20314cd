/* The functions that MPFR lacks or is slow at. Python defines their values, for every engine alike. FLINT and
 * tails.h give most of the same values without it. */
#ifndef SPECIAL_H
#define SPECIAL_H

#include "real.h"

#define MAX_FUNCTIONS 64 /* of MPFR's. It is the base of the numbers in tape.py. */

/* Makes known one of MPFR's functions, so that quotients of it can mostly do without Python. */
void bind_quotients(int number, const char *name, Unary *f, long largest_exponent);

/* Keeps the Python functions `in_limbs` and `in_flint` of player.py. It needs the GIL. */
void bind_special(void *in_limbs, void *in_flint);

/* Whether FLINT has given the correctly rounded value. The first call for a function takes the GIL. */
bool call_flint(int number, Real *result, const Real *x);

/* The result is NaN where there is no value, and infinite where the run has diverged. It may take the GIL. An
 * exception stays set, and makes this and every later result NaN. */
void call_special(int number, Real *result, const Real *x);

#endif
