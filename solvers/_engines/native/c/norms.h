/* Norms of leading digits. Each gives the bits of the NumPy code that it names, in a fraction of its time. */
#ifndef NORMS_H
#define NORMS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A `Wide` of vectors: entry i of vector j is at i * pitch + j * stride. */
typedef struct {
    const double *mantissas;
    const int32_t *exponents;
    ptrdiff_t length, pitch, stride;
} Vectors;

/* `log2_norms`, of the vectors at these places. A negative place gives NaN. */
void log2_norms(Vectors vectors, const int64_t *places, ptrdiff_t count, double *out);

/* `log2_least_norms`. Vector k of a row is at the place row * per_row + k * per_k, and neither factor is negative. */
void log2_least_norms(Vectors vectors, ptrdiff_t per_row, ptrdiff_t per_k, const int64_t *rows, const int64_t *ends,
                      ptrdiff_t count, double *out);

/* `first_off`, for one run, whose next ones begin `to_next` values on. It gives `end` if nothing before that is off. */
int64_t first_off(Vectors ours, Vectors exact, const ptrdiff_t to_next[2], int n, int64_t end, double factor);

/* The next two need so many bytes of room, for n by n matrices. */
#define AT_ONCE 4
static inline size_t room_for(size_t n) { return 2 * n * n * AT_ONCE * sizeof(double); }

/* `log2_spectral_norms`. */
void log2_spectral_norms(Vectors matrices, int n, const int64_t *places, ptrdiff_t count, double *out, void *room);

/* `_orthogonalise`, of `count` matrices by columns. */
void orthogonalise(const double *matrices, const int32_t *exponents, int n, ptrdiff_t count, double *squares,
                   void *room);

#endif
