/* Plays a tape with one run in each lane. A lane whose run stops takes the next one. */
#include "lane_blocks.h"
#include "lane_functions.h"

#define CACHE_BYTES 100000 /* of the groups in a row. The longer the numbers, the less a further group gains */
#define LOOP_CACHE_BYTES 400000 /* a loop fills its lanes from as many as stay in the second-level cache */
#define IDLE_SHARE 16 /* once one lane in so many has been idle in loops, those further groups are called in */

#define VALUES_AT_ONCE 32
#define LINE 64 /* bytes of the cache */

/* The lanes of a set, one after the other. */
#define EACH_LANE(lane, set) \
    for (unsigned rest = (set), lane; rest && (lane = __builtin_ctz(rest), true); rest &= rest - 1)

static void write_history(const Player *player, const Group *group, unsigned lanes)
{
    const Job *job = player->job;
    for (ptrdiff_t first = 0; first < job->observed_count; first += VALUES_AT_ONCE) {
        const ptrdiff_t left = job->observed_count - first, count = left < VALUES_AT_ONCE ? left : VALUES_AT_ONCE;
        Word digits[VALUES_AT_ONCE], sizes[VALUES_AT_ONCE];
        for (ptrdiff_t value = 0; value < count; value++) {
            const Word *const x = group->slots + job->observed[first + value] * player->words;
            const Mask irregular = out_of_range(x[EXPONENT]);
            sizes[value] = pick(irregular, all(WIDE_ZERO_EXPONENT), x[EXPONENT]);
            const Word no_digits = pick(is_nan(x), all(NAN_DIGITS), all(0));
            digits[value] = pick(irregular, no_digits, LEADING_DIGITS(x[SIGN], x[LIMBS]));
        }
        EACH_LANE(lane, lanes) {
            const ptrdiff_t entry = history_of(job, group->place[lane], *LANE(&group->column, lane)) + first;
            uint64_t *const mantissas = job->mantissas + entry, *const next = mantissas + job->observed_count;
            int32_t *const exponents = job->exponents + entry;
            for (ptrdiff_t value = 0; value < count; value += LINE / sizeof *next) __builtin_prefetch(next + value, 1);
            __builtin_prefetch(exponents + job->observed_count + count - 1, 1);
            PRAGMA(GCC unroll 4)
            for (ptrdiff_t value = 0; value < count; value++)
                mantissas[value] = *LANE(digits + value, lane), exponents[value] = (int32_t)*LANE(sizes + value, lane);
        }
    }
}

/* After a step. Returns the lanes that stop here. */
static unsigned observe(const Player *player, Group *group)
{
    const Job *job = player->job;
    const ptrdiff_t n = job->n, words = player->words;
    group->taken += 1;
    Mask stops = equal(group->taken, group->budget) | less(all(0), group->fault);
    for (ptrdiff_t vector = 0; n && vector < WATCHED && (vector < 2 || job->floors[vector] >= ZERO_EXPONENT);
         vector++) {
        Word top = all(ZERO_EXPONENT);
        for (const int32_t *slot = job->observed + vector * n; slot < job->observed + (vector + 1) * n; slot++)
            top = -least(-top, -group->slots[*slot * words + EXPONENT]);
        stops |= ~less(all(job->floors[vector]), top);
        if (vector < 2) stops |= less(all(job->ceiling), top);
    }
    const unsigned live = live_lanes(group), stopping = ANY(stops) & live;
    /* In a history of one column, only a run's last step would remain. */
    if (job->remembered > 1 || stopping) write_history(player, group, job->remembered > 1 ? live : stopping);
    group->column = pick(equal(group->column, all(job->remembered - 1)), all(0), group->column + 1);
    return stopping;
}

/* Here and below, all lanes of one number come first, since they share their lines of the cache. */
static void take_next_runs(Player *player, Group *group, unsigned lanes)
{
    const Job *job = player->job;
    EACH_LANE(lane, lanes) {
        const bool any_left = player->next_place < job->count;
        *LANE(&group->live, lane) = any_left ? ~UINT64_C(0) : 0;
        if (!any_left) {
            lanes &= ~(1u << lane);
            continue;
        }
        const ptrdiff_t place = group->place[lane] = player->next_place++;
        *LANE(&group->taken, lane) = *LANE(&group->fault, lane) = 0;
        *LANE(&group->budget, lane) = (uint64_t)job->steps[place];
        *LANE(&group->column, lane) = (uint64_t)(job->columns[place] % job->remembered);
        move_words(LANE(group->notes, lane), LANES, job->notes + NOTES * job->runs[place], 1, NOTES);
        __builtin_prefetch(job->mantissas + history_of(job, place, *LANE(&group->column, lane)), 1);
        __builtin_prefetch(job->exponents + history_of(job, place, *LANE(&group->column, lane)), 1);
    }
    const int words = player->words;
    for (ptrdiff_t number = 0; number < job->inputs; number++)
        EACH_LANE(lane, lanes) {
            const ptrdiff_t place = group->place[lane];
            for (int word = 0; place + LANES < job->count && word < words; word += LINE / sizeof(int64_t))
                __builtin_prefetch(state_of(job, place + LANES, number) + word);
            const Lane *const stored = (Lane *)state_of(job, place, number);
            move_words(LANE(group->slots + number * words, lane), LANES, stored, 1, words);
        }
}

static void hand_back(const Player *player, const Group *group, unsigned lanes)
{
    const Job *job = player->job;
    EACH_LANE(lane, lanes) {
        const ptrdiff_t place = group->place[lane];
        job->steps[place] = (int64_t)*LANE(&group->taken, lane);
        job->faults[place] = (int8_t)*LANE(&group->fault, lane);
        move_words(job->notes + NOTES * job->runs[place], 1, LANE(group->notes, lane), LANES, NOTES);
    }
    const int words = player->words;
    for (ptrdiff_t number = 0; number < job->outputs; number++)
        EACH_LANE(lane, lanes)
            move_words((Lane *)state_of(job, group->place[lane], number), 1, LANE(group->slots + number * words, lane),
                       LANES, words);
}

static bool is_single_limb(const Job *job, ptrdiff_t slot)
{
    const ptrdiff_t constant = slot - job->first_constant;
    if (constant < 0 || constant >= job->constant_count) return false;
    for (int i = 1; i < job->limbs; i++)
        if (job->constants[constant * (LIMBS + job->limbs) + LIMBS + i]) return false;
    return true;
}

/* One more than the offset of what a product is added to, or 0. */
static int other_term(const Job *job, ptrdiff_t at)
{
    const Instruction *const product = job->code + at, *const sum = product + 1;
    if (!product->c || at + 1 == job->length || sum->op > SUB ||
        (sum->a == product->target) == (sum->b == product->target))
        return 0;
    return 1 + (sum->a == product->target ? sum->b : sum->a) * (LIMBS + job->limbs);
}

/* Returns false if memory has run out. */
static bool translate(Player *player)
{
    const Job *job = player->job;
    const int words = player->words;
    bool complete = true;
    for (ptrdiff_t at = job->length - 1, next_block = job->length, next_array = job->length; at >= 0; at--) {
        const Instruction *i = job->code + at;
        const int op = i->op == MUL && is_single_limb(job, i->b) ? TIMES_LIMB : i->op;
        const int b = heads_block(i) ? i->b : i->b * words;
        const int c = i->op == PICK ? i->c * words : i->op == MUL ? other_term(job, at) : i->c;
        player->code[at] = (Instruction){op, i->target * words, i->a * words, b, c, i->fault};
        if (heads_block(i) || i->op == ARRAY) next_block = at;
        if (i->op == ARRAY) next_array = at;
        player->next_block[at] = (int32_t)next_block;
        if (i->op == LOOP && next_array > at + i->c) complete &= (player->needs[at] = needs_of(player, i)) != NULL;
    }
    return complete;
}

static void fill(Player *player, Group *group, Word *memory)
{
    const Job *job = player->job;
    const int words = player->words;
    *group = (Group){.slots = memory};
    memset(memory, 0, job->slots * words * sizeof(Word));
    for (ptrdiff_t slot = 0; slot < job->slots; slot++) /* idle lanes start from 1/2 */
        group->slots[slot * words + LIMBS] = all(TOP_BIT);
    for (ptrdiff_t word = 0; word < job->constant_count * words; word++)
        group->slots[job->first_constant * words + word] = all((uint64_t)job->constants[word]);
    take_next_runs(player, group, ALL_LANES);
}

/* Between steps, when no runs are waiting: the last few long ones would otherwise keep every group going. */
static void move_run(const Player *player, Move move)
{
    const Job *job = player->job;
    const int32_t nothing = -1;
    exchange(player, move, &nothing);
    exchange_word(&move.from->taken, &move.to->taken, move);
    exchange_word(&move.from->budget, &move.to->budget, move);
    exchange_word(&move.from->column, &move.to->column, move);
    move.to->place[move.to_lane] = move.from->place[move.from_lane];
    for (ptrdiff_t word = 0; word < job->inputs * player->words; word++)
        exchange_word(move.from->slots + word, move.to->slots + word, move);
}

static void play_all(Player *player, Word *memory, int most)
{
    const Job *job = player->job;
    Group all_groups[MAX_GROUPS], *groups[MAX_GROUPS];
    player->caller_mode = enter_lanes();
    for (int count = 0; !player->lacks_memory;) {
        const int wanted = IDLE_SHARE * (job->use[1] - job->use[0]) > job->use[1] ? most : player->together;
        for (; count < wanted && player->next_place < job->count; count++)
            fill(player, groups[count] = &all_groups[count], memory + count * job->slots * player->words);
        if (!count) break;
        play_code(player, groups, count, player->code, player->code + job->length);
        bool has_room = false;
        for (int g = count - 1; g >= 0; g--) {
            Group *group = groups[g];
            const unsigned stopping = observe(player, group);
            if (stopping) {
                hand_back(player, group, stopping);
                take_next_runs(player, group, stopping);
                has_room = player->next_place == job->count;
            }
            if (!live_lanes(group)) groups[g] = groups[--count];
        }
        Move moves[LANES];
        for (int planned; has_room && count && (planned = plan_moves(groups, count, moves)); count--)
            while (planned--) move_run(player, moves[planned]);
    }
    leave_lanes(player->caller_mode);
}

static int groups_within(const Job *job, ptrdiff_t slots, int most, ptrdiff_t bytes)
{
    const ptrdiff_t slot_bytes = slots * (LIMBS + job->limbs) * (ptrdiff_t)sizeof(Word);
    int count = 1;
    while (count < most && count * LANES < job->count && (count + 1) * slot_bytes <= bytes) count++;
    return count;
}

/* Those of a loop may never be touched. Slots are given out in the order of their first use. */
static ptrdiff_t slots_before_loops(const Job *job)
{
    ptrdiff_t slots = job->first_constant + job->constant_count;
    for (const Instruction *i = job->code; i < job->code + job->length && i->op != ARRAY; i++) {
        if (i->op == LOOP) return slots;
        if (i->target >= slots) slots = i->target + 1;
    }
    return job->slots;
}

bool PLAY(const Job *job)
{
    Player player = {.job = job, .words = LIMBS + job->limbs};
    player.stepper = stepper_for(job->limbs);
    int most = player.together = groups_within(job, slots_before_loops(job), MOST_TOGETHER, CACHE_BYTES);
    bool has_loop = false;
    for (ptrdiff_t at = 0; at < job->length; at++) has_loop |= job->code[at].op == LOOP;
    if (has_loop) most = groups_within(job, job->slots, MAX_GROUPS, LOOP_CACHE_BYTES);
    if (most < player.together) player.together = most;

    Word *memory = aligned_alloc(sizeof(Word), (most * job->slots * player.words + 1) * sizeof(Word));
    player.code = malloc((job->length + 1) * sizeof *player.code);
    player.next_block = malloc((job->length + 1) * sizeof *player.next_block);
    player.needs = calloc(has_loop ? job->length : 1, sizeof *player.needs);
    player.operands = new_reals(3, job->bits);
    player.scratch = new_reals(SCRATCH_REALS, SCRATCH_BITS(job->bits));
    const bool ready = memory && player.code && player.next_block && player.needs && player.operands &&
                       player.scratch && translate(&player);
    if (ready) play_all(&player, memory, most);
    for (ptrdiff_t at = 0; has_loop && player.needs && at < job->length; at++) free(player.needs[at]);
    free(memory), free(player.code), free(player.next_block), free(player.needs);
    free(player.operands), free(player.scratch), free_functions(player.functions);
    return ready && !player.lacks_memory;
}
