// Stands in for libOpenCL.so.1. It forwards to the real library, but presents each device as a
// discrete GPU, counts what crosses to it, and fails the calls that a test chooses.
//
// Its settings and counts are named numbers. CARD="memory=67108864 fail:clFinish=3" sets some
// at the start, and card_number gives the address of any. CARD_PRELUDE is put before every source.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

typedef uintptr_t word;
typedef word (*function)();

enum { OUT_OF_MEMORY = -4, OUT_OF_RESOURCES = -5, USE_HOST = 1 << 3, ALLOC_HOST = 1 << 4, COPY_HOST = 1 << 5 };

static pthread_mutex_t mutex = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
static struct { char name[48]; int64_t value; } numbers[128];
static struct { word handle, bytes, flags; } buffers[4096];
static void *real;

int64_t *card_number(const char *name) {
    pthread_mutex_lock(&mutex);
    int k = 0;
    while (numbers[k].name[0] && strcmp(numbers[k].name, name)) k++;
    snprintf(numbers[k].name, sizeof numbers[k].name, "%s", name);
    pthread_mutex_unlock(&mutex);
    return &numbers[k].value;
}

static int64_t add(const char *name, int64_t amount) { return __atomic_add_fetch(card_number(name), amount, __ATOMIC_SEQ_CST); }

static int64_t get(const char *name) { return add(name, 0); }

static void raise_to(const char *name, int64_t value) {
    pthread_mutex_lock(&mutex);
    if (get(name) < value) *card_number(name) = value;
    pthread_mutex_unlock(&mutex);
}

__attribute__((constructor)) static void start(void) {
    real = dlopen(REAL, RTLD_NOW | RTLD_LOCAL | RTLD_DEEPBIND);
    char name[48];
    long value;
    int used;
    for (const char *s = getenv("CARD"); s && sscanf(s, " %47[^=]=%ld%n", name, &value, &used) == 2; s += used) add(name, value);
}

// Counts a call in "calls:NAME", and fails it if that reaches "fail:NAME".
static int fails(const char *call) {
    char calls[48], fail[48];
    snprintf(calls, sizeof calls, "calls:%s", call);
    snprintf(fail, sizeof fail, "fail:%s", call);
    return add(calls, 1) == get(fail) && add("failures", 1);
}

#define FORWARD ((function)dlsym(real, __func__))(a, b, c, d, e, f, g, h, i, j)
#define CALL(name) word name(word a, word b, word c, word d, word e, word f, word g, word h, word i, word j)
#define MAY_FAIL if (fails(__func__)) return OUT_OF_RESOURCES

#define PLAIN(name) CALL(name) { MAY_FAIL; return FORWARD; }
PLAIN(clGetPlatformIDs)
PLAIN(clGetDeviceIDs)
PLAIN(clGetProgramInfo)
PLAIN(clGetProgramBuildInfo)
PLAIN(clGetKernelInfo)
PLAIN(clGetKernelWorkGroupInfo)
PLAIN(clGetEventProfilingInfo)
PLAIN(clSetKernelArg)
PLAIN(clFlush)
PLAIN(clFinish)
PLAIN(clWaitForEvents)

static word refuse(word status, int32_t code) {
    if (status) *(int32_t *)status = code;
    return 0;
}

static word made(word handle) { return add("live", handle != 0), handle; }

#define CREATE(name, status) CALL(name) { return fails(__func__) ? refuse(status, OUT_OF_RESOURCES) : made(FORWARD); }
CREATE(clCreateContext, f)
CREATE(clCreateCommandQueue, d)
CREATE(clCreateProgramWithBinary, g)
CREATE(clCreateKernel, c)

// A release that fails still frees its object, as nobody could do more.
#define RELEASED add("live", -1); word status = FORWARD; MAY_FAIL; return status
#define RELEASE(name) CALL(name) { RELEASED; }
RELEASE(clReleaseContext)
RELEASE(clReleaseCommandQueue)
RELEASE(clReleaseProgram)
RELEASE(clReleaseKernel)
RELEASE(clReleaseEvent)

#define ENQUEUE(name, event, counter, amount) CALL(name) { \
    MAY_FAIL; \
    word status = FORWARD; \
    if ((int32_t)status == 0) add("live", event != 0), add(counter, amount); \
    return status; \
}
ENQUEUE(clEnqueueWriteBuffer, i, "uploaded", e)
ENQUEUE(clEnqueueReadBuffer, i, "downloaded", e)
ENQUEUE(clEnqueueCopyBuffer, i, "copied", f)
ENQUEUE(clEnqueueNDRangeKernel, i, "launches", 1)
ENQUEUE(clEnqueueUnmapMemObject, f, "unmapped", 1)

static int find(word handle) {
    int k = 0;
    while (buffers[k].handle != handle) k++;
    return k;
}

// Memory that is the host's counts as crossing, and not against "free", which is what other programs have left.
CALL(clCreateBuffer) {
    word on_device = b & (USE_HOST | ALLOC_HOST) ? 0 : c;
    if (fails(__func__)) return refuse(e, OUT_OF_RESOURCES);
    if (get("free") && get("allocated") + (int64_t)on_device > get("free")) return refuse(e, OUT_OF_MEMORY);
    word handle = made(FORWARD);
    if (!handle) return 0;
    pthread_mutex_lock(&mutex);
    buffers[find(0)] = (typeof(*buffers)){handle, c, b};
    pthread_mutex_unlock(&mutex);
    raise_to("peak", add("allocated", on_device));
    raise_to("largest-on-host", c - on_device);
    add("uploaded", b & (USE_HOST | COPY_HOST) ? c : 0);
    return handle;
}

CALL(clReleaseMemObject) {
    pthread_mutex_lock(&mutex);
    int k = find(a);
    add("allocated", buffers[k].flags & (USE_HOST | ALLOC_HOST) ? 0 : -buffers[k].bytes);
    buffers[k].handle = 0;
    pthread_mutex_unlock(&mutex);
    RELEASED;
}

CALL(clEnqueueMapBuffer) {
    if (fails(__func__)) return refuse(j, OUT_OF_RESOURCES);
    add("downloaded", buffers[find(b)].flags & ALLOC_HOST ? 0 : f);
    return FORWARD;
}

// With "unknown" set it hides that it is PoCL, whose binaries are not asked for.
CALL(clGetPlatformInfo) {
    MAY_FAIL;
    word status = FORWARD;
    if (d && get("unknown")) memset((char *)d, 'X', 8);
    return status;
}

CALL(clGetDeviceInfo) {
    enum { TYPE = 0x1000, GPU = 1 << 2, UNITS = 0x1002, MAX_ALLOC = 0x1010, MEMORY = 0x101F, LOCAL_MEMORY = 0x1023, VERSION = 0x102F, UNIFIED = 0x1035 };
    MAY_FAIL;
    word status = FORWARD;
    if (!d) return status;
    int64_t memory = get("memory") ? get("memory") : 4L << 30;
    switch ((uint32_t)b) {
    case TYPE: *(uint64_t *)d = GPU; break;
    case UNITS: *(uint32_t *)d = get("units") ?: *(uint32_t *)d; break;
    case MEMORY: *(uint64_t *)d = memory; break;
    case MAX_ALLOC: *(uint64_t *)d = memory / 4; break;
    case LOCAL_MEMORY: *(uint64_t *)d = 32 << 10; break;
    case UNIFIED: *(uint32_t *)d = get("integrated"); break;
    case VERSION: if (get("old")) memcpy((char *)d, "OpenCL 1.1", 10); break;
    }
    return status;
}

// With "contracts" set, the compiler ignores the order not to fuse operations.
CALL(clCreateProgramWithSource) {
    if (fails(__func__)) return refuse(e, OUT_OF_RESOURCES);
    char *source;
    if (asprintf(&source, "%s\n%s", getenv("CARD_PRELUDE") ?: "", *(char **)c) < 0) abort();
    char *pragma = strstr(source, "FP_CONTRACT OFF");
    if (pragma && get("contracts")) memcpy(pragma, "FP_CONTRACT ON ", 15);
    c = (word)&source;
    word handle = made(FORWARD);
    free(source);
    return handle;
}

// A build stalls for as long as "stalled" is set.
CALL(clBuildProgram) {
    MAY_FAIL;
    while (get("stalled")) usleep(1000);
    return FORWARD;
}
