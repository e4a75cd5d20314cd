/* Functions by the FLINT that python-flint has loaded. It has the special ones, and is two to ten times faster than
 * MPFR at the others. As in real.h, its functions are looked up at run time. */
#ifndef FLINT_H
#define FLINT_H

#include "real.h"

#define MAX_FLINT_TERMS 8

/* A `FlintSum` of functions.py. With no terms, it is the function of x alone. */
typedef struct {
    void *function;
    int terms;
    long weights[MAX_FLINT_TERMS], orders[MAX_FLINT_TERMS], divisor;
} FlintSum;

/* If anything is missing from that library, no function is found in it. */
void bind_flint(const char *path);
void *flint_function(const char *name);

/* Gives the correctly rounded value, or else leaves the result alone and returns false. So it does where the value
 * is 0, out of range or undefined. */
bool round_by_flint(const FlintSum *sum, Real *result, const Real *x);

#endif
