/* One instruction on one number at a time. */
#ifndef APPLY_H
#define APPLY_H

#include "anchors.h"
#include "series.h" /* for the size of `scratch` */

/* Returns NULL, or the name of what is missing. An argument beyond `largest_exponent` counts as diverged. */
const char *bind_function(void *library, int number, const char *name, long largest_exponent);
extern int bound_functions;
extern Elementary elementary[]; /* by their numbers */

/* A function as a rounded run has it: with infinities, and one that is bounded up to this exponent. */
void call_anywhere(int function, Real *result, const Real *x, long largest_exponent);

/* Any operation with a target but PICK; the result may be an operand. Returns its fault, or 0.
 * The lower pass gives the run's `stream`, and any other NULL. */
int apply(const Instruction *instruction, uint64_t *stream, Real *result, const Real *a, const Real *b, Real *scratch);

#endif
