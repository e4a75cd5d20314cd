#include "flint.h"

#include <dlfcn.h>
#include <stddef.h>

#define GUARD_BITS 24
#define ATTEMPTS 3 /* the last has twice the bits, as a value near a zero needs */

/* An arb_t. Its size and layout are FLINT's business, except that it begins with its midpoint. */
typedef struct Ball Ball;

static void *library;
static struct {
    Ball *(*new)(long);
    void (*clear)(Ball *, long);
    void (*set_mpfr)(Ball *, const Real *);
    int (*get_mpfr)(Real *, const Ball *, int rounding);
    int (*can_round)(const Ball *, long bits, int rounding);
    int (*compare_size)(const Ball *, long exponent);
    void (*set_si)(Ball *, long);
    void (*addmul_si)(Ball *, const Ball *, long, long bits);
    void (*div_si)(Ball *, const Ball *, long, long bits);
} flint;

void bind_flint(const char *path)
{
    library = dlopen(path, RTLD_LAZY | RTLD_NOLOAD);
#define BIND(field, name) \
    if (!(*(void **)&flint.field = flint_function(name))) library = NULL;
    BIND(new, "_arb_vec_init") BIND(clear, "_arb_vec_clear") BIND(set_mpfr, "arf_set_mpfr")
    BIND(get_mpfr, "arf_get_mpfr") BIND(can_round, "arb_can_round_mpfr") BIND(set_si, "arb_set_si")
    BIND(addmul_si, "arb_addmul_si") BIND(div_si, "arb_div_si") BIND(compare_size, "arf_cmpabs_2exp_si")
#undef BIND
}

void *flint_function(const char *name) { return library ? dlsym(library, name) : NULL; }

static void enclose(const FlintSum *sum, Ball *value, const Ball *x, long bits)
{
    void (*plain)(Ball *, const Ball *, long), (*of_order)(Ball *, const Ball *, const Ball *, long);
    *(void **)&plain = *(void **)&of_order = sum->function;
    if (!sum->terms) return plain(value, x, bits);
    Ball *const order = flint.new(1), *const term = flint.new(1);
    flint.set_si(value, 0);
    for (int i = 0; i < sum->terms; i++) {
        flint.set_si(order, sum->orders[i]);
        of_order(term, order, x, bits);
        flint.addmul_si(value, term, sum->weights[i], bits);
    }
    flint.div_si(value, value, sum->divisor, bits);
    flint.clear(order, 1), flint.clear(term, 1);
}

bool round_by_flint(const FlintSum *sum, Real *result, const Real *x)
{
    Ball *const argument = flint.new(1), *const value = flint.new(1);
    const long bits = result->precision, guards[ATTEMPTS] = {GUARD_BITS, 4 * GUARD_BITS, 4 * GUARD_BITS + bits};
    bool is_sure = false;
    flint.set_mpfr(argument, x);
    for (int attempt = 0; attempt < ATTEMPTS && !is_sure; attempt++) {
        enclose(sum, value, argument, bits + guards[attempt]);
        is_sure = flint.can_round(value, bits, NEAREST);
    }
    is_sure = is_sure && flint.compare_size(value, MIN_EXPONENT) > 0 && flint.compare_size(value, MAX_EXPONENT - 1) < 0;
    if (is_sure) flint.get_mpfr(result, value, NEAREST);
    flint.clear(argument, 1), flint.clear(value, 1);
    return is_sure;
}
