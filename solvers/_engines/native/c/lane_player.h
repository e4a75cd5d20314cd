/* Plays a tape with one run in each lane. A lane whose run stops takes the next one. */
#include "lane_blocks.h"
#include "lane_functions.h"

#define CACHE_BYTES 30000 /* more groups in a row only pay while all their slots stay in the first-level cache */
#define LOOP_CACHE_BYTES 400000 /* a loop fills its lanes from as many as stay in the second */
#define IDLE_SHARE 16 /* once one lane in so many has been idle in loops, those further groups are called in */

/* Notes the observed values in the ring. Returns the lanes that stop here. */
static unsigned observe(const Player *player, Group *group)
{
    const Job *job = player->job;
    const ptrdiff_t n = job->n, count = job->observed_count, words = player->words;
    const int32_t *const observed = job->observed;
    const Word *const slots = group->slots, ceiling = all(job->ceiling);
    Word *const row = group->ring + 2 * player->ring_newest * count;
    for (ptrdiff_t value = 0; value < count; value++) {
        const Word *x = slots + observed[value] * words;
        row[2 * value] = x[EXPONENT];
        row[2 * value + 1] = (x[SIGN] << 63) + (x[LIMBS] << 1) + all(HALF_LESS_TOP_BIT);
    }
    Mask below = less(all(0), all(0)), above = below;
    for (ptrdiff_t vector = 0; n && vector < WATCHED && (vector < 2 || job->floors[vector] >= ZERO_EXPONENT);
         vector++) {
        Word top = row[2 * vector * n];
        for (ptrdiff_t value = vector * n + 1; value < (vector + 1) * n; value++)
            top = pick(less(top, row[2 * value]), row[2 * value], top);
        below |= ~less(all(job->floors[vector]), top);
        if (vector < 2) above |= less(ceiling, top);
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
    for (int note = 0; note < NOTES; note++) *LANE(&group->notes[note], lane) = job->notes[NOTES * job->runs[place] + note];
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
    for (int note = 0; note < NOTES; note++)
        job->notes[NOTES * job->runs[place] + note] = *LANE(&group->notes[note], lane);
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

static ptrdiff_t group_words(const Player *player)
{
    return player->job->slots * player->words + 2 * player->ring_length * player->job->observed_count;
}

static void fill(Player *player, Group *group, Word *memory)
{
    const Job *job = player->job;
    const int words = player->words;
    *group = (Group){.slots = memory, .ring = memory + job->slots * words};
    for (ptrdiff_t word = 0; word < job->slots * words; word++) /* idle lanes start from 1/2 */
        group->slots[word] = all(word % words == LIMBS ? TOP_BIT : 0);
    for (ptrdiff_t word = 0; word < job->constant_count * words; word++)
        group->slots[job->first_constant * words + word] = all((uint64_t)job->constants[word]);
    for (int lane = 0; lane < LANES; lane++) take_next_run(player, group, lane);
}

/* Between steps, when no runs are waiting: the last few long ones would otherwise keep every group going. */
static void move_run(const Player *player, Move move)
{
    const Job *job = player->job;
    const int32_t nothing = -1;
    exchange(player, move, &nothing);
    exchange_word(&move.from->taken, &move.to->taken, move);
    exchange_word(&move.from->budget, &move.to->budget, move);
    move.to->place[move.to_lane] = move.from->place[move.from_lane];
    for (ptrdiff_t word = 0; word < job->inputs * player->words; word++)
        exchange_word(move.from->slots + word, move.to->slots + word, move);
    for (ptrdiff_t word = 0; word < 2 * player->ring_length * job->observed_count; word++)
        exchange_word(move.from->ring + word, move.to->ring + word, move);
}

static void play_all(Player *player, Word *memory, int most)
{
    const Job *job = player->job;
    Group all_groups[MAX_GROUPS], *groups[MAX_GROUPS];
    player->caller_mode = enter_lanes();
    for (int count = 0; !player->lacks_memory;) {
        const int wanted = IDLE_SHARE * (job->use[1] - job->use[0]) > job->use[1] ? most : player->together;
        for (; count < wanted && player->next_place < job->count; count++)
            fill(player, groups[count] = &all_groups[count], memory + count * group_words(player));
        if (!count) break;
        play_code(player, groups, count, player->code, player->code + job->length);
        player->ring_newest = player->ring_newest + 1 < player->ring_length ? player->ring_newest + 1 : 0;
        bool has_room = false;
        for (int g = count - 1; g >= 0; g--) {
            Group *group = groups[g];
            for (unsigned stopping = observe(player, group); stopping; stopping &= stopping - 1) {
                hand_back(player, group, __builtin_ctz(stopping));
                take_next_run(player, group, __builtin_ctz(stopping));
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
    Player player = {.job = job, .words = LIMBS + job->limbs, .ring_length = ring_length(job)};
    player.stepper = stepper_for(job->limbs);
    int most = player.together = groups_within(job, slots_before_loops(job), MOST_TOGETHER, CACHE_BYTES);
    bool has_loop = false;
    for (ptrdiff_t at = 0; at < job->length; at++) has_loop |= job->code[at].op == LOOP;
    if (has_loop) most = groups_within(job, job->slots, MAX_GROUPS, LOOP_CACHE_BYTES);
    if (most < player.together) player.together = most;

    Word *memory = aligned_alloc(sizeof(Word), (most * group_words(&player) + 1) * sizeof(Word));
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
