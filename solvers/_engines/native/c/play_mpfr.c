/* Plays a tape on MPFR, one run after the other. */
#include <stdlib.h>

#include "apply.h"

static void load(Real *x, const int64_t *words, int limbs, Real *exact)
{
    read_words(exact, (const uint64_t *)words, 1, limbs);
    mpfr.set(x, exact, NEAREST);
}

static int step(const Job *job, Real *slots, Real *scratch)
{
    int first_fault = 0;
    for (const Instruction *i = job->code; i < job->code + job->length; i++) {
        if (i->op == PICK) {
            mpfr.set(&slots[i->target], &slots[slots[i->a].exponent != REAL_ZERO ? i->b : i->c], NEAREST);
            continue;
        }
        const int fault = apply(i, job->noisy, &slots[i->target], &slots[i->a], &slots[i->b], scratch);
        if (!first_fault) first_fault = fault;
    }
    return first_fault;
}

/* Returns whether the run has reached a floor or the ceiling. */
static bool observe(const Job *job, const Real *slots, uint64_t *row)
{
    bool below[WATCHED] = {job->n > 0, job->n > 0, job->n > 0}, above = false;
    for (ptrdiff_t value = 0; value < job->observed_count; value++) {
        uint64_t words[LIMBS + 1];
        write_words(words, 1, 1, &slots[job->observed[value]]);
        row[2 * value] = words[EXPONENT];
        row[2 * value + 1] = words[LIMBS] | words[SIGN] << 63;
        if (value < WATCHED * job->n) below[value / job->n] &= (int64_t)words[EXPONENT] <= job->floors[value / job->n];
        above |= value < 2 * job->n && (int64_t)words[EXPONENT] > job->ceiling;
    }
    return below[0] || below[1] || below[2] || above;
}

bool play_mpfr(const Job *job)
{
    Real *slots = new_reals(job->slots, job->bits), *exact = new_reals(1, (long)job->limbs * LIMB_BITS);
    Real *scratch = new_reals(SCRATCH_REALS, SCRATCH_BITS(job->bits));
    const ptrdiff_t length = ring_length(job), row = 2 * job->observed_count;
    uint64_t *ring = malloc(length * row * sizeof *ring + 1);
    const bool ready = slots && exact && scratch && ring;

    for (ptrdiff_t i = 0; ready && i < job->constant_count; i++)
        load(&slots[job->first_constant + i], job->constants + i * (LIMBS + job->limbs), job->limbs, exact);
    for (ptrdiff_t place = 0; ready && place < job->count; place++) {
        for (ptrdiff_t i = 0; i < job->inputs; i++) load(&slots[i], state_of(job, place, i), job->limbs, exact);
        int64_t taken = 0;
        bool arrived;
        do {
            job->faults[place] = (int8_t)step(job, slots, scratch);
            arrived = observe(job, slots, ring + taken++ % length * row);
        } while (!arrived && !job->faults[place] && taken < job->steps[place]);
        job->steps[place] = taken;
        for (ptrdiff_t i = 0; i < job->outputs; i++)
            write_words((uint64_t *)state_of(job, place, i), 1, job->limbs, &slots[i]);
        append_history(job, place, taken, (Ring){ring, length, (taken - 1) % length, 1});
    }
    free(slots), free(exact), free(scratch), free(ring);
    return ready;
}
