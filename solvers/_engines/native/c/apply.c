#include "apply.h"

#include <dlfcn.h>
#include <stdio.h>
#include <string.h>

#include "special.h"

#define FLINT_BITS 3000
#define FLINT_ERF_BITS 800
#define FLINT_EXPONENT 13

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

static void sum(Binary *combine, bool noisy, Real *result, const Real *a, const Real *b)
{
    const bool may_cancel = noisy && is_regular(a) && a->exponent == b->exponent && !mpfr.cmpabs(a, b);
    const long sign = a->sign, exponent = a->exponent;
    combine(result, a, b, NEAREST);
    if (may_cancel && result->exponent == REAL_ZERO)
        mpfr.set_si_2exp(result, sign, exponent - result->precision, NEAREST);
}

/* FLINT, by way of Python, takes less than half of MPFR's time for these. Each has a value, within the range.
 * MPFR's erf must be kept from the arguments that `is_for_flint` in functions.py names. */
static bool is_for_flint(int function, const Real *result, const Real *x)
{
    if (!is_regular(x) || x->exponent > FLINT_EXPONENT) return false;
    if (functions[function].is_erf) return x->exponent > (result->precision >= FLINT_ERF_BITS ? -FLINT_EXPONENT : 0);
    const Elementary name = elementary[function];
    return name && result->precision >= FLINT_BITS && x->exponent >= -FLINT_EXPONENT && (x->sign > 0 || name < LOG);
}

int apply(const Instruction *instruction, bool noisy, Real *result, const Real *a, const Real *b, Real *scratch)
{
    int fault = instruction->fault;
    switch (instruction->op) {
    case ADD: sum(mpfr.add, noisy && !instruction->c, result, a, b); break;
    case SUB: sum(mpfr.sub, noisy && !instruction->c, result, a, b); break;
    case MUL: mpfr.mul(result, a, b, NEAREST); break;
    case DIV: mpfr.div(result, a, b, NEAREST); break;
    case RECIPROCAL: mpfr.ui_div(result, 1, a, NEAREST); break;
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
        mpfr.pow(result, a, b, NEAREST);
        if (undefined) result->exponent = REAL_NAN;
        if (result->exponent == REAL_INFINITY && !pole) fault = DIVERGED;
        break;
    }
    case CALL: {
        if (instruction->c >= bound_functions) {
            call_special(instruction->c, result, a);
            if (result->exponent == REAL_INFINITY) fault = DIVERGED;
            break;
        }
        const Series *series = functions[instruction->c].series;
        if (a->exponent > functions[instruction->c].largest_exponent) {
            result->exponent = REAL_NAN;
            fault = DIVERGED;
        } else if (!series || !sum_series(series, result, a, scratch)) {
            if (is_for_flint(instruction->c, result, a)) call_special(instruction->c, result, a);
            else functions[instruction->c].call(result, a, NEAREST);
        }
        break;
    }
    }
    if (is_regular(result) || result->exponent == REAL_ZERO) return 0;
    result->exponent = REAL_NAN;
    return instruction->fault ? fault : 0;
}
