/* Plays a tape on MPFR, one run after the other. */
#include <stdlib.h>

#include "apply.h"
#include "arrays.h"
#include "rounded.h"

static void load(Real *x, const int64_t *words, int limbs, Real *exact)
{
    read_words(exact, (const uint64_t *)words, 1, limbs);
    mpfr.set(x, exact, NEAREST);
}

typedef struct {
    const Job *job;
    Real *slots, *scratch, *room;
    uint64_t *notes;
    int fault;
    bool lacks_memory;
} Run;

static void note(uint64_t *notes, int c, const Real *x)
{
    if (!is_regular(x)) return;
    const uint64_t size = NOTED_SIZE((uint64_t)x->exponent, x->limbs[(x->precision - 1) / 64] >> (64 - LIMB_BITS));
    const int kind = c % KINDS_OF_NOTE, weight = c / KINDS_OF_NOTE;
    if (kind != LARGE) notes[MARGINS] += weight * (size + NOTE_OFFSET * NOTED_ONE);
    else if (x->exponent > 1) notes[MARGINS] += weight * (size - NOTED_ONE);
    notes[OUTSIDE] += kind == EDGE && x->sign < 0;
}

static void permute(void *self, int n, int order, int to, int from, int stride, bool back)
{
    Real *const slots = ((Run *)self)->slots;
    for (int i = 0; i < n; i++) {
        const int row = row_of(slots[order + i].exponent, n, i);
        mpfr.set(&slots[to + (back ? row : i)], &slots[from + (back ? i : row) * stride], NEAREST);
    }
}

static void eliminate(Run *run, const Part *part, int fault)
{
    const Job *job = run->job;
    const ptrdiff_t n = part->counts[0], size = n * n + n * (part->op == FACTOR), words = LIMBS + job->limbs;
    const Numbers array = {malloc(size * words * sizeof *array.words), 1};
    for (ptrdiff_t i = 0; array.words && i < n * n; i++)
        write_words(array.words + i * words, 1, job->limbs, &run->slots[part->a.first + i]);
    const Outcome outcome = array.words ? job->eliminate(job, part, array, array, run->notes + MARGINS) : NO_MEMORY;
    for (ptrdiff_t i = 0; outcome != NO_MEMORY && i < size; i++)
        read_words(&run->slots[part->target.first + i], array.words + i * words, 1, job->limbs);
    run->lacks_memory |= outcome == NO_MEMORY;
    if (outcome != DONE && !run->fault) run->fault = fault;
    free(array.words);
}

static void play_code(void *self, const Instruction *i, const Instruction *end);

static void play_by_scalars(void *self, const Part *part, const Instruction *head)
{
    play_part(&(Scalars){self, 1, play_code, permute}, part, head);
}

static Real *at(void *self, int slot) { return &((Run *)self)->slots[slot]; }
static bool is_larger(void *self, int a, int b) { return mpfr.cmpabs(at(self, a), at(self, b)) > 0; }
static bool is_zero(void *self, int a) { return at(self, a)->exponent == REAL_ZERO; }
static bool is_finite(void *self, int a) { return is_regular(at(self, a)) || is_zero(self, a); }
static int64_t index_at(void *self, int a) { return at(self, a)->exponent; }
static void set_index(void *self, int a, int index)
{
    mpfr.set_si_2exp(at(self, a), 1, index - 1, NEAREST);
}

static void play_code(void *self, const Instruction *i, const Instruction *end)
{
    Run *const run = self;
    Real *const slots = run->slots;
    for (; i < end; i++) {
        const Real *const a = &slots[i->a];
        if (heads_block(i)) {
            const bool wanted = i->op == LOOP || i->b;
            for (int left = i->op == LOOP ? i->b : 1; left > 0 && (a->exponent != REAL_ZERO) == wanted; left--)
                play_code(run, i + 1, i + 1 + i->c);
            i += i->c;
        } else if (i->op == ARRAY) {
            const Part *const part = run->job->parts + i->c;
            const Lines lines = {run, play_by_scalars, is_larger, is_zero, is_finite, index_at, set_index};
            if (part->op > ACCUMULATE && format_of(i->fault).bits) play_rounded_elimination(&lines, part, i);
            else if (is_elimination(part)) eliminate(run, part, i->fault);
            else play_by_scalars(run, part, i);
        } else if (i->op == NOTE) {
            note(run->notes, i->c, a);
        } else if (i->op == PICK) {
            mpfr.set(&slots[i->target], &slots[a->exponent != REAL_ZERO ? i->b : i->c], NEAREST);
        } else {
            uint64_t *const stream = run->job->noisy ? run->notes + STREAM : NULL;
            const int fault = i->fault < FAULTS_IN_MARK
                                  ? apply(i, stream, &slots[i->target], a, &slots[i->b], run->scratch)
                                  : apply_rounded(i, &slots[i->target], a, &slots[i->b], run->room);
            if (!run->fault) run->fault = fault;
        }
    }
}

/* Writes the history from this entry on. Returns whether the run has reached a floor or the ceiling. */
static bool observe(const Job *job, const Real *slots, ptrdiff_t entry)
{
    bool below[WATCHED] = {job->n > 0, job->n > 0, job->n > 0}, above = false;
    for (ptrdiff_t value = 0; value < job->observed_count; value++, entry++) {
        uint64_t words[LIMBS + 1];
        write_words(words, 1, 1, &slots[job->observed[value]]);
        const int64_t exponent = into_history(job, entry, words);
        if (value < WATCHED * job->n) below[value / job->n] &= exponent <= job->floors[value / job->n];
        above |= value < 2 * job->n && exponent > job->ceiling;
    }
    return below[0] || below[1] || below[2] || above;
}

static int fault_of_state(Run *run)
{
    for (int i = 0; i < run->job->own; i++)
        if (!is_finite(run, i)) return run->fault ? run->fault : DIVERGED;
    return 0;
}

bool play_mpfr(const Job *job)
{
    Real *slots = new_reals(job->slots, job->bits), *exact = new_reals(1, (long)job->limbs * LIMB_BITS);
    Real *scratch = new_reals(SCRATCH_REALS, SCRATCH_BITS(job->bits));
    Real *room = new_reals(ROOM_REALS, ROOM_BITS(job->bits));
    bool ready = slots && exact && scratch && room;

    for (ptrdiff_t i = 0; ready && i < job->constant_count; i++)
        load(&slots[job->first_constant + i], job->constants + i * (LIMBS + job->limbs), job->limbs, exact);
    for (ptrdiff_t place = 0; ready && place < job->count; place++) {
        for (ptrdiff_t i = 0; i < job->inputs; i++) load(&slots[i], state_of(job, place, i), job->limbs, exact);
        int64_t taken = 0;
        bool arrived;
        Run run = {job, slots, scratch, room, job->notes + NOTES * job->runs[place], 0, false};
        do {
            play_code(&run, job->code, job->code + job->length);
            job->faults[place] = (int8_t)(job->is_rounded ? fault_of_state(&run) : run.fault);
            run.fault = 0;
            arrived = observe(job, slots, history_of(job, place, (job->columns[place] + taken++) % job->remembered));
        } while ((ready = !run.lacks_memory) && !arrived && !job->faults[place] && taken < job->steps[place]);
        job->steps[place] = taken;
        for (ptrdiff_t i = 0; i < job->outputs; i++)
            write_words((uint64_t *)state_of(job, place, i), 1, job->limbs, &slots[i]);
    }
    free(slots), free(exact), free(scratch), free(room);
    return ready;
}
