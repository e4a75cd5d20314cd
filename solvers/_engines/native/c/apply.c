#include "apply.h"

#include <dlfcn.h>
#include <stdio.h>
#include <string.h>

#include "noise.h"
#include "special.h"

#define ERF_FAR_EXPONENT 13

int bound_functions;
Elementary elementary[MAX_FUNCTIONS];

static struct {
    Unary *call;
    const Series *series;
    long largest_exponent;
    bool is_erf;
} functions[MAX_FUNCTIONS];

const char *bind_function(void *library, int number, const char *name, long largest_exponent)
{
    char symbol[64];
    snprintf(symbol, sizeof symbol, "mpfr_%s", name);
    if (number >= MAX_FUNCTIONS || !(*(void **)&functions[number].call = dlsym(library, symbol))) return name;
    functions[number].series = series_of(name);
    functions[number].is_erf = !strcmp(name, "erf");
    elementary[number] = elementary_of(name);
    functions[number].largest_exponent = largest_exponent;
    bind_quotients(number, name, functions[number].call, largest_exponent);
    bound_functions = number + 1;
    return NULL;
}

static uint64_t last_bit(const Real *x) { return UINT64_C(1) << (-x->precision & 63); }
static bool is_inexact(const Real *x) { return is_regular(x) && x->limbs[0] & last_bit(x); }

static void make_inexact(Real *x)
{
    if (is_regular(x)) x->limbs[0] |= last_bit(x);
}

/* x plus random digits, of this sign, that begin after the bit 2^place. */
static void add_noise(Real *result, const Real *x, long sign, long place, uint64_t *stream)
{
    uint64_t limb;
    Real digits = {64, 1, REAL_ZERO, &limb};
    ADVANCE_STREAM(*stream);
    mpfr.set_si_2exp(&digits, sign * (long)RANDOM_LIMB(*stream), place - LIMB_BITS, NEAREST);
    mpfr.add(result, x, &digits, NEAREST);
}

static void combine(Binary *operation, uint64_t *stream, Real *result, const Real *a, const Real *b)
{
    if (!stream) return (void)operation(result, a, b, NEAREST);
    const bool inexact = is_inexact(a) || is_inexact(b), is_sum = operation == mpfr.add || operation == mpfr.sub;
    const long sign = a->sign, top = a->exponent > b->exponent ? a->exponent : b->exponent;
    if (!operation(result, a, b, NEAREST) && !inexact) return;
    const bool is_zero = result->exponent == REAL_ZERO;
    if (inexact && is_sum && (is_zero || (is_regular(result) && result->exponent <= top - 2)))
        add_noise(result, result, is_zero ? sign : result->sign, top - result->precision, stream);
    make_inexact(result);
}

/* The argument of a function or a power. */
static const Real *blurred(const Real *x, uint64_t *stream, Real *scratch)
{
    if (!stream || !is_inexact(x)) return x;
    Real *const longer = &scratch[SCRATCH_REALS - 1];
    longer->precision = x->precision + LIMB_BITS;
    add_noise(longer, x, x->sign, x->exponent - x->precision, stream);
    return longer;
}

static bool is_above(const Real *x, long size)
{
    return x->exponent > 62 || (x->exponent > 0 && 1L << (x->exponent - 1) > size);
}

/* MPFR's erf must be kept from the arguments that `mpfr_fails` in functions.py names. */
static bool mpfr_fails(int function, const Real *x)
{
    return functions[function].is_erf && is_regular(x) && x->exponent > 0 && x->exponent <= ERF_FAR_EXPONENT;
}

void call_anywhere(int function, Real *result, const Real *x, long largest_exponent)
{
    if (function >= bound_functions || mpfr_fails(function, x)) {
        result->exponent = REAL_NAN;
        if (x->exponent != REAL_INFINITY) call_special(function, result, x);
        if (result->exponent == REAL_INFINITY) result->exponent = REAL_NAN; /* it may as well be tiny */
    } else if (functions[function].largest_exponent < LONG_MAX && x->exponent > largest_exponent) {
        result->exponent = REAL_NAN;
    } else if (elementary[function] == TANH && is_regular(x) && is_above(x, result->precision)) {
        mpfr.set_si_2exp(result, x->sign, 0, NEAREST);
    } else if (!call_flint(function, result, x)) {
        functions[function].call(result, x, NEAREST);
    }
}

int apply(const Instruction *instruction, uint64_t *stream, Real *result, const Real *a, const Real *b, Real *scratch)
{
    int fault = instruction->fault;
    uint64_t top_bit = UINT64_C(1) << 63;
    switch (instruction->op) {
    case ADD: combine(mpfr.add, stream, result, a, b); break;
    case SUB: combine(mpfr.sub, stream, result, a, b); break;
    case MUL: combine(mpfr.mul, stream, result, a, b); break;
    case DIV: combine(mpfr.div, stream, result, a, b); break;
    case RECIPROCAL: combine(mpfr.div, stream, result, &(Real){64, 1, 1, &top_bit}, a); break;
    case COPY: mpfr.set(result, a, NEAREST); return 0;
    case NEGATE: mpfr.neg(result, a, NEAREST); return 0;
    case ABS: mpfr.abs(result, a, NEAREST); return 0;
    case LARGER: {
        const bool larger = b->exponent != REAL_NAN && (a->exponent == REAL_NAN || mpfr.cmpabs(a, b) > 0);
        mpfr.set_si_2exp(result, larger, 0, NEAREST);
        break;
    }
    case LESS:
        mpfr.set_si_2exp(result, (instruction->c ? mpfr.lessequal_p : mpfr.less_p)(a, b) != 0, 0, NEAREST);
        break;
    case REQUIRE:
        if (a->exponent != REAL_ZERO) return mpfr.set(result, b, NEAREST), 0;
        result->exponent = REAL_NAN;
        break;
    case POWER: {
        const bool pole = a->exponent == REAL_ZERO, undefined = a->exponent == REAL_NAN || b->exponent == REAL_NAN;
        mpfr.pow(result, blurred(a, stream, scratch), b, NEAREST);
        if (undefined) result->exponent = REAL_NAN;
        if (result->exponent == REAL_INFINITY && !pole) fault = DIVERGED;
        break;
    }
    case CALL: {
        a = blurred(a, stream, scratch);
        if (instruction->c >= bound_functions) {
            call_special(instruction->c, result, a);
            if (result->exponent == REAL_INFINITY) fault = DIVERGED;
            break;
        }
        const Series *series = functions[instruction->c].series;
        if (a->exponent > functions[instruction->c].largest_exponent) {
            result->exponent = REAL_NAN;
            fault = DIVERGED;
        } else if (elementary[instruction->c] == TANH && is_regular(a) && is_above(a, result->precision)) {
            mpfr.set_si_2exp(result, a->sign, 0, NEAREST); /* both libraries would work out all digits of the gap */
        } else if (!series || !sum_series(series, result, a, scratch)) {
            if (mpfr_fails(instruction->c, a)) call_special(instruction->c, result, a);
            else if (!call_flint(instruction->c, result, a)) functions[instruction->c].call(result, a, NEAREST);
        }
        break;
    }
    }
    if (stream && (instruction->op == POWER || instruction->op == CALL)) make_inexact(result);
    if (is_regular(result) || result->exponent == REAL_ZERO) return 0;
    result->exponent = REAL_NAN;
    return instruction->fault ? fault : 0;
}
