/* The Python module: checks a job's buffers, and plays it without the GIL. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include <dlfcn.h>
#include <string.h>

#include "apply.h"
#include "arrays.h"
#include "flint.h"
#include "module_norms.h"
#include "rounded.h"
#include "special.h"

typedef struct {
    const char *name;
    bool (*play)(const Job *);
    bool on_lanes;
    Eliminate *eliminate;
} Version;

static const Version DOUBLES = {"doubles", play_doubles, false, NULL}; /* MPFR stands in if it cannot */
static Version versions[4];
static int version_count;

static void find_versions(void)
{
    version_count = 0;
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx512ifma") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512cd"))
        versions[version_count++] = (Version){"ifma", play_ifma, true, eliminate_ifma};
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        versions[version_count++] = (Version){"avx2", play_avx2, true, eliminate_avx2};
#elif defined(__aarch64__)
    versions[version_count++] = (Version){"neon", play_neon, true, eliminate_neon};
#endif
    Eliminate *const fastest = version_count ? versions[0].eliminate : eliminate_plain;
    versions[version_count++] = (Version){"mpfr", play_mpfr, false, fastest};
    versions[version_count++] = (Version){"plain", play_plain, true, eliminate_plain};
}

/* NULL if there is none. */
static const Version *version_named(const char *name)
{
    for (int i = 0; i < version_count; i++)
        if (!strcmp(versions[i].name, name)) return &versions[i];
    return strcmp(DOUBLES.name, name) ? NULL : &DOUBLES;
}

static PyObject *list_versions(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(arguments))
{
    PyObject *names = PyTuple_New(version_count);
    for (int i = 0; names && i < version_count; i++) PyTuple_SetItem(names, i, PyUnicode_FromString(versions[i].name));
    return names;
}

static PyObject *bind_library(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    PyObject *path, *functions, *special, *in_flint, *flint_path;
    long max_argument_exponent;
    if (!PyArg_ParseTuple(arguments, "O&O!lOOO&", PyUnicode_FSConverter, &path, &PyList_Type, &functions,
                          &max_argument_exponent, &special, &in_flint, PyUnicode_FSConverter, &flint_path))
        return NULL;
    bind_special(special, in_flint);
    bind_flint(PyBytes_AsString(flint_path));
    Py_DECREF(flint_path);
    void *library = dlopen(PyBytes_AsString(path), RTLD_LAZY | RTLD_NOLOAD);
    Py_DECREF(path);
    const char *missing = library ? bind_mpfr(library) : "gmpy2's library";
    for (int i = 0; !missing && i < PyList_Size(functions); i++) {
        const char *name;
        int bounded;
        if (!PyArg_ParseTuple(PyList_GetItem(functions, i), "sp", &name, &bounded)) return NULL;
        missing = bind_function(library, i, name, bounded ? max_argument_exponent : LONG_MAX);
    }
    return missing ? PyErr_Format(PyExc_OSError, "%s was not found", missing) : Py_NewRef(Py_None);
}

static bool within(int64_t index, int64_t size) { return index >= 0 && index < size; }

static bool is_sound_mark(const Job *job, const Instruction *i)
{
    const Format format = format_of(i->fault);
    if (within(i->fault, FAULTS_IN_MARK)) return true;
    const Part *const part = i->op == ARRAY && within(i->c, job->part_count) ? job->parts + i->c : NULL;
    const bool has_room = !part || part->op != FACTOR || within((int64_t)i->target + part->counts[0], job->slots);
    return job->is_rounded && format.bits >= 2 && format.bits <= job->bits && has_room && !(part && part->op == LDU);
}

/* Doubles take no notes, have no long formats, and do no arithmetic that is not marked. */
static bool is_for_doubles(const Job *job)
{
    for (const Instruction *i = job->code; i < job->code + job->length; i++) {
        const Format format = format_of(i->fault);
        const int op = i->op == ARRAY ? job->parts[i->c].op : i->op;
        const bool is_short = format.bits <= 25 && format.width && format.width <= 8;
        const bool is_exact = (op >= COPY && op <= PICK) || op == LESS || heads_block(i);
        if (format.bits ? !is_short && (format.bits != 53 || format.width != 11) : !is_exact) return false;
    }
    return job->is_rounded && job->limbs >= 2;
}

static bool is_sound_code(const Job *job, const Instruction *i, const Instruction *end, int depth)
{
    for (; i < end; i++) {
        const int64_t most_c = i->op == CALL || i->op == NOTE ? INT32_MAX : i->op == PICK ? job->slots : 2;
        if (!within(i->op, OPERATIONS) || !within(i->target, job->slots) || !within(i->a, job->slots)) return false;
        if (!is_sound_mark(job, i)) return false;
        if (heads_block(i)) {
            if (depth == MAX_NESTING || !within(i->c, end - i) || !is_sound_code(job, i + 1, i + 1 + i->c, depth + 1))
                return false;
            i += i->c;
        } else if (i->op == ARRAY) {
            if (!within(i->c, job->part_count) || !is_sound_part(job, job->parts + i->c, i)) return false;
        } else if (!within(i->b, job->slots) || !within(i->c, most_c)) {
            return false;
        }
    }
    return true;
}

/* A slip in Python must give an exception, never a stray write. */
static bool is_sound(const Job *job, const Version *version)
{
    bool sound = bound_functions && job->bits >= 2 && job->remembered >= 1 && job->n >= 0 &&
                 2 * job->n <= job->observed_count && job->state_words >= LIMBS + job->limbs &&
                 job->first_constant <= job->state_width && job->first_constant + job->constant_count <= job->slots;
    if (version->on_lanes) sound &= job->bits == (long)job->limbs * LIMB_BITS && job->limbs <= MAX_LANE_LIMBS &&
                                    job->slots * (LIMBS + job->limbs) <= INT32_MAX;
    sound &= is_sound_code(job, job->code, job->code + job->length, 0) && within(job->own, job->outputs + 1);
    for (ptrdiff_t i = 0; i < job->observed_count; i++) sound &= within(job->observed[i], job->slots);
    for (ptrdiff_t i = 0; i < job->count; i++)
        sound &= within(job->runs[i], job->state_runs) && job->columns[i] >= 0 && job->steps[i] >= 1;
    return sound;
}

static bool play_in_range(const Version *version, const Job *job)
{
    const long least = mpfr.get_emin(), greatest = mpfr.get_emax();
    mpfr.set_emin(MIN_EXPONENT), mpfr.set_emax(MAX_EXPONENT);
    const bool done = version->play(job);
    mpfr.set_emin(least), mpfr.set_emax(greatest);
    return done;
}

static PyObject *play(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    enum { CODE, PARTS, CONSTANTS, OBSERVED, STATE, NOTED, MANTISSAS, EXPONENTS, RUNS, COLUMNS, STEPS, FAULTS,
           BUFFERS };
    Py_buffer b[BUFFERS];
    const char *name, *widest_name;
    long long floors[WATCHED], ceiling, use[2] = {0, 0};
    Job job;
    if (!PyArg_ParseTuple(arguments, "(ss)(y*y*nnnpny*y*)(lpi(LLL)L)(w*nnnw*)(w*w*n)(y*y*w*w*)", &name, &widest_name,
                          &b[CODE], &b[PARTS], &job.inputs, &job.outputs, &job.slots, &job.is_rounded, &job.own,
                          &b[CONSTANTS], &b[OBSERVED],
                          &job.bits, &job.noisy, &job.n, &floors[0], &floors[1], &floors[2], &ceiling,
                          &b[STATE], &job.state_runs, &job.state_width, &job.state_words, &b[NOTED], &b[MANTISSAS],
                          &b[EXPONENTS], &job.remembered, &b[RUNS], &b[COLUMNS], &b[STEPS], &b[FAULTS]))
        return NULL;
    for (int i = 0; i < WATCHED; i++) job.floors[i] = floors[i];
    job.ceiling = ceiling, job.use = use, job.notes = b[NOTED].buf;
    job.limbs = job.bits > 2 * LIMB_BITS ? (int)((job.bits + LIMB_BITS - 1) / LIMB_BITS) : 2 - (job.bits == LIMB_BITS);
    job.first_constant = job.inputs > job.outputs ? job.inputs : job.outputs;
    job.code = b[CODE].buf, job.length = b[CODE].len / (Py_ssize_t)sizeof(Instruction);
    job.parts = b[PARTS].buf, job.part_count = b[PARTS].len / (Py_ssize_t)sizeof(Part);
    job.constants = b[CONSTANTS].buf, job.constant_count = b[CONSTANTS].len / (8 * (LIMBS + job.limbs));
    job.observed = b[OBSERVED].buf, job.observed_count = b[OBSERVED].len / 4;
    job.state = b[STATE].buf, job.mantissas = b[MANTISSAS].buf, job.exponents = b[EXPONENTS].buf;
    job.runs = b[RUNS].buf, job.columns = b[COLUMNS].buf, job.steps = b[STEPS].buf;
    job.faults = b[FAULTS].buf, job.count = b[FAULTS].len;

    const Version *const version = version_named(name), *const widest = version_named(widest_name);
    const Py_ssize_t entries = job.observed_count * job.state_runs * job.remembered;
    if (!version || !widest || b[RUNS].len != 8 * job.count || b[STEPS].len != 8 * job.count ||
        b[COLUMNS].len != 8 * job.count || b[NOTED].len != 8 * NOTES * job.state_runs ||
        b[STATE].len != 8 * job.state_runs * job.state_width * job.state_words || b[MANTISSAS].len != 8 * entries ||
        b[EXPONENTS].len != 4 * entries || WATCHED * job.n > job.observed_count || !is_sound(&job, version)) {
        PyErr_SetString(PyExc_ValueError, "the parts of the job do not fit together");
    } else if (job.count) {
        bool done;
        job.eliminate = widest->eliminate;
        Py_BEGIN_ALLOW_THREADS
        done = play_in_range(version == &DOUBLES && !is_for_doubles(&job) ? version_named("mpfr") : version, &job);
        Py_END_ALLOW_THREADS
        if (!done) PyErr_NoMemory();
    }
    for (int i = 0; i < BUFFERS; i++) PyBuffer_Release(&b[i]);
    return PyErr_Occurred() ? NULL : Py_BuildValue("LL", use[0], use[1]);
}

static PyMethodDef methods[] = {
    {"bind", bind_library, METH_VARARGS, "Finds MPFR's functions through gmpy2's extension."},
    {"versions", list_versions, METH_NOARGS, "The players that this CPU can run."},
    {"play", play, METH_VARARGS, "Plays a job."},
    {"least_norms", least_norms, METH_VARARGS, "Logarithms of the least norms of runs."},
    {"first_off", first_off_all, METH_VARARGS, "Where runs first differ from the exact ones."},
    {"norms", norms, METH_VARARGS, "Logarithms of Euclidean or spectral norms."},
    {"orthogonalise", orthogonalise_all, METH_VARARGS, "One-sided Jacobi."},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_player", .m_size = -1, .m_methods = methods};

PyMODINIT_FUNC PyInit__player(void)
{
    find_versions();
    PyObject *module = PyModule_Create(&definition);
    if (module && PyModule_AddIntConstant(module, "MAX_LIMBS", MAX_LANE_LIMBS) < 0) Py_CLEAR(module);
    return module;
}
