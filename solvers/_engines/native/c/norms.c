/* Four vectors or matrices are taken at a time, each in its own lane. Lanes are passed by their address, since
 * passing them by value depends on the CPU. */
#include "norms.h"

#include <math.h>

#define ROOT_OF_HALF 0.7071067811865476
#define AHEAD 24 /* places. A history is far larger than the nearer caches */
#define TURNS 4
#define MAX_SWEEPS 40
#define NORM_BITS 32
#define SAME_MATRIX 0x1p36

#define INLINE static inline __attribute__((always_inline))

typedef double Doubles __attribute__((vector_size(8 * AT_ONCE), aligned(8)));
typedef int64_t Wholes __attribute__((vector_size(8 * AT_ONCE), aligned(8)));

#define EACH(entry) {entry(0), entry(1), entry(2), entry(3)}
#define ALL(x) ((Doubles){x, x, x, x})
#define PICK(condition, yes, no) ((Doubles)(((Wholes)(yes) & (condition)) | ((Wholes)(no) & ~(condition))))
#define ANY(condition) ((condition)[0] | (condition)[1] | (condition)[2] | (condition)[3])
#define WHOLE(x) ((x) + 0x1.8p52 - 0x1.8p52) /* to nearest and even, below 2^51 */
#define SIGN_BIT ((Wholes)ALL(-0.0))

/* Defines a function by its body, which on x86-64 is compiled for AVX2 as well. */
#if defined(__x86_64__)
#define EXPORT(name, body, arguments, ...)                                                   \
    __attribute__((target("avx2"))) static void name##_avx2(__VA_ARGS__) { body arguments; } \
    void name(__VA_ARGS__) { __builtin_cpu_supports("avx2") ? name##_avx2 arguments : body arguments; }
#else
#define EXPORT(name, body, arguments, ...) void name(__VA_ARGS__) { body arguments; }
#endif

/* What would be subnormal is 0. */
INLINE void set_power_of_two(Doubles *x, const Wholes *exponent)
{
    *x = (Doubles)(((*exponent + 1023) & (*exponent > -1023)) << 52);
}

INLINE void take_roots(Doubles *x)
{
#define ROOT(lane) sqrt((*x)[lane])
    *x = (Doubles)EACH(ROOT);
}

/* As frexp, of positive numbers that are not subnormal. It leaves the mantissas. */
INLINE void split(Doubles *x, Doubles *exponents)
{
    const Wholes bits = (Wholes)*x, field = (Wholes)ALL(INFINITY);
    typedef uint64_t Bits __attribute__((vector_size(8 * AT_ONCE)));
    *exponents = (Doubles)((Wholes)((Bits)bits >> 52) | (Wholes)ALL(0x1p52)) - (0x1p52 + 1022);
    *x = (Doubles)((bits & ~field) | (Wholes)ALL(0.5));
}

static const double TERMS[] = {0.15186263588304877, 0.16972882833987804, 0.19235933878519512, 0.22195308321368667,
                               0.2623081892525388, 0.3205988979753252, 0.4121985831111324, 0.5770780163555853,
                               0.9617966939259756, 2.8853900817779268}; /* 2 / ln 2 over 19, 17, ..., 1 */

/* Of 0, NaN, or positive numbers that are not subnormal. Each waits long for itself, so several take turns. */
INLINE void take_logarithms(Doubles *x, int count)
{
    Doubles mantissas[TURNS], exponents[TURNS], z[TURNS], sums[TURNS];
#define IN_TURN _Pragma("GCC unroll 4") for (int j = 0; j < count; j++)
    IN_TURN {
        mantissas[j] = x[j], split(mantissas + j, exponents + j);
        z[j] = (mantissas[j] - ROOT_OF_HALF) / (mantissas[j] + ROOT_OF_HALF), sums[j] = ALL(TERMS[0]);
    }
    _Pragma("GCC unroll 9") for (int i = 1; i < 10; i++) IN_TURN sums[j] = sums[j] * (z[j] * z[j]) + TERMS[i];
    IN_TURN {
        const Doubles series = sums[j] * z[j] + (exponents[j] - 0.5);
        x[j] = PICK(x[j] > 0, PICK(mantissas[j] == 0.5, exponents[j] - 1, series),
                    PICK(x[j] == 0, ALL(-INFINITY), ALL(NAN)));
    }
}

/* Some places that are not negative: where their vectors begin, and where their results go. */
typedef struct {
    ptrdiff_t firsts[TURNS * AT_ONCE], targets[TURNS * AT_ONCE];
    int count;
} Chosen;

/* Takes the next few from places[*next] on, and repeats the last to fill up. Negative ones give NaN. */
INLINE bool choose(Chosen *chosen, Vectors v, const int64_t *places, ptrdiff_t *next, ptrdiff_t count, double *out)
{
    int taken = 0;
    ptrdiff_t j = *next;
    for (; j < count && taken < TURNS * AT_ONCE; j++) {
        const ptrdiff_t later = j + AHEAD < count && places[j + AHEAD] > 0 ? places[j + AHEAD] * v.stride : 0;
        __builtin_prefetch(v.exponents + later), __builtin_prefetch(v.mantissas + later);
        __builtin_prefetch(v.mantissas + later + (v.length - 1) * v.pitch);
        out[j] = NAN, chosen->firsts[taken] = places[j] * v.stride, chosen->targets[taken] = j;
        taken += places[j] >= 0;
    }
    for (int i = taken; taken && i < TURNS * AT_ONCE; i++) chosen->firsts[i] = chosen->firsts[taken - 1];
    return *next = j, chosen->count = taken;
}

#define EXPONENT(lane) v.exponents[firsts[lane] + i * v.pitch]
#define MANTISSA(lane) v.mantissas[firsts[lane] + i * v.pitch]

INLINE void find_tops(Wholes *tops, Vectors v, const ptrdiff_t *firsts)
{
    for (ptrdiff_t i = 0; i < v.length; i++) {
        const Wholes exponents = EACH(EXPONENT);
        *tops = i ? (Wholes)PICK(exponents > *tops, exponents, *tops) : exponents;
    }
}

INLINE void set_scaled(Doubles *x, Vectors v, const ptrdiff_t *firsts, ptrdiff_t i, const Wholes *tops)
{
    const Wholes below = (Wholes)EACH(EXPONENT) - *tops;
    set_power_of_two(x, &below);
    *x *= (Doubles)EACH(MANTISSA);
}

INLINE void euclidean(Vectors vectors, const int64_t *places, ptrdiff_t count, double *out)
{
    Chosen chosen;
    for (ptrdiff_t next = 0; choose(&chosen, vectors, places, &next, count, out);) {
        Wholes tops[TURNS] = {0};
        Doubles sums[TURNS] = {0}, x;
        for (int j = 0; j < TURNS; j++) {
            find_tops(tops + j, vectors, chosen.firsts + j * AT_ONCE);
            for (ptrdiff_t i = 0; i < vectors.length; i++)
                set_scaled(&x, vectors, chosen.firsts + j * AT_ONCE, i, tops + j), sums[j] += x * x;
        }
        take_logarithms(sums, TURNS);
        for (int j = 0; j < chosen.count; j++)
            out[chosen.targets[j]] = 0.5 * sums[j / AT_ONCE][j % AT_ONCE] + (double)tops[j / AT_ONCE][j % AT_ONCE];
    }
}

INLINE void set_inner(Doubles *sum, const Doubles *a, const Doubles *b, int n)
{
    *sum = a[0] * b[0];
    for (int i = 1; i < n; i++) *sum += a[i] * b[i];
}

/* Returns whether any lane's columns were oblique. `apart` is the second one's exponent less the first one's. */
INLINE bool rotate(Doubles *a, Doubles *b, int n, const Wholes *apart)
{
    Doubles aa, bb, ab, ratio;
    set_inner(&aa, a, a, n), set_inner(&bb, b, b, n), set_inner(&ab, a, b, n);
    const Wholes oblique = (ab * ab > 1e-28 * aa * bb) & (aa > 1e-60) & (bb > 1e-60), none = {0};
    if (!ANY(oblique)) return false;
    const Wholes doubled = 2 * (Wholes)PICK(*apart < -300, none - 300, PICK(*apart > 100, none + 100, *apart));
    set_power_of_two(&ratio, &doubled);
    const Doubles gap = ratio * bb - aa;
    Doubles root = gap * gap + 4 * ratio * ab * ab;
    take_roots(&root);
    const Doubles tangent = 2 * ab / (gap + (Doubles)((Wholes)root | ((Wholes)gap & SIGN_BIT)));
    Doubles secant = 1 + ratio * tangent * tangent;
    take_roots(&secant);
    const Doubles cosine = 1 / secant;
    for (int i = 0; i < n; i++) {
        const Doubles x = a[i], y = b[i];
        a[i] = PICK(oblique, cosine * (x - ratio * tangent * y), x);
        b[i] = PICK(oblique, cosine * (y + tangent * x), y);
    }
    return true;
}

/* Of a matrix by columns. The exponents may be NULL for zeros. */
INLINE void sweep_until_done(Doubles *A, int n, const Wholes *exponents)
{
    bool moved = true;
    for (int sweep = 0; sweep < MAX_SWEEPS && moved; sweep++) {
        moved = false;
        for (int turn = 0; turn < n; turn++)
            for (int left = 0; left < n; left++) {
                const int right = turn - left + (turn < left ? n : 0);
                if (left >= right) continue;
                const Wholes apart = exponents ? exponents[right] - exponents[left] : (Wholes){0};
                moved |= rotate(A + left * n, A + right * n, n, &apart);
            }
    }
}

INLINE void jacobi(const double *matrices, const int32_t *exponents, int n, ptrdiff_t count, double *squares,
                   void *room)
{
    Doubles *const A = room, square;
    Wholes *const scales = (Wholes *)(A + n * n);
    for (ptrdiff_t first = 0; first < count; first += AT_ONCE) {
#define PLACE(lane) (first + lane < count ? first + lane : first)
#define ENTRY(lane) matrices[(PLACE(lane) * n + j) * n + i]
#define SCALE(lane) exponents[PLACE(lane) * n + j]
        for (int j = 0; j < n; j++) {
            scales[j] = (Wholes)EACH(SCALE);
            for (int i = 0; i < n; i++) A[j * n + i] = (Doubles)EACH(ENTRY);
        }
        sweep_until_done(A, n, scales);
        for (int j = 0; j < n; j++) {
            set_inner(&square, A + j * n, A + j * n, n);
            for (int lane = 0; lane < AT_ONCE && first + lane < count; lane++)
                squares[(first + lane) * n + j] = square[lane];
        }
    }
}

/* It overwrites A. */
INLINE void set_log2_spectral_norms(Doubles *norms, Doubles *A, int n)
{
    Doubles square, exponents, largest = {0};
    sweep_until_done(A, n, NULL);
    for (int j = 0; j < n; j++) {
        set_inner(&square, A + j * n, A + j * n, n);
        largest = PICK((square > largest) | (square != square), square, largest);
    }
    take_roots(&largest);
    *norms = largest, split(norms, &exponents);
    const Doubles power = (Doubles)((Wholes)largest & (Wholes)ALL(INFINITY));
    const double unit = INT64_C(1) << NORM_BITS;
    *norms = PICK(largest > 0, WHOLE(*norms * unit) / unit * 2 * power, largest);
    take_logarithms(norms, 1);
}

/* Matrices that are all equal to the last one before them have its norm. */
INLINE void spectral(Vectors matrices, int n, const int64_t *places, ptrdiff_t count, double *out, void *room)
{
    Doubles *const A = room, norms = ALL(NAN), x;
    double *const known = (double *)(A + n * n);
    for (int i = 0; i < n * n; i++) known[i] = NAN;
    Chosen chosen;
    for (ptrdiff_t next = 0; choose(&chosen, matrices, places, &next, count, out);)
        for (int first = 0; first < chosen.count; first += AT_ONCE) {
            Wholes tops = {0}, is_new = {0};
            find_tops(&tops, matrices, chosen.firsts + first);
            for (int i = 0; i < n; i++)
                for (int j = 0; j < n; j++) {
                    set_scaled(&x, matrices, chosen.firsts + first, i * n + j, &tops);
                    A[j * n + i] = x = WHOLE(x * SAME_MATRIX) * (1 / SAME_MATRIX);
                    is_new |= x != known[i * n + j], known[i * n + j] = x[AT_ONCE - 1];
                }
            if (ANY(is_new)) set_log2_spectral_norms(&norms, A, n);
            else norms = ALL(norms[AT_ONCE - 1]);
            for (int lane = 0; lane < AT_ONCE && first + lane < chosen.count; lane++)
                out[chosen.targets[first + lane]] = norms[lane] + (double)tops[lane];
        }
}

EXPORT(log2_norms, euclidean, (vectors, places, count, out),
       Vectors vectors, const int64_t *places, ptrdiff_t count, double *out)
EXPORT(log2_spectral_norms, spectral, (matrices, n, places, count, out, room),
       Vectors matrices, int n, const int64_t *places, ptrdiff_t count, double *out, void *room)
EXPORT(orthogonalise, jacobi, (matrices, exponents, n, count, squares, room),
       const double *matrices, const int32_t *exponents, int n, ptrdiff_t count, double *squares, void *room)

static inline double scaled(Vectors v, ptrdiff_t place, int64_t top)
{
    const int64_t field = v.exponents[place] - top + 1023;
    const union { int64_t bits; double value; } power = {(field > 0 ? field : 0) << 52};
    return power.value * v.mantissas[place];
}

/* A history is far larger than the nearer caches. The place may lie beyond its end. */
static inline void fetch_ahead(Vectors v, ptrdiff_t place)
{
    __builtin_prefetch((const void *)((uintptr_t)v.mantissas + place * sizeof *v.mantissas));
    __builtin_prefetch((const void *)((uintptr_t)v.exponents + place * sizeof *v.exponents));
}

static inline bool has_nan(Vectors v, ptrdiff_t place)
{
    for (ptrdiff_t i = 0; i < v.length; i++)
        if (isnan(v.mantissas[place * v.stride + i * v.pitch])) return true;
    return false;
}

enum { CANDIDATES = 256 }; /* at a time */

static void keep_least(Vectors v, const int64_t *places, const int64_t *runs, int count, double *out)
{
    double logs[CANDIDATES];
    log2_norms(v, places, count, logs);
    for (int j = 0; j < count; j++)
        if (!(out[runs[j]] <= logs[j])) out[runs[j]] = logs[j];
}

/* A norm is between 1/2 and the root of the length times 2 to the largest exponent of its entries, which rules out
 * most vectors. Runs tend to be least at their ends, so those come first. */
void log2_least_norms(Vectors v, ptrdiff_t per_row, ptrdiff_t per_k, const int64_t *rows, const int64_t *ends,
                      ptrdiff_t count, double *out)
{
    int64_t places[CANDIDATES] = {0}, runs[CANDIDATES], slack = 1;
    int taken = 0;
    for (ptrdiff_t length = v.length; length >= 4; length /= 4) slack++;
    for (ptrdiff_t run = 0; run < count; run++) out[run] = NAN;
    for (ptrdiff_t run = 0; run < count; run++) {
        const ptrdiff_t next = rows[run + 1 < count ? run + 1 : run] * per_row;
        int64_t bound = INT64_MAX;
        for (int64_t k = ends[run] - 1; k >= 0; k--) {
            const ptrdiff_t place = rows[run] * per_row + k * per_k;
            __builtin_prefetch(v.exponents + (next + k * per_k) * v.stride);
            int64_t top = INT32_MIN;
            for (ptrdiff_t i = 0; i < v.length && top <= bound; i++) {
                const int64_t exponent = v.exponents[place * v.stride + i * v.pitch];
                top = exponent > top ? exponent : top;
            }
            if (top > bound || has_nan(v, place)) continue;
            bound = top + slack < bound ? top + slack : bound;
            places[taken] = place, runs[taken++] = run;
            if (taken == CANDIDATES) keep_least(v, places, runs, taken, out), taken = 0;
        }
    }
    keep_least(v, places, runs, taken, out);
}

/* Whether each entry has the exponent of the exact one, and a mantissa that is so near to its own. */
static inline bool is_alike(Vectors ours, Vectors exact, int64_t k, double near)
{
    for (ptrdiff_t i = 0; i < ours.length; i++) {
        const ptrdiff_t a = k * ours.stride + i * ours.pitch, b = k * exact.stride + i * exact.pitch;
        if (ours.exponents[a] != exact.exponents[b] || !(fabs(ours.mantissas[a] - exact.mantissas[b]) <= near))
            return false;
    }
    return true;
}

/* Of the vector of n entries from the first on. */
static bool is_off(Vectors ours, Vectors exact, int64_t k, ptrdiff_t first, int n, double factor)
{
    int64_t top = INT32_MIN;
    double square = 0, gap = 0;
    for (ptrdiff_t i = first; i < first + n; i++) {
        const int32_t a = ours.exponents[k * ours.stride + i * ours.pitch];
        const int32_t b = exact.exponents[k * exact.stride + i * exact.pitch], larger = a > b ? a : b;
        top = larger > top ? larger : top;
    }
    for (ptrdiff_t i = first; i < first + n; i++) {
        const double x = scaled(exact, k * exact.stride + i * exact.pitch, top);
        const double difference = scaled(ours, k * ours.stride + i * ours.pitch, top) - x;
        square += x * x, gap += difference * difference;
    }
    return factor * gap > square;
}

int64_t first_off(Vectors ours, Vectors exact, const ptrdiff_t to_next[2], int n, int64_t end, double factor)
{
    const double near = 0.25 / sqrt(factor); /* half of what would be off, as a mantissa is at least 1/2 */
    for (int64_t k = 1; k < end; k++) {
        /* The run that follows in memory is most often the next to be compared. */
        fetch_ahead(ours, to_next[0] + k * ours.stride), fetch_ahead(exact, to_next[1] + k * exact.stride);
        if (is_alike(ours, exact, k, near)) continue;
        for (ptrdiff_t first = 0; first < ours.length; first += n)
            if (is_off(ours, exact, k, first, n, factor)) return k;
    }
    return end;
}
