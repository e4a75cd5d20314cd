#include "arrays.h"

#define QUEUE 64

typedef struct {
    const Scalars *scalars;
    int fault, product, count;
    Instruction waiting[QUEUE];
} Queue;

static void flush(Queue *queue)
{
    queue->scalars->play(queue->scalars->player, queue->waiting, queue->waiting + queue->count);
    queue->count = 0;
}

static inline void push(Queue *queue, int op, int target, int a, int b, int c)
{
    const int unit = queue->scalars->unit;
    queue->waiting[queue->count++] =
        (Instruction){op, target * unit, a * unit, b * unit, op == PICK ? c * unit : c, queue->fault};
    if (queue->count == QUEUE) flush(queue);
}

static inline void push_term(Queue *queue, int op, int sum, int a, int b)
{
    push(queue, MUL, queue->product, a, b, 0);
    push(queue, op, sum, sum, queue->product, 0);
}

static inline int64_t at(const View *view, int64_t i, int64_t j, int64_t k)
{
    return view->first + i * view->strides[0] + j * view->strides[1] + k * view->strides[2];
}

static void by_entries(Queue *queue, const Part *part)
{
    for (int i = 0; i < part->counts[0]; i++)
        for (int j = 0; j < part->counts[1]; j++)
            for (int k = 0; k < part->counts[2]; k++) {
                const int target = at(&part->target, i, j, k), a = at(&part->a, i, j, k), b = at(&part->b, i, j, k);
                if (part->op == ACCUMULATE) push_term(queue, ADD, target, a, b);
                else push(queue, part->op, target, a, b, at(&part->c, i, j, k));
            }
}

/* As `Factors.solve` in arrays.py. */
static void solve(Queue *queue, const Part *part)
{
    const Scalars *scalars = queue->scalars;
    const bool transposed = part->op == SOLVE_TRANSPOSED;
    const int n = part->counts[0], A = part->a.first, order = A + n * n, down = transposed ? 1 : n;
    const int across = transposed ? n : 1;
    const int x = transposed ? queue->product + 1 : part->target.first;
    if (!transposed) scalars->permute(scalars->player, n, order, x, part->b.first, part->b.strides[0], false);
    for (int i = 0; i < n; i++) {
        if (transposed) push(queue, COPY, x + i, at(&part->b, i, 0, 0), 0, 0);
        for (int j = 0; j < i; j++) push_term(queue, SUB, x + i, A + i * down + j * across, x + j);
        if (transposed) push(queue, MUL, x + i, x + i, A + i * (n + 1), 0);
    }
    for (int i = n - 1; i >= 0; i--) {
        for (int j = i + 1; j < n; j++) push_term(queue, SUB, x + i, A + i * down + j * across, x + j);
        if (!transposed) push(queue, MUL, x + i, x + i, A + i * (n + 1), 0);
    }
    flush(queue);
    if (transposed) scalars->permute(scalars->player, n, order, part->target.first, x, 1, true);
}

void play_part(const Scalars *scalars, const Part *part, const Instruction *head)
{
    Queue queue;
    queue.scalars = scalars, queue.fault = head->fault, queue.product = head->target, queue.count = 0;
    if (part->op <= ACCUMULATE) by_entries(&queue, part);
    else solve(&queue, part);
    flush(&queue);
}

static bool has_room(const Job *job, int64_t first, int64_t size) { return first >= 0 && first + size <= job->slots; }

static bool is_sound_view(const Job *job, const Part *part, const View *view)
{
    const int32_t *counts = part->counts, *strides = view->strides;
    return (strides[0] | strides[1] | strides[2] | view->first) >= 0 &&
           at(view, counts[0] - 1, counts[1] - 1, counts[2] - 1) < job->slots;
}

/* Without a third operand, its place has the c of the instruction. */
static bool is_sound_c(const Part *part)
{
    const int32_t c = part->c.first, *const strides = part->c.strides;
    return !(strides[0] | strides[1] | strides[2]) && (part->op == CALL || part->op == NOTE ? c >= 0 : c == 0);
}

bool is_sound_part(const Job *job, const Part *part, const Instruction *head)
{
    const int64_t n = part->counts[0];
    bool sound = n >= 1 && part->counts[1] >= 1 && part->counts[2] >= 1 && is_sound_view(job, part, &part->target) &&
                 is_sound_view(job, part, &part->a) && is_sound_view(job, part, &part->b) &&
                 (part->op == PICK ? is_sound_view(job, part, &part->c) : is_sound_c(part));
    if (part->op <= ACCUMULATE) return sound && part->op >= 0 && (part->op <= NOTE || part->op == ACCUMULATE);
    if (is_elimination(part))
        return sound && has_room(job, part->a.first, n * n) &&
               has_room(job, part->target.first, n * n + n * (part->op == FACTOR));
    return sound && part->op < LDU && has_room(job, part->a.first, n * n + n) && has_room(job, part->target.first, n) &&
           has_room(job, head->target, n + 1);
}
