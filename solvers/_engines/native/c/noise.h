/* The arithmetic of the lower pass, as noise.py describes it. These serve one number and lanes alike. */
#ifndef NOISE_H
#define NOISE_H

#define RANDOM_BITS (LIMB_BITS - 2)

#define ADVANCE_STREAM(x) ((x) ^= (x) << 13, (x) ^= (x) >> 7, (x) = ((x) ^ (x) << 17) + UINT64_C(0x9E3779B97F4A7C15))

/* From a quarter to half a unit of the limb before. */
#define RANDOM_LIMB(stream) ((stream) >> (64 - RANDOM_BITS) | UINT64_C(1) << RANDOM_BITS)

#endif
