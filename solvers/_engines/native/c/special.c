#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include <stdatomic.h>
#include <string.h>

#include "flint.h"
#include "special.h"
#include "tails.h"

#define FIRST_FREE (MAX_FUNCTIONS * MAX_FUNCTIONS * MAX_FUNCTIONS) /* of the numbers in tape.py */
#define MAX_SUMS 512
#define FLINT_EXPONENT 28 /* of an argument. Beyond it, a function is at its limit, or the run has diverged */

static PyObject *in_limbs, *in_flint;

static struct {
    atomic_bool is_known;
    FlintSum sum;
} sums[MAX_SUMS];

static struct {
    Unary *f;
    const Cycle *cycle;
    long zero, largest_exponent;
} origins[MAX_FUNCTIONS];

void bind_quotients(int number, const char *name, Unary *f, long largest_exponent)
{
    origins[number].f = f, origins[number].cycle = cycle_of(name);
    origins[number].zero = !strcmp(name, "log"), origins[number].largest_exponent = largest_exponent;
}

static bool round_here(int number, Real *result, const Real *x)
{
    const int f = number % MAX_FUNCTIONS, k = number / MAX_FUNCTIONS % MAX_FUNCTIONS;
    const int m = number / MAX_FUNCTIONS / MAX_FUNCTIONS;
    if (m >= MAX_FUNCTIONS || !k || !origins[f].f || x->exponent > origins[f].largest_exponent) return false;
    if (origins[f].cycle) return round_tail(origins[f].cycle, k, m, result, x);
    return round_quotient(origins[f].f, origins[f].zero, result, x);
}

void bind_special(void *limbs, void *flint)
{
    Py_XDECREF(in_limbs);
    Py_XDECREF(in_flint);
    in_limbs = Py_NewRef((PyObject *)limbs), in_flint = Py_NewRef((PyObject *)flint);
}

/* It has no function if FLINT has no such sum, or if Python has raised an exception. */
static FlintSum sum_of(int number)
{
    FlintSum sum = {0};
    const char *name;
    PyObject *terms, *const answer = PyErr_Occurred() ? NULL : PyObject_CallFunction(in_flint, "i", number);
    if (answer && answer != Py_None && PyArg_ParseTuple(answer, "sO!l", &name, &PyTuple_Type, &terms, &sum.divisor)) {
        const Py_ssize_t count = PyTuple_Size(terms);
        for (int i = 0; i < count && i < MAX_FLINT_TERMS; i = ++sum.terms)
            if (!PyArg_ParseTuple(PyTuple_GetItem(terms, i), "ll", &sum.weights[i], &sum.orders[i])) break;
        if (sum.terms == count) sum.function = flint_function(name);
    }
    Py_XDECREF(answer);
    return sum;
}

bool call_flint(int number, Real *result, const Real *x)
{
    const int place = number < FIRST_FREE ? number : number - FIRST_FREE + MAX_FUNCTIONS;
    if ((number >= MAX_FUNCTIONS && number < FIRST_FREE) || place >= MAX_SUMS) return false;
    if (!is_regular(x) || x->exponent > FLINT_EXPONENT || x->exponent < -result->precision) return false;
    if (!sums[place].is_known) {
        const PyGILState_STATE gil = PyGILState_Ensure();
        const FlintSum sum = sum_of(number);
        if (!sums[place].is_known && !PyErr_Occurred()) sums[place].sum = sum, sums[place].is_known = true;
        PyGILState_Release(gil);
    }
    return sums[place].is_known && sums[place].sum.function && round_by_flint(&sums[place].sum, result, x);
}

static Py_ssize_t bytes_of(const Real *x) { return (x->precision + 63) / 64 * 8; }

void call_special(int number, Real *result, const Real *x)
{
    if (round_here(number, result, x) || call_flint(number, result, x)) return;
    const PyGILState_STATE gil = PyGILState_Ensure();
    PyObject *answer = NULL;
    if (!PyErr_Occurred() && x->exponent != REAL_NAN)
        answer = PyObject_CallFunction(in_limbs, "i(ily#)l", number, x->sign, x->exponent, (const char *)x->limbs,
                                       is_regular(x) ? bytes_of(x) : 0, result->precision);
    const char *limbs;
    Py_ssize_t size;
    if (!answer || !PyArg_ParseTuple(answer, "ily#", &result->sign, &result->exponent, &limbs, &size)) {
        result->exponent = REAL_NAN;
    } else if (size == bytes_of(result)) {
        memcpy(result->limbs, limbs, size);
    }
    Py_XDECREF(answer);
    PyGILState_Release(gil);
}
