/* Choices and loops on lanes. A block is played for the groups that have a run in it, with the other lanes idle.
 *
 * Runs leave a loop after different numbers of rounds. So before each round those that are left move together
 * into as few groups as can hold them, and afterwards they move back.
 */
#include "lane_arrays.h"

#define MAX_MOVES (4 * MAX_GROUPS * LANES)

typedef struct {
    Group *from, *to;
    int from_lane, to_lane;
} Move;

INLINE void exchange_word(Word *from, Word *to, Move move)
{
    const uint64_t other = *LANE(to, move.to_lane);
    *LANE(to, move.to_lane) = *LANE(from, move.from_lane), *LANE(from, move.from_lane) = other;
}

/* Of what a block may read or add to. */
static void exchange(const Player *player, Move move, const int32_t *offsets)
{
    exchange_word(&move.from->live, &move.to->live, move);
    exchange_word(&move.from->fault, &move.to->fault, move);
    for (int note = 0; note < NOTES; note++) exchange_word(&move.from->notes[note], &move.to->notes[note], move);
    for (; *offsets >= 0; offsets++)
        for (int word = *offsets; word < *offsets + player->words; word++)
            exchange_word(move.from->slots + word, move.to->slots + word, move);
}

/* If the others have room for the runs of the emptiest group, puts that one last and says where they go. */
static int plan_moves(Group **groups, int count, Move *moves)
{
    int busy = 0, emptiest = 0, planned = 0;
    for (int g = 0; g < count; g++) {
        busy += __builtin_popcount(live_lanes(groups[g]));
        if (__builtin_popcount(live_lanes(groups[g])) <= __builtin_popcount(live_lanes(groups[emptiest]))) emptiest = g;
    }
    if (busy > (count - 1) * LANES) return 0;
    Group *const from = groups[emptiest];
    groups[emptiest] = groups[count - 1], groups[count - 1] = from;
    for (unsigned leaving = live_lanes(from); leaving; groups++)
        for (unsigned room = ~live_lanes(*groups) & ALL_LANES; room && leaving;
             room &= room - 1, leaving &= leaving - 1)
            moves[planned++] = (Move){from, *groups, __builtin_ctz(leaving), __builtin_ctz(room)};
    return planned;
}

/* Leaves those lanes live whose flag is as wanted, and those groups in the list that have such a lane. */
static int narrow(Group **groups, int count, ptrdiff_t flag, bool wanted)
{
    int kept = 0;
    for (int g = 0; g < count; g++) {
        Group *const group = groups[g];
        const Mask zero = is_zero(group->slots + flag);
        group->live = wanted ? pick(zero, all(0), group->live) : pick(zero, group->live, all(0));
        if (live_lanes(group)) groups[kept++] = group;
    }
    return kept;
}

static void play_code(Player *player, Group *const *groups, int count, const Instruction *i, const Instruction *end);

RARE void play_loop(Player *player, Group **groups, int count, const Instruction *head)
{
    const int32_t *const needs = player->needs[head - player->code];
    Move moves[MAX_MOVES];
    int moved = 0;
    for (int left = head->b; left > 0 && (count = narrow(groups, count, head->a, true)); left--) {
        for (int planned; needs && moved + LANES <= MAX_MOVES && (planned = plan_moves(groups, count, moves + moved));
             count--)
            while (planned--) exchange(player, moves[moved++], needs);
        play_code(player, groups, count, head + 1, head + 1 + head->c);
    }
    while (moved--) exchange(player, moves[moved], needs);
}

static void play_block(Player *player, Group *const *groups, int count, const Instruction *head)
{
    Word outside[MAX_GROUPS];
    Group *inside[MAX_GROUPS];
    for (int g = 0; g < count; g++) inside[g] = groups[g], outside[g] = groups[g]->live;
    if (head->op == LOOP) {
        play_loop(player, inside, count, head);
    } else {
        const int kept = narrow(inside, count, head->a, head->b);
        if (kept) play_code(player, inside, kept, head + 1, head + 1 + head->c);
    }
    for (int g = 0; g < count; g++) groups[g]->live = outside[g];
}

static void play_code(Player *player, Group *const *groups, int count, const Instruction *i, const Instruction *end)
{
    int busy = 0;
    for (int g = 0; g < count; g++) busy += __builtin_popcount(live_lanes(groups[g]));
    while (i < end) {
        const Instruction *const head = player->code + player->next_block[i - player->code];
        const Instruction *const stop = head < end ? head : end;
        for (int g = 0; g < count && i < stop; g += player->together)
            player->stepper(player, groups + g, count - g < player->together ? count - g : player->together, i, stop);
        player->job->use[0] += (stop - i) * busy, player->job->use[1] += (stop - i) * count * LANES;
        if (stop == end) break;
        (head->op == ARRAY ? play_array : play_block)(player, groups, count, head);
        i = head + 1 + (head->op == ARRAY ? 0 : head->c);
    }
}

/* Returns NULL if memory has run out. Constants are the same in all lanes, and are left out. */
static int32_t *needs_of(const Player *player, const Instruction *head)
{
    const Job *job = player->job;
    int32_t *needs = malloc((job->slots + 1) * sizeof *needs), *next = needs;
    bool *is_met = calloc(job->slots, sizeof *is_met);
    for (const Instruction *i = head; needs && is_met && i <= head + head->c; i++) {
        const int32_t read[] = {i->a, heads_block(i) ? i->a : i->b, i->op == PICK ? i->c : i->a};
        for (int k = 0; k < 3; k++) {
            const bool is_constant = read[k] >= job->first_constant &&
                                     read[k] < job->first_constant + job->constant_count;
            if (!is_met[read[k]] && !is_constant) *next++ = read[k] * player->words;
            is_met[read[k]] = true;
        }
        if (i->op < NOTE) is_met[i->target] = true;
    }
    if (needs && is_met) *next = -1;
    else free(needs), needs = NULL;
    free(is_met);
    return needs;
}
