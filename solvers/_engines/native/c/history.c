/* From the players' rings to the arrays that Python reads. */
#include <math.h>
#include <string.h>

#include "tape.h"

#define WIDE_ZERO_EXPONENT (-(INT32_C(1) << 30))

ptrdiff_t ring_length(const Job *job)
{
    int64_t longest = 1;
    for (ptrdiff_t place = 0; place < job->count; place++)
        if (job->steps[place] > longest) longest = job->steps[place];
    return longest < job->remembered ? longest : job->remembered;
}

void append_history(const Job *job, ptrdiff_t place, int64_t taken, Ring ring)
{
    const ptrdiff_t fresh = taken < ring.length ? taken : ring.length, row = 2 * ring.pitch * job->observed_count;
    const ptrdiff_t last_column = (job->columns[place] + taken - 1) % job->remembered;
    for (ptrdiff_t value = 0; value < job->observed_count; value++) {
        const ptrdiff_t first = (value * job->state_runs + job->runs[place]) * job->remembered;
        double *mantissas = job->mantissas + first;
        int32_t *exponents = job->exponents + first;
        for (ptrdiff_t left = fresh, i = last_column, at = ring.newest; left; left--) {
            const uint64_t *entry = ring.words + at * row + 2 * value * ring.pitch;
            const int64_t exponent = (int64_t)entry[0];
            if (exponent == ZERO_EXPONENT || exponent == NAN_EXPONENT) {
                mantissas[i] = exponent == NAN_EXPONENT ? NAN : 0.0;
                exponents[i] = WIDE_ZERO_EXPONENT;
            } else {
                /* The bits of a double in [1/2, 1), with the sign. */
                const uint64_t limb = entry[ring.pitch];
                const uint64_t bits = (limb >> 63 << 63) | UINT64_C(1022) << 52 | (limb << 1 & LIMB_MASK);
                memcpy(&mantissas[i], &bits, sizeof bits);
                exponents[i] = (int32_t)exponent;
            }
            at = (at ? at : ring.length) - 1;
            i = (i ? i : job->remembered) - 1;
        }
    }
}
