/* Plays instructions that have no block among them, on groups of lanes.
 *
 * Each operation is done for a few groups in a row, which gives the CPU independent work. It writes all lanes,
 * but only a live one can have a fault or take a note.
 */
#include "lane_sum.h"
#include "lane_product.h"

#define MAX_GROUPS 16
#define MOST_TOGETHER 8
#define TIMES_LIMB OPERATIONS
#define FEW_LIMBS 4 /* up to here it pays to compile each pass by itself */

typedef uint64_t __attribute__((may_alias)) Lane;
#define LANE(words, lane) ((Lane *)(words) + (lane))

INLINE void move_words(Lane *to, ptrdiff_t to_pitch, const Lane *from, ptrdiff_t from_pitch, int words)
{
    PRAGMA(GCC unroll 4)
    for (int word = 0; word < words; word++) to[word * to_pitch] = from[word * from_pitch];
}

INLINE void set_words(Lane *x, ptrdiff_t pitch, int64_t exponent, uint64_t first_limb, int words)
{
    for (int word = 0; word < words; word++)
        x[word * pitch] = word == EXPONENT ? (uint64_t)exponent : word == LIMBS ? first_limb : 0;
}

typedef struct {
    Word live, taken, budget, column, fault, notes[NOTES]; /* live is all ones, or 0 */
    ptrdiff_t place[LANES];
    Word *slots;
} Group;

typedef struct Player Player;
typedef struct Functions Functions;
typedef void Stepper(Player *, Group *const *groups, int count, const Instruction *first, const Instruction *end);

struct Player {
    const Job *job;
    Instruction *code;   /* with offsets in words for slots */
    int32_t *next_block; /* by instruction: the first head of a block or ARRAY from there on, or the tape's length */
    int32_t **needs;     /* by the head of a loop: the offsets of what it reads before writing it, and then -1.
                            NULL if it has an ARRAY, in which case its runs stay in their lanes */
    Stepper *stepper;
    Functions *functions; /* made at the first call of one */
    Real *operands, *scratch;
    ptrdiff_t next_place;
    int words, together; /* so many groups take an instruction in a row */
    unsigned caller_mode;
    bool lacks_memory;
};

INLINE unsigned live_lanes(const Group *group) { return ANY(has_bit(group->live, 63)); }

RARE void apply_on_mpfr(Player *player, Group *group, const Instruction *instruction)
{
    Instruction plain = *instruction, *const original = &plain;
    if (plain.op == TIMES_LIMB) plain.op = MUL;
    const int L = player->job->limbs;
    Real *a = &player->operands[0], *b = &player->operands[1], *result = &player->operands[2];
    leave_lanes(player->caller_mode);
    for (int lane = 0; lane < LANES; lane++) {
        if (!*LANE(&group->live, lane)) continue;
        read_words(a, LANE(group->slots + instruction->a, lane), LANES, L);
        if (original->op != CALL) read_words(b, LANE(group->slots + instruction->b, lane), LANES, L);
        uint64_t *const stream = player->job->noisy ? LANE(&group->notes[STREAM], lane) : NULL;
        const int fault = apply(original, stream, result, a, b, player->scratch);
        write_words(LANE(group->slots + instruction->target, lane), LANES, L, result);
        if (!*LANE(&group->fault, lane)) *LANE(&group->fault, lane) = (uint64_t)fault;
    }
    enter_lanes();
}

static bool call_on_lanes(Player *player, Group *const *groups, int count, const Instruction *i);

INLINE void choose(Word *target, Mask which, const Word *yes, const Word *no, int L)
{
    const Word *const only = ANY(which) ? yes : no;
    if (ANY(which) && ANY(which) != ALL_LANES)
        UP(word, 0, LIMBS + L - 1) target[word] = pick(which, yes[word], no[word]);
    else if (target != only)
        UP(word, 0, LIMBS + L - 1) target[word] = only[word];
}

/* Finishes the sum that follows a product, in the groups where the product cannot change it. Lists the others. */
INLINE int absorb(Group **others, Group *const *groups, int count, const Instruction *product, bool noisy, int L)
{
    const Instruction *const sum = product + 1;
    const ptrdiff_t from_a = product->a, from_b = product->b, from_term = product->c - 1, to = sum->target;
    const bool negates = sum->op == SUB && sum->b == from_term, stays = to == from_term && !negates;
    int length = 0;
    for (int g = 0; g < count; g++) {
        Word *const slots = groups[g]->slots, *const term = slots + from_term;
        const Word *const a = slots + from_a, *const b = slots + from_b;
        /* A product that underflows leaves an exact sum exact. */
        if (!is_absorbed(a, b, term, L) ||
            (noisy && RARELY(is_extreme(a[EXPONENT] + b[EXPONENT]) & ~has_bit(inexact(term, L), 0)))) {
            others[length++] = groups[g];
            continue;
        }
        const Word lost = nonzero(a) & nonzero(b);
        if (!stays) store(slots + to, term + LIMBS, term[EXPONENT], term[SIGN] ^ (uint64_t)negates, L);
        if (noisy) slots[to + LIMBS + L - 1] |= lost;
    }
    return length;
}

INLINE void step(Player *player, Group *const *groups, int count, const Instruction *i, const Instruction *end, int L,
                 bool unrolled, bool noisy)
{
#define EACH_OF(list, length, ...)                                                     \
    for (int g = 0; g < length; g++) {                                                 \
        Group *const group = list[g];                                                  \
        Word *const target = group->slots + to;                                        \
        const Word *const a = group->slots + from_a, *const b = group->slots + from_b; \
        const Word *const live = &group->live;                                         \
        (void)target, (void)a, (void)b, (void)live;                                    \
        __VA_ARGS__;                                                                   \
    }
#define EACH_GROUP(...) EACH_OF(groups, count, __VA_ARGS__) break
#define OR_ON_MPFR(done) \
    if (__builtin_expect(!(done), 0)) apply_on_mpfr(player, group, i)

    for (; i < end; i++) {
        ptrdiff_t to = i->target, from_a = i->a, from_b = i->b, from_c = i->c;
        Group *unabsorbed[MOST_TOGETHER], *const *list = groups;
        int length = count;
        switch (i->op) {
        case MUL:
        case TIMES_LIMB: {
            const bool is_term = from_c && i + 1 < end;
            if (is_term) length = absorb(unabsorbed, groups, count, i, noisy, L), list = unabsorbed;
            if (L == 1 || i->op == TIMES_LIMB)
                EACH_OF(list, length, OR_ON_MPFR(multiply(target, a, b, true, noisy, live, L, unrolled)))
            else
                EACH_OF(list, length, OR_ON_MPFR(multiply(target, a, b, false, noisy, live, L, unrolled)))
            if (!is_term) break;
            i++, to = i->target, from_a = i->a, from_b = i->b;
            __attribute__((fallthrough));
        }
        case ADD:
        case SUB: {
            const Word minus = all(i->op == SUB);
            EACH_OF(list, length,
                    OR_ON_MPFR(add(target, a, b, minus, noisy, &group->notes[STREAM], live, L, unrolled)));
            break;
        }
        case DIV:
        case RECIPROCAL: {
            const Word *divisors[MOST_TOGETHER];
            Word y[MOST_TOGETHER * ROOM];
            EACH_OF(groups, count, divisors[g] = i->op == DIV ? b : a);
            invert(y, divisors, count, L, unrolled);
            EACH_GROUP(OR_ON_MPFR(
                divide(target, i->op == DIV ? a : NULL, divisors[g], y + g * (L + 1), noisy, live, L, unrolled)));
        }
        case LARGER: EACH_GROUP(store_flag(target, is_larger(a, b, L), L));
        case LESS: EACH_GROUP(store_flag(target, is_less(a, b, i->c, L), L));
        case NOTE: EACH_GROUP(note(group->notes, i->c, a, has_bit(*live, 63)));
        case REQUIRE:
            EACH_GROUP(if (any_live(is_zero(a), live)) apply_on_mpfr(player, group, i);
                       else UP(word, 0, LIMBS + L - 1) target[word] = b[word]);
        case PICK: EACH_GROUP(choose(target, is_zero(a), group->slots + from_c, b, L));
        case COPY:
        case NEGATE:
        case ABS:
            EACH_GROUP(const Word sign = i->op == ABS ? all(0) : a[SIGN] ^ (uint64_t)(i->op == NEGATE);
                       UP(word, 0, LIMBS + L - 1) target[word] = a[word];
                       target[SIGN] = pick(is_nan(a), all(0), sign));
        default:
            if (i->op == CALL && call_on_lanes(player, groups, count, i)) break;
            EACH_GROUP(apply_on_mpfr(player, group, i));
        }
    }
#undef EACH_GROUP
#undef EACH_OF
#undef OR_ON_MPFR
}

#define STEPPER(L)                                                                              \
    static void step_##L(Player *player, Group *const *groups, int count, const Instruction *i, \
                         const Instruction *end)                                                \
    {                                                                                           \
        if (L > FEW_LIMBS) step(player, groups, count, i, end, L, true, player->job->noisy);    \
        else if (player->job->noisy) step(player, groups, count, i, end, L, true, true);        \
        else step(player, groups, count, i, end, L, true, false);                               \
    }
STEPPER(1) STEPPER(2) STEPPER(3)
#if UNROLLED_LIMBS == 12
STEPPER(4) STEPPER(5) STEPPER(6) STEPPER(7) STEPPER(8) STEPPER(9) STEPPER(10) STEPPER(11) STEPPER(12)
#endif
static void step_looped(Player *player, Group *const *groups, int count, const Instruction *i, const Instruction *end)
{
    const int L = player->job->limbs;
    if (L <= UNROLLED_LIMBS || L > MAX_LANE_LIMBS) __builtin_unreachable();
    step(player, groups, count, i, end, L, false, player->job->noisy);
}

static Stepper *const STEPPERS[] = {
    NULL,   step_1, step_2, step_3,
#if UNROLLED_LIMBS == 12
    step_4, step_5, step_6, step_7, step_8, step_9, step_10, step_11, step_12,
#endif
};

static Stepper *stepper_for(int limbs) { return limbs <= UNROLLED_LIMBS ? STEPPERS[limbs] : step_looped; }

/* For sums, products and quotients at a precision that the lanes do not serve. */
static void step_on_mpfr(Player *player, Group *const *groups, int count, const Instruction *i, const Instruction *end)
{
    for (; i < end; i++)
        for (int g = 0; g < count; g++) apply_on_mpfr(player, groups[g], i);
}
