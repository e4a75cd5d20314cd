/* Gaussian elimination for one run, with the lanes along a row: as `Factors` and `_ldu` in arrays.py.
 *
 * A row is a few slots, so that the steppers do the work. Their groups of lanes are `views` of the same slots,
 * each one farther on, by which one instruction takes a stretch of a row.
 * A product with a zero is left out, which makes a band cheap, and changes at most the sign of a zero.
 */

#define STRETCH 16
#define FUSED_LIMBS 6

typedef struct {
    Player player;
    Word *slots;
    Group views[STRETCH], *list[STRETCH];
    int n, groups, *rows, *order; /* each row's offset in words, and its place in the matrix */
    int reciprocal, factors, products, pivot_row;
} Elimination;

INLINE Lane *entry_at(const Elimination *e, int offset, int column)
{
    return LANE(e->slots + offset + column / LANES * e->player.words, column % LANES);
}

INLINE Lane *entry(const Elimination *e, int row, int column) { return entry_at(e, e->rows[row], column); }

INLINE bool is_zero_entry(const Lane *x) { return (int64_t)x[EXPONENT] == ZERO_EXPONENT; }

INLINE bool is_larger_entry(const Lane *a, const Lane *b, int words)
{
    if (a[EXPONENT] != b[EXPONENT]) return (int64_t)a[EXPONENT] > (int64_t)b[EXPONENT];
    for (int word = LIMBS; word < words; word++)
        if (a[word * LANES] != b[word * LANES]) return a[word * LANES] > b[word * LANES];
    return false;
}

INLINE void to_all_lanes(Elimination *e, int offset, const Lane *x)
{
    for (int word = 0; word < e->player.words; word++) e->slots[offset + word] = all(x[word * LANES]);
}

/* On so many slots from each of these offsets on. */
INLINE void run(Elimination *e, int op, int target, int a, int b, int count)
{
    const Instruction i = {op, target, a, b, 0, 1};
    for (int g = 0; g < count; g++) e->views[g].notes[STREAM] = all(0); /* it stands still */
    e->player.stepper(&e->player, e->list, count, &i, &i + 1);
}

INLINE void swap_rows(Elimination *e, int i, int k)
{
    const int row = e->rows[i], place = e->order[i];
    e->rows[i] = e->rows[k], e->rows[k] = row, e->order[i] = e->order[k], e->order[k] = place;
}

static void pivot_partially(Elimination *e, int k)
{
    for (int i = k + 1; i < e->n; i++)
        if (is_larger_entry(entry(e, i, k), entry(e, k, k), e->player.words)) swap_rows(e, i, k);
}

static void pivot_completely(Elimination *e, int k)
{
    int p = k, q = k;
    for (int i = k; i < e->n; i++)
        for (int j = k; j < e->n; j++)
            if (is_larger_entry(entry(e, i, j), entry(e, p, q), e->player.words)) p = i, q = j;
    swap_rows(e, p, k);
    for (int i = 0; i < e->n; i++) {
        Lane *const a = entry(e, i, k), *const b = entry(e, i, q);
        for (int word = 0; word < e->player.words * LANES; word += LANES) {
            const uint64_t other = a[word];
            a[word] = b[word], b[word] = other;
        }
    }
}

/* x = x - factor y on so many slots, in one loop. Returns how many it has done before one needed MPFR. */
INLINE int subtract_multiple(Word *x, const Word *factor, const Word *y, int count, bool noisy, int L)
{
    const Word live = all(~UINT64_C(0));
    Word products[2][LIMBS + FUSED_LIMBS];
#define PRODUCT(g) (g < count && multiply(products[g % 2], factor, y + g * (LIMBS + L), L == 1, noisy, &live, L, true))
    if (!PRODUCT(0)) return 0;
    for (int g = 1;; g++, x += LIMBS + L) { /* each product is begun early, since its sum must wait for it */
        const bool goes_on = PRODUCT(g);
        Word stream = all(0);
        if (!add(x, x, products[(g - 1) % 2], all(1), noisy, &stream, &live, L, true)) return g - 1;
        if (!goes_on) return g;
    }
#undef PRODUCT
}

static int subtract_short_multiple(const Job *job, Word *x, const Word *factor, const Word *y, int count)
{
#define CASE(L)                                                             \
    case L * LIMB_BITS:                                                     \
        return job->noisy ? subtract_multiple(x, factor, y, count, true, L) \
                          : subtract_multiple(x, factor, y, count, false, L);
    switch (job->bits) { CASE(1) CASE(2) CASE(3) CASE(4) CASE(5) CASE(FUSED_LIMBS) }
    return 0;
#undef CASE
}

/* The pivot row is copied with zeros up to the pivot, so that finished entries stay as they are. */
static void eliminate_column(Elimination *e, int k)
{
    const int words = e->player.words, first = (k + 1) / LANES;
    int last = e->n - 1;
    while (last > k && is_zero_entry(entry(e, k, last))) last--;
    const int end = last > k ? last / LANES + 1 : first, longest = end - first < STRETCH ? end - first : STRETCH;
    Word *const slots = e->slots, *const factors = slots + e->factors;
    memcpy(slots + e->pivot_row + first * words, slots + e->rows[k] + first * words,
           (size_t)(end - first) * words * sizeof(Word));
    for (int j = first * LANES; j <= k; j++) set_words(entry_at(e, e->pivot_row, j), LANES, ZERO_EXPONENT, 0, words);
    for (int i = k + 1; i < e->n; i++) {
        if (is_zero_entry(entry(e, i, k))) continue;
        to_all_lanes(e, e->factors, entry(e, i, k));
        run(e, MUL, e->factors, e->factors, e->reciprocal, 1);
        const int rest = first + subtract_short_multiple(e->player.job, slots + e->rows[i] + first * words, factors,
                                                         slots + e->pivot_row + first * words, end - first);
        for (int word = 0; rest < end && word < words; word++)
            for (int g = 1; g < longest; g++) factors[g * words + word] = factors[word];
        for (int from = rest; from < end; from += STRETCH) {
            const int count = end - from < STRETCH ? end - from : STRETCH, x = e->rows[i] + from * words;
            run(e, MUL, e->products, e->factors, e->pivot_row + from * words, count);
            run(e, SUB, x, x, e->products, count);
        }
        move_words(entry(e, i, k), LANES, entry_at(e, e->factors, 0), LANES, words);
    }
}

static void scale_row(Elimination *e, int k)
{
    const int words = e->player.words;
    for (int g = (k + 1) / LANES; g < e->groups; g++) {
        run(e, MUL, e->products, e->rows[k] + g * words, e->reciprocal, 1);
        for (int j = g * LANES; j < (g + 1) * LANES; j++)
            if (j > k) move_words(entry(e, k, j), LANES, entry_at(e, e->products, j % LANES), LANES, words);
    }
}

static bool eliminate_all(Elimination *e, bool completely)
{
    for (int k = 0; k < e->n; k++) {
        (completely ? pivot_completely : pivot_partially)(e, k);
        if (is_zero_entry(entry(e, k, k))) return completely;
        to_all_lanes(e, e->reciprocal, entry(e, k, k));
        run(e, RECIPROCAL, e->reciprocal, e->reciprocal, 0, 1);
        eliminate_column(e, k);
        if (completely) scale_row(e, k);
        else move_words(entry(e, k, k), LANES, entry_at(e, e->reciprocal, 0), LANES, e->player.words);
        for (int g = 0; g < STRETCH; g++)
            if (ANY(less(all(0), e->views[g].fault))) return false;
    }
    return true;
}

/* Returns whether all entries are numbers. */
static bool load(Elimination *e, Numbers matrix)
{
    const int n = e->n, words = e->player.words;
    bool finite = true;
    for (int i = 0; i < n; i++) {
        e->rows[i] = i * e->groups * words, e->order[i] = i;
        for (int j = 0; j < e->groups * LANES; j++) {
            if (j < n)
                move_words(entry(e, i, j), LANES, matrix.words + ((ptrdiff_t)i * n + j) * words * matrix.pitch,
                           matrix.pitch, words);
            else
                set_words(entry(e, i, j), LANES, ZERO_EXPONENT, 0, words);
            finite &= (int64_t)entry(e, i, j)[EXPONENT] != NAN_EXPONENT;
        }
    }
    return finite;
}

static void unload(const Elimination *e, Numbers factors, bool done, bool with_order)
{
    const int n = e->n, words = e->player.words;
    Lane *x = factors.words;
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++, x += words * factors.pitch) {
            if (done && !is_zero_entry(entry(e, i, j))) move_words(x, factors.pitch, entry(e, i, j), LANES, words);
            else set_words(x, factors.pitch, done ? ZERO_EXPONENT : NAN_EXPONENT, 0, words);
        }
    for (int i = 0; with_order && i < n; i++, x += words * factors.pitch)
        set_words(x, factors.pitch, e->order[i], TOP_BIT, words);
}

Outcome ELIMINATE(const Job *job, const Part *part, Numbers matrix, Numbers factors, uint64_t *margins)
{
    const int n = part->counts[0], groups = (n + LANES - 1) / LANES, words = LIMBS + job->limbs;
    const int64_t size = ((int64_t)(n + 1) * groups + 1 + 2 * STRETCH) * words;
    if (size > INT32_MAX) return NO_MEMORY;
    Elimination e = {.player = {.job = job, .words = words}, .n = n, .groups = groups};
    e.reciprocal = n * groups * words, e.factors = e.reciprocal + words, e.products = e.factors + STRETCH * words;
    e.pivot_row = e.products + STRETCH * words;
    const bool on_lanes = job->bits == (long)job->limbs * LIMB_BITS && job->limbs <= 40 * LANES;
    e.player.stepper = on_lanes ? stepper_for(job->limbs) : step_on_mpfr;
    e.slots = aligned_alloc(sizeof(Word), size * sizeof(Word));
    e.rows = malloc(2 * n * sizeof *e.rows);
    e.player.operands = new_reals(3, job->bits);
    Outcome outcome = NO_MEMORY;
    if (e.slots && e.rows && e.player.operands) {
        e.order = e.rows + n;
        for (int g = 0; g < STRETCH; g++)
            *(e.list[g] = &e.views[g]) = (Group){.live = all(~UINT64_C(0)), .slots = e.slots + g * words};
        e.player.caller_mode = enter_lanes();
        const bool done = load(&e, matrix) && eliminate_all(&e, part->op == LDU);
        leave_lanes(e.player.caller_mode);
        unload(&e, factors, done, part->op == FACTOR);
        for (int k = 0; done && part->op == FACTOR && k < n; k++) {
            const Lane *const x = entry(&e, k, k);
            *margins += LEAST_WEIGHT * (NOTED_SIZE(x[EXPONENT], x[LIMBS * LANES]) + NOTE_OFFSET * NOTED_ONE);
        }
        outcome = done ? DONE : FAILED;
    }
    free(e.slots), free(e.rows), free(e.player.operands);
    return outcome;
}
