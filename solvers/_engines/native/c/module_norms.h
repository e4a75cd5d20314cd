/* The functions of the Python module that serve norms.h. They check that their arrays fit together. */
#include <stdlib.h>

#include "norms.h"

static PyObject *released(Py_buffer *buffers, int count, bool fits)
{
    while (count) PyBuffer_Release(&buffers[--count]);
    if (!fits && !PyErr_Occurred()) PyErr_SetString(PyExc_ValueError, "the arrays do not fit together");
    return fits ? Py_NewRef(Py_None) : NULL;
}

static int as_matrix(PyObject *object, void *buffer)
{
    if (!object) return PyBuffer_Release(buffer), 1;
    return PyObject_GetBuffer(object, buffer, PyBUF_STRIDES) ? 0 : Py_CLEANUP_SUPPORTED;
}

static bool are_alike(const Py_buffer *doubles, const Py_buffer *integers, int axes)
{
    bool alike = doubles->ndim == axes && integers->ndim == axes && doubles->itemsize == 8 && integers->itemsize == 4;
    for (int axis = 0; alike && axis < axes; axis++)
        alike = doubles->shape[axis] == integers->shape[axis] &&
                (doubles->shape[axis] < 2 || !doubles->len || doubles->strides[axis] == 2 * integers->strides[axis]);
    return alike;
}

/* With n > 0 the vectors are n by n matrices. */
static PyObject *norms(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    enum { MANTISSAS, EXPONENTS, PLACES, OUT, BUFFERS };
    Py_buffer b[BUFFERS];
    int n;
    if (!PyArg_ParseTuple(arguments, "O&O&y*w*i", as_matrix, &b[MANTISSAS], as_matrix, &b[EXPONENTS], &b[PLACES],
                          &b[OUT], &n))
        return NULL;
    if (!are_alike(&b[MANTISSAS], &b[EXPONENTS], 2)) return released(b, BUFFERS, false);
    const Py_ssize_t length = b[MANTISSAS].shape[0], *const strides = b[MANTISSAS].strides, count = b[PLACES].len / 8;
    const Vectors vectors = {b[MANTISSAS].buf, b[EXPONENTS].buf, length, strides[0] / 8, strides[1] / 8};
    const int64_t *const places = b[PLACES].buf;
    double *const out = b[OUT].buf, *const room = n > 0 ? malloc(room_for(n)) : NULL;
    bool fits = length > 0 && b[OUT].len == b[PLACES].len && (n == 0 || (room && (Py_ssize_t)n * n == length));
    for (Py_ssize_t j = 0; j < count; j++) fits &= places[j] < b[MANTISSAS].shape[1];
    if (fits && n == 0) log2_norms(vectors, places, count, out);
    if (fits && n) log2_spectral_norms(vectors, n, places, count, out, room);
    free(room);
    return released(b, BUFFERS, fits);
}

/* The vectors of one run, from arrays by entry, run and k. */
static Vectors of_run(const Py_buffer *mantissas, const Py_buffer *exponents, Py_ssize_t run)
{
    const Py_ssize_t *const strides = mantissas->strides, first = run * strides[1] / 8;
    return (Vectors){(const double *)mantissas->buf + first, (const int32_t *)exponents->buf + first,
                     mantissas->shape[0], strides[0] / 8, strides[2] / 8};
}

static PyObject *least_norms(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    enum { MANTISSAS, EXPONENTS, ROWS, ENDS, OUT, BUFFERS };
    Py_buffer b[BUFFERS];
    if (!PyArg_ParseTuple(arguments, "O&O&y*y*w*", as_matrix, &b[MANTISSAS], as_matrix, &b[EXPONENTS], &b[ROWS],
                          &b[ENDS], &b[OUT]))
        return NULL;
    const int64_t *const rows = b[ROWS].buf, *const ends = b[ENDS].buf;
    const Py_ssize_t *const shape = b[MANTISSAS].shape, count = b[OUT].len / 8;
    bool fits = are_alike(&b[MANTISSAS], &b[EXPONENTS], 3) && shape[0] > 0 && b[ROWS].len == b[OUT].len &&
                b[ENDS].len == b[OUT].len;
    for (Py_ssize_t run = 0; fits && run < count; run++)
        fits = rows[run] >= 0 && rows[run] < shape[1] && ends[run] <= shape[2];
    if (fits) {
        const Py_ssize_t *const strides = b[MANTISSAS].strides;
        const Vectors values = {b[MANTISSAS].buf, b[EXPONENTS].buf, shape[0], strides[0] / 8, 1};
        log2_least_norms(values, strides[1] / 8, strides[2] / 8, rows, ends, count, b[OUT].buf);
    }
    return released(b, BUFFERS, fits);
}

static PyObject *first_off_all(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    enum { OURS, OUR_EXPONENTS, EXACT, EXACT_EXPONENTS, ROWS, ENDS, BUFFERS };
    Py_buffer b[BUFFERS];
    int n;
    double factor;
    if (!PyArg_ParseTuple(arguments, "O&O&O&O&y*w*id", as_matrix, &b[OURS], as_matrix, &b[OUR_EXPONENTS], as_matrix,
                          &b[EXACT], as_matrix, &b[EXACT_EXPONENTS], &b[ROWS], &b[ENDS], &n, &factor))
        return NULL;
    const Py_ssize_t count = b[ENDS].len / 8;
    const int64_t *const rows = b[ROWS].buf;
    int64_t *const ends = b[ENDS].buf;
    bool fits = are_alike(&b[OURS], &b[OUR_EXPONENTS], 3) && are_alike(&b[EXACT], &b[EXACT_EXPONENTS], 3) &&
                b[OURS].shape[0] == b[EXACT].shape[0] && b[ROWS].len == b[ENDS].len && b[EXACT].shape[1] == count &&
                n > 0 && b[OURS].shape[0] % n == 0;
    const ptrdiff_t to_next[2] = {fits ? b[OURS].strides[1] / 8 : 0, fits ? b[EXACT].strides[1] / 8 : 0};
    for (Py_ssize_t run = 0; fits && run < count; run++)
        if ((fits = rows[run] >= 0 && rows[run] < b[OURS].shape[1] && ends[run] <= b[OURS].shape[2] &&
                    ends[run] <= b[EXACT].shape[2]))
            ends[run] = first_off(of_run(&b[OURS], &b[OUR_EXPONENTS], rows[run]),
                                  of_run(&b[EXACT], &b[EXACT_EXPONENTS], run), to_next, n, ends[run], factor);
    return released(b, BUFFERS, fits);
}

static PyObject *orthogonalise_all(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    enum { MATRICES, EXPONENTS, SQUARES, BUFFERS };
    Py_buffer b[BUFFERS];
    int n;
    if (!PyArg_ParseTuple(arguments, "y*y*w*i", &b[MATRICES], &b[EXPONENTS], &b[SQUARES], &n)) return NULL;
    void *const room = n > 0 ? malloc(room_for(n)) : NULL;
    const bool fits = room && b[MATRICES].len == n * b[SQUARES].len && b[SQUARES].len == 2 * b[EXPONENTS].len &&
                      b[SQUARES].len % (8 * n) == 0;
    if (fits) orthogonalise(b[MATRICES].buf, b[EXPONENTS].buf, n, b[SQUARES].len / (8 * n), b[SQUARES].buf, room);
    free(room);
    return released(b, BUFFERS, fits);
}
