/* One instruction in a format, on MPFR. */
#include "rounded.h"

#include "apply.h"

static void compute(const Instruction *i, Real *x, long bits, const Real *a, const Real *b)
{
    uint64_t top_bit = UINT64_C(1) << 63;
    x->precision = bits;
    switch (i->op) {
    case ADD: mpfr.add(x, a, b, NEAREST); break;
    case SUB: mpfr.sub(x, a, b, NEAREST); break;
    case MUL: mpfr.mul(x, a, b, NEAREST); break;
    case DIV: mpfr.div(x, a, b, NEAREST); break;
    case RECIPROCAL: mpfr.div(x, &(Real){64, 1, 1, &top_bit}, a, NEAREST); break;
    case POWER: mpfr.pow(x, a, b, NEAREST); break;
    case CALL: call_anywhere(i->c, x, a, MAX_EXPONENT_OF_ARGUMENT); break;
    case NEGATE: mpfr.neg(x, a, NEAREST); break;
    default: mpfr.set(x, a, NEAREST);
    }
}

int apply_rounded(const Instruction *i, Real *result, const Real *a, const Real *b, Real *room)
{
    const Format format = format_of(i->fault);
    int fault = fault_of(i->fault);
    if (i->op == REQUIRE) {
        if (a->exponent != REAL_ZERO) return mpfr.set(result, b, NEAREST), 0;
        return result->exponent = REAL_NAN, fault;
    }
    Real *const x = &room[0];
    uint64_t top_bit = UINT64_C(1) << 63;
    compute(i, x, format.bits, a, b);
    const long half = format.width ? 1L << (format.width - 1) : 0;
    if (half && is_regular(x) && x->exponent > half) {
        x->exponent = REAL_INFINITY;
    } else if (half && is_regular(x) && x->exponent < 3 - half) {
        const Real least = {64, x->sign, 3 - half, &top_bit}; /* beside it, x has its last place */
        compute(i, &room[1], ROOM_BITS(format.bits), a, b);
        mpfr.add(x, &room[1], &least, NEAREST);
        mpfr.sub(x, x, &least, NEAREST);
        x->sign = least.sign;
    }
    if (x->exponent == REAL_INFINITY) {
        const bool is_unit = is_regular(a) && !mpfr.cmpabs(a, &(Real){64, 1, 1, &top_bit});
        fault = fault_of_infinity(i->op, fault, a->exponent == REAL_ZERO, is_unit, b->exponent == REAL_ZERO);
    } else if (x->exponent != REAL_NAN) {
        fault = 0;
    }
    mpfr.set(result, x, NEAREST);
    return fault;
}
