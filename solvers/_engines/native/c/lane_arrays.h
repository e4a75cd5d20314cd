/* The parts of a tape on lanes. Each run has its lane as ever, but for an elimination, which takes them all. */
#include "arrays.h"
#include "lane_steps.h"
#include "lane_elimination.h"

typedef struct {
    Player *player;
    Group *const *groups;
    int count;
} Players;

static void step_groups(void *self, const Instruction *first, const Instruction *end)
{
    const Players *p = self;
    const int together = p->player->together;
    for (int g = 0; g < p->count; g += together)
        p->player->stepper(p->player, p->groups + g, p->count - g < together ? p->count - g : together, first, end);
}

static void permute_lanes(void *self, int n, int order, int to, int from, int stride, bool back)
{
    const Players *p = self;
    const int words = p->player->words;
    for (int g = 0; g < p->count; g++)
        for (int lane = 0; lane < LANES; lane++)
            for (int i = 0; i < n; i++) {
                Word *const slots = p->groups[g]->slots;
                const int row = row_of((int64_t)*LANE(slots + (order + i) * words + EXPONENT, lane), n, i);
                const Lane *source = LANE(slots + (from + (back ? i : row) * stride) * words, lane);
                move_words(LANE(slots + (to + (back ? row : i)) * words, lane), LANES, source, LANES, words);
            }
}

static void eliminate_in_lanes(Player *player, Group *group, const Part *part, int fault)
{
    leave_lanes(player->caller_mode);
    for (int lane = 0; lane < LANES; lane++) {
        if (!*LANE(&group->live, lane)) continue;
        const Numbers matrix = {LANE(group->slots + part->a.first * player->words, lane), LANES};
        const Numbers factors = {LANE(group->slots + part->target.first * player->words, lane), LANES};
        const Outcome outcome = ELIMINATE(player->job, part, matrix, factors, LANE(&group->notes[MARGINS], lane));
        player->lacks_memory |= outcome == NO_MEMORY;
        if (outcome != DONE && !*LANE(&group->fault, lane)) *LANE(&group->fault, lane) = (uint64_t)fault;
    }
    enter_lanes();
}

static void play_array(Player *player, Group *const *groups, int count, const Instruction *head)
{
    const Instruction *const original = player->job->code + (head - player->code);
    const Part *const part = player->job->parts + head->c;
    if (is_elimination(part)) {
        for (int g = 0; g < count; g++) eliminate_in_lanes(player, groups[g], part, head->fault);
    } else {
        Players players = {player, groups, count};
        play_part(&(Scalars){&players, player->words, step_groups, permute_lanes}, part, original);
    }
}
