/* Plays a tape with one run in each lane. A lane whose run stops takes the next one.
 *
 * Each operation is done for a few groups of lanes in a row, which gives the CPU independent work.
 */
#include "lane_sum.h"
#include "lane_product.h"

#define MAX_GROUPS 4
#define CACHE_BYTES 30000 /* more groups only pay while all their slots stay in the first-level cache */
#define TIMES_LIMB OPERATIONS

typedef uint64_t __attribute__((may_alias)) Lane;
#define LANE(words, lane) ((Lane *)(words) + (lane))

typedef struct {
    Word live, taken, budget, fault; /* live is all ones, or 0 */
    ptrdiff_t place[LANES];
    Word *slots, *ring;
} Group;

typedef struct {
    Group groups[MAX_GROUPS];
    const Job *job;
    Instruction *code; /* with offsets in words for slots */
    Real *operands, *scratch;
    ptrdiff_t next_place, ring_length, ring_newest;
    int group_count, words;
    unsigned caller_mode;
} Player;

RARE void apply_on_mpfr(Player *player, Group *group, const Instruction *instruction)
{
    const Instruction *original = player->job->code + (instruction - player->code);
    const int L = player->job->limbs;
    Real *a = &player->operands[0], *b = &player->operands[1], *result = &player->operands[2];
    leave_lanes(player->caller_mode);
    for (int lane = 0; lane < LANES; lane++) {
        if (!*LANE(&group->live, lane)) continue;
        read_words(a, LANE(group->slots + instruction->a, lane), LANES, L);
        if (original->op != CALL) read_words(b, LANE(group->slots + instruction->b, lane), LANES, L);
        const int fault = apply(original, player->job->noisy, result, a, b, player->scratch);
        write_words(LANE(group->slots + instruction->target, lane), LANES, L, result);
        if (!*LANE(&group->fault, lane)) *LANE(&group->fault, lane) = (uint64_t)fault;
    }
    enter_lanes();
}

INLINE void step(Player *player, int L, bool unrolled)
{
    const bool noisy = player->job->noisy;
    const Instruction *const end = player->code + player->job->length;
    Group *const groups_end = player->groups + player->group_count;

#define EACH_GROUP(...)                                                           \
    for (Group *group = player->groups; group < groups_end; group++) {            \
        Word *const target = group->slots + i->target;                            \
        const Word *const a = group->slots + i->a, *const b = group->slots + i->b; \
        const Mask live = has_bit(group->live, 63);                               \
        (void)target, (void)a, (void)b, (void)live;                               \
        __VA_ARGS__;                                                              \
    }                                                                             \
    break
#define OR_ON_MPFR(done) \
    if (__builtin_expect(!(done), 0)) apply_on_mpfr(player, group, i)

    for (const Instruction *i = player->code; i < end; i++) {
        switch (i->op) {
        case ADD:
        case SUB: EACH_GROUP(OR_ON_MPFR(add(target, a, b, i->op == SUB, noisy, live, L, unrolled)));
        case MUL: EACH_GROUP(OR_ON_MPFR(multiply(target, a, b, false, live, L, unrolled)));
        case TIMES_LIMB: EACH_GROUP(OR_ON_MPFR(multiply(target, a, b, true, live, L, unrolled)));
        case DIV: EACH_GROUP(OR_ON_MPFR(divide(target, a, b, live, L, unrolled)));
        case RECIPROCAL: EACH_GROUP(OR_ON_MPFR(divide(target, NULL, a, live, L, unrolled)));
        case LARGER: EACH_GROUP(compare_magnitudes(target, a, b, L));
        case PICK:
            EACH_GROUP(const Mask no = equal(a[EXPONENT], all(ZERO_EXPONENT)); const Word *c = group->slots + i->c;
                       UP(word, 0, LIMBS + L - 1) target[word] = pick(no, c[word], b[word]));
        case COPY:
        case NEGATE:
        case ABS:
            EACH_GROUP(const Word sign = i->op == ABS ? all(0) : a[SIGN] ^ (uint64_t)(i->op == NEGATE);
                       UP(word, 0, LIMBS + L - 1) target[word] = a[word];
                       target[SIGN] = pick(equal(a[EXPONENT], all(NAN_EXPONENT)), all(0), sign));
        default: EACH_GROUP(apply_on_mpfr(player, group, i));
        }
    }
#undef EACH_GROUP
#undef OR_ON_MPFR
}

typedef void Stepper(Player *);
#define STEPPER(L) \
    static void step_##L(Player *player) { step(player, L, true); }
STEPPER(2) STEPPER(3)
#if UNROLLED_LIMBS >= 8
STEPPER(4) STEPPER(5) STEPPER(6) STEPPER(7) STEPPER(8)
#endif
#if UNROLLED_LIMBS >= 12
STEPPER(9) STEPPER(10) STEPPER(11) STEPPER(12)
#endif
static void step_looped(Player *player)
{
    const int L = player->job->limbs;
    if (L <= UNROLLED_LIMBS || L > MAX_LANE_LIMBS) __builtin_unreachable();
    step(player, L, false);
}

static Stepper *const STEPPERS[] = {
    NULL,   NULL,   step_2, step_3,
#if UNROLLED_LIMBS >= 8
    step_4, step_5, step_6, step_7, step_8,
#endif
#if UNROLLED_LIMBS >= 12
    step_9, step_10, step_11, step_12,
#endif
};

/* Notes the observed values in the ring. Returns the lanes that stop here. */
static unsigned observe(const Player *player, Group *group)
{
    const Job *job = player->job;
    Word *const row = group->ring + 2 * player->ring_newest * job->observed_count, *entry = row;
    for (ptrdiff_t value = 0; value < job->observed_count; value++) {
        const Word *x = group->slots + job->observed[value] * player->words;
        *entry++ = x[EXPONENT];
        *entry++ = x[LIMBS] | x[SIGN] << 63;
    }
    Mask below = less(all(0), all(0)), above = below;
    for (int value = 0; value < 2 * job->n; value++) above |= less(all(job->ceiling), row[2 * value]);
    for (int vector = 0; vector < WATCHED; vector++) {
        if (job->floors[vector] < ZERO_EXPONENT) continue;
        Mask small = less(all(0), all(job->n));
        for (int value = vector * job->n; value < (vector + 1) * job->n; value++)
            small &= ~less(all(job->floors[vector]), row[2 * value]);
        below |= small;
    }
    group->taken += 1;
    const Mask over = equal(group->taken, group->budget) | less(all(0), group->fault);
    return ANY((below | above | over) & has_bit(group->live, 63));
}

static void take_next_run(Player *player, Group *group, int lane)
{
    const Job *job = player->job;
    const bool any_left = player->next_place < job->count;
    *LANE(&group->live, lane) = any_left ? ~UINT64_C(0) : 0;
    if (!any_left) return;
    const ptrdiff_t place = group->place[lane] = player->next_place++;
    *LANE(&group->taken, lane) = *LANE(&group->fault, lane) = 0;
    *LANE(&group->budget, lane) = (uint64_t)job->steps[place];
    for (ptrdiff_t number = 0, words = player->words; number < job->inputs; number++) {
        const int64_t *stored = state_of(job, place, number);
        if (place + 2 < job->count)
            for (int word = 0; word < words; word += 8) __builtin_prefetch(state_of(job, place + 2, number) + word);
        for (int word = 0; word < words; word++) *LANE(group->slots + number * words + word, lane) = stored[word];
    }
}

static void hand_back(const Player *player, const Group *group, int lane)
{
    const Job *job = player->job;
    const ptrdiff_t place = group->place[lane];
    job->steps[place] = (int64_t)*LANE(&group->taken, lane);
    job->faults[place] = (int8_t)*LANE(&group->fault, lane);
    for (ptrdiff_t number = 0, words = player->words; number < job->outputs; number++) {
        int64_t *stored = state_of(job, place, number);
        for (int word = 0; word < words; word++) stored[word] = *LANE(group->slots + number * words + word, lane);
    }
    const Ring ring = {LANE(group->ring, lane), player->ring_length, player->ring_newest, LANES};
    append_history(job, place, job->steps[place], ring);
}

static bool is_single_limb(const Job *job, ptrdiff_t slot)
{
    const ptrdiff_t constant = slot - job->first_constant;
    if (constant < 0 || constant >= job->constant_count) return false;
    for (int i = 1; i < job->limbs; i++)
        if (job->constants[constant * (LIMBS + job->limbs) + LIMBS + i]) return false;
    return true;
}

static void prepare(Player *player, Word *memory, ptrdiff_t group_words)
{
    const Job *job = player->job;
    const int words = player->words;
    for (ptrdiff_t at = 0; at < job->length; at++) {
        const Instruction i = job->code[at];
        const int op = i.op == MUL && is_single_limb(job, i.b) ? TIMES_LIMB : i.op;
        player->code[at] = (Instruction){op, i.target * words, i.a * words, i.b * words, i.c * words, i.fault};
    }
    for (int g = 0; g < player->group_count; g++) {
        Group *group = &player->groups[g];
        group->slots = memory + g * group_words;
        group->ring = group->slots + job->slots * words;
        for (ptrdiff_t word = 0; word < job->slots * words; word++) /* idle lanes start from 1/2 */
            group->slots[word] = all(word % words == LIMBS ? TOP_BIT : 0);
        for (ptrdiff_t word = 0; word < job->constant_count * words; word++)
            group->slots[job->first_constant * words + word] = all((uint64_t)job->constants[word]);
        for (int lane = 0; lane < LANES; lane++) take_next_run(player, group, lane);
    }
}

static void play_all(Player *player)
{
    const int L = player->job->limbs;
    Stepper *const take_step = L <= UNROLLED_LIMBS ? STEPPERS[L] : step_looped;
    player->caller_mode = enter_lanes();
    while (player->group_count) {
        take_step(player);
        player->ring_newest = player->ring_newest + 1 < player->ring_length ? player->ring_newest + 1 : 0;
        for (int g = player->group_count - 1; g >= 0; g--) {
            Group *group = &player->groups[g];
            for (unsigned stopping = observe(player, group); stopping; stopping &= stopping - 1) {
                hand_back(player, group, __builtin_ctz(stopping));
                take_next_run(player, group, __builtin_ctz(stopping));
            }
            if (!ANY(has_bit(group->live, 63))) *group = player->groups[--player->group_count];
        }
    }
    leave_lanes(player->caller_mode);
}

bool PLAY(const Job *job)
{
    Player player = {.job = job, .words = LIMBS + job->limbs, .ring_length = ring_length(job), .group_count = 1};
    const ptrdiff_t slot_bytes = job->slots * player.words * (ptrdiff_t)sizeof(Word);
    while (player.group_count < MAX_GROUPS && player.group_count * LANES < job->count &&
           (player.group_count + 1) * slot_bytes <= CACHE_BYTES)
        player.group_count++;

    const ptrdiff_t group_words = job->slots * player.words + 2 * player.ring_length * job->observed_count;
    Word *memory = aligned_alloc(sizeof(Word), (player.group_count * group_words + 1) * sizeof(Word));
    player.code = malloc((job->length + 1) * sizeof *player.code);
    player.operands = new_reals(3, job->bits);
    player.scratch = new_reals(SCRATCH_REALS, SCRATCH_BITS(job->bits));
    const bool ready = memory && player.code && player.operands && player.scratch;
    if (ready) {
        prepare(&player, memory, group_words);
        play_all(&player);
    }
    free(memory), free(player.code), free(player.operands), free(player.scratch);
    return ready;
}
