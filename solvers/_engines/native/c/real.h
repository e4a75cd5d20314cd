/* One number at a time, on the MPFR that gmpy2 has loaded.
 *
 * Linking would load a second MPFR, and the name of gmpy2's copy changes with each release. So its
 * functions are looked up at run time, and the few parts of its stable ABI that are used are declared here.
 */
#ifndef REAL_H
#define REAL_H

#include <limits.h>

#include "tape.h"

typedef struct {
    long precision;
    int sign;
    long exponent;
    uint64_t *limbs; /* of 64 bits, from the least significant on */
} Real;

#define REAL_ZERO (-LONG_MAX)
#define REAL_NAN (1 - LONG_MAX)
#define REAL_INFINITY (2 - LONG_MAX)
#define NEAREST 0

static inline bool is_regular(const Real *x) { return x->exponent > REAL_INFINITY; }

typedef int Unary(Real *, const Real *, int rounding);
typedef int Binary(Real *, const Real *, const Real *, int rounding);

extern struct Mpfr {
    Unary *set, *neg, *abs, *sqr, *exp, *sin, *cos, *sinh, *cosh, *exp2, *log;
    Binary *add, *sub, *mul, *div, *pow, *atan2;
    int (*const_pi)(Real *, int), (*fac_ui)(Real *, unsigned long, int);
    int (*cmpabs)(const Real *, const Real *), (*less_p)(const Real *, const Real *);
    int (*lessequal_p)(const Real *, const Real *);
    int (*set_si_2exp)(Real *, long, long, int);
    int (*mul_ui)(Real *, const Real *, unsigned long, int);
    int (*div_ui)(Real *, const Real *, unsigned long, int);
    int (*can_round)(const Real *, long, int, int, long);
    long (*get_emin)(void), (*get_emax)(void);
    int (*set_emin)(long), (*set_emax)(long);
} mpfr;

/* Returns NULL, or the name of what is missing. */
const char *bind_mpfr(void *library);

/* `count` zeros in one block, to be freed with free(). */
Real *new_reals(ptrdiff_t count, long bits);

/* Words lie `pitch` apart. Reading needs a number that can hold all the limbs. */
void read_words(Real *x, const uint64_t *words, ptrdiff_t pitch, int limbs);
void write_words(uint64_t *words, ptrdiff_t pitch, int limbs, const Real *x);

#endif
