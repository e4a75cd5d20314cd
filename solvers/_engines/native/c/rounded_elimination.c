/* As `RoundedFactors` in rounded.py, for any player. */
#include "arrays.h"
#include "rounded.h"

typedef struct {
    const Lines *lines;
    const Instruction *head;
    int n, room;
} Work;

typedef struct {
    int first, stride;
} Line;

static Line one(int slot) { return (Line){slot, 0}; }
static View view_of(Line line) { return (View){line.first, {0, 0, line.stride}}; }

/* Only a quotient can show that the matrix is singular, and a reciprocal may overflow. */
static void play(const Work *work, int op, int count, Line target, Line a, Line b)
{
    Instruction head = *work->head;
    const int fault = fault_of(head.fault);
    head.fault += (op == DIV || !fault ? fault : op == RECIPROCAL ? 0 : DIVERGED) - fault;
    const Part part = {op, {1, 1, count}, view_of(target), view_of(a), view_of(b), view_of(one(0))};
    if (count) work->lines->play(work->lines->player, &part, &head);
}

static void copy(const Work *work, int count, Line to, Line from) { play(work, COPY, count, to, from, from); }

/* Takes a multiple of the line y from those at x. */
static void deduct(const Work *work, int count, int x, int factor, Line y)
{
    const Line products = {work->room, 1}, target = {x, 1};
    play(work, MUL, count, products, one(factor), y);
    play(work, SUB, count, target, target, products);
}

static void exchange(const Work *work, int A, int i, int k)
{
    const Lines *const lines = work->lines;
    const int n = work->n, order = A + n * n, was = (int)lines->index(lines->player, order + i);
    const Line first = {A + i * n, 1}, second = {A + k * n, 1}, aside = {work->room, 1};
    copy(work, n, aside, first), copy(work, n, first, second), copy(work, n, second, aside);
    lines->set_index(lines->player, order + i, (int)lines->index(lines->player, order + k));
    lines->set_index(lines->player, order + k, was);
}

static void factor(const Work *work, int A, int given)
{
    const Lines *const lines = work->lines;
    const int n = work->n, reciprocal = work->room + n;
    copy(work, n * n, (Line){A, 1}, (Line){given, 1});
    for (int i = 0; i < n; i++) lines->set_index(lines->player, A + n * n + i, i);
    for (int k = 0; k < n; k++) {
        const int pivot = A + k * (n + 1);
        for (int i = k + 1; i < n; i++)
            if (lines->is_larger(lines->player, A + i * n + k, pivot)) exchange(work, A, i, k);
        play(work, RECIPROCAL, 1, one(reciprocal), one(pivot), one(pivot));
        const bool divides = !lines->is_finite(lines->player, reciprocal);
        for (int m = pivot + n; m < A + n * n; m += n) {
            if (lines->is_zero(lines->player, m)) continue;
            play(work, divides ? DIV : MUL, 1, one(m), one(m), one(divides ? pivot : reciprocal));
            deduct(work, n - k - 1, m + 1, m, (Line){pivot + 1, 1});
        }
    }
}

static int row_at(const Work *work, int A, int i)
{
    return row_of(work->lines->index(work->lines->player, A + work->n * work->n + i), work->n, i);
}

static void solve(const Work *work, int A, int x, Line b, bool transposed)
{
    const int n = work->n, down = transposed ? 1 : n, across = transposed ? n : 1;
    for (int i = 0; i < n; i++) copy(work, 1, one(x + i), one(b.first + b.stride * (transposed ? i : row_at(work, A, i))));
    for (int j = 0; j < n; j++) {
        if (transposed) play(work, DIV, 1, one(x + j), one(x + j), one(A + j * (n + 1)));
        deduct(work, n - j - 1, x + j + 1, x + j, (Line){A + j * (n + 1) + down, down});
    }
    for (int j = n - 1; j >= 0; j--) {
        if (!transposed) play(work, DIV, 1, one(x + j), one(x + j), one(A + j * (n + 1)));
        deduct(work, j, x, x + j, (Line){A + j * across, down});
    }
    if (!transposed) return;
    copy(work, n, (Line){work->room, 1}, (Line){x, 1});
    for (int i = 0; i < n; i++) copy(work, 1, one(x + row_at(work, A, i)), one(work->room + i));
}

void play_rounded_elimination(const Lines *lines, const Part *part, const Instruction *head)
{
    const Work work = {lines, head, part->counts[0], head->target};
    const Line b = {part->b.first, part->b.strides[0]};
    if (part->op == FACTOR) factor(&work, part->target.first, part->a.first);
    else solve(&work, part->a.first, part->target.first, b, part->op == SOLVE_TRANSPOSED);
}
