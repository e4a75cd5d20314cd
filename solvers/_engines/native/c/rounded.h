/* Instructions that are marked with a format: see tape.py. The reference is rounded.py. */
#ifndef ROUNDED_H
#define ROUNDED_H

#include "real.h"

enum { FAULTS_IN_MARK = 16, WIDTHS = 32, SPARE_BITS = 64, MAX_EXPONENT_OF_ARGUMENT = 1 << 14 };

typedef struct {
    int bits, width; /* as in formats.py; 0 bits are no format */
} Format;

static inline Format format_of(int mark)
{
    return (Format){mark / FAULTS_IN_MARK / WIDTHS, mark / FAULTS_IN_MARK % WIDTHS};
}

static inline int fault_of(int mark) { return mark % FAULTS_IN_MARK; }

/* What it means that an operation has given an infinity. `is_unit` is whether a is ±1. */
static inline int fault_of_infinity(int op, int fault, bool a_is_zero, bool is_unit, bool b_is_zero)
{
    const bool is_pole = op == RECIPROCAL || op == POWER || op == CALL ? a_is_zero || is_unit : op == DIV && b_is_zero;
    return is_pole || !fault ? fault : DIVERGED;
}

/* As `apply`. The result has the format's bits or more, and `room` has these two numbers. */
enum { ROOM_REALS = 2 };
#define ROOM_BITS(bits) (2 * (bits) + SPARE_BITS)
int apply_rounded(const Instruction *instruction, Real *result, const Real *a, const Real *b, Real *room);

/* What an elimination asks of a player of one run. Numbers are named by their slots. */
typedef struct {
    void *player;
    void (*play)(void *player, const Part *part, const Instruction *head); /* entry by entry */
    bool (*is_larger)(void *player, int a, int b);                         /* in magnitude */
    bool (*is_zero)(void *player, int a);
    bool (*is_finite)(void *player, int a);
    int64_t (*index)(void *player, int a); /* as `set_index` has left it */
    void (*set_index)(void *player, int a, int index);
} Lines;

/* A FACTOR, a SOLVE or a SOLVE_TRANSPOSED. Each needs n + 1 slots of room. */
void play_rounded_elimination(const Lines *lines, const Part *part, const Instruction *head);

#endif
