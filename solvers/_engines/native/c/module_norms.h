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

static bool are_alike(const Py_buffer *doubles, const Py_buffer *integers)
{
    bool alike = doubles->ndim == 2 && integers->ndim == 2 && doubles->itemsize == 8 && integers->itemsize == 4;
    for (int axis = 0; alike && axis < 2; axis++)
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
    if (!are_alike(&b[MANTISSAS], &b[EXPONENTS])) return released(b, BUFFERS, false);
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
