/* Preloaded ahead of libfaketime, which fakes what a program reads but leaves some of its waits broken.
 *
 * A wait until a deadline takes that from the faked clock, and the kernel holds it against the true one. So Python's
 * `time.sleep` fails, and its locks and Rust's channels wait for decades. Here each deadline is put on the true clock.
 * libfaketime also has one setting for all clocks. Here the monotonic ones get a file of their own, so that none steps.
 */
#define _GNU_SOURCE
#undef _FORTIFY_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <linux/futex.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#define LOCAL __thread __attribute__((tls_model("initial-exec")))
#define BILLION 1000000000L
/* The function of this name that would have been called without this library. */
#define NEXT(name) ({ static __typeof__(&name) next; next ? next : (next = dlsym(RTLD_NEXT, #name)); })

static int is_loaded;
/* How many times too fast the clocks ran when this thread last read one, and whether it is reading a monotonic one. */
static LOCAL double rate = 1;
static LOCAL int is_monotonic;

/* This runs after libfaketime's own constructor. */
__attribute__((constructor)) static void on_load(void) {
    is_loaded = NEXT(clock_gettime) != NULL;
}

static int read_true(clockid_t clock, struct timespec *time) {
    return (int)NEXT(syscall)(SYS_clock_gettime, clock, time);
}

/* libfaketime allocates as it starts. jemalloc, which Redis has, then calls the next two, and would hang. */
int clock_gettime(clockid_t clock, struct timespec *time) {
    static LOCAL struct timespec last;
    is_monotonic = clock != CLOCK_REALTIME && clock != CLOCK_REALTIME_COARSE && clock != CLOCK_TAI;
    const int result = is_loaded ? NEXT(clock_gettime)(clock, time) : read_true(clock, time);
    is_monotonic = 0;
    /* A new rate counts from a moment before its file is there. */
    if (result == 0 && clock == CLOCK_MONOTONIC) {
        const int is_back = time->tv_sec < last.tv_sec || (time->tv_sec == last.tv_sec && time->tv_nsec < last.tv_nsec);
        *time = last = is_back ? last : *time;
    }
    return result;
}

int pthread_cond_init(pthread_cond_t *condition, const pthread_condattr_t *attributes) {
    if (attributes) {
        return NEXT(pthread_cond_init)(condition, attributes);
    }
    *condition = (pthread_cond_t)PTHREAD_COND_INITIALIZER;
    return 0;
}

/* It also reads its file through stdio, which allocates, each time that the clock is read. jemalloc reads the clock with
 * its own lock held. So that one file is read without stdio. */
static char stand_in;
static LOCAL int clock_file;

FILE *fopen(const char *path, const char *mode) {
    const char *faked = getenv("FAKETIME_TIMESTAMP_FILE");
    if (!faked || !path || strcmp(path, faked) != 0) {
        return NEXT(fopen)(path, mode);
    }
    const char *own = is_monotonic ? getenv("RIFTBENCH_MONOTONIC_FILE") : NULL;
    clock_file = (int)NEXT(syscall)(SYS_openat, AT_FDCWD, own ? own : path, O_RDONLY | O_CLOEXEC);
    return clock_file < 0 ? NULL : (FILE *)&stand_in;
}

char *fgets(char *line, int size, FILE *file) {
    if (file != (FILE *)&stand_in) {
        return NEXT(fgets)(line, size, file);
    }
    const long count = NEXT(syscall)(SYS_read, clock_file, line, size - 1);
    line[count > 0 ? count : 0] = 0;
    const char *factor = strchr(line, 'x');
    rate = factor ? strtod(factor + 1, NULL) : rate;
    return count > 0 ? line : NULL;
}

int fclose(FILE *file) {
    return file == (FILE *)&stand_in ? (int)NEXT(syscall)(SYS_close, clock_file) : NEXT(fclose)(file);
}

/* The nanoseconds until the faked `clock` shows `deadline`. Some programs say "never" with the largest time there is. */
static long long left_until(clockid_t clock, const struct timespec *deadline) {
    struct timespec now = {0};
    clock_gettime(clock, &now);
    const double left = ((double)deadline->tv_sec - now.tv_sec) * BILLION + (deadline->tv_nsec - now.tv_nsec);
    return left < 0 ? 0 : left < 1e16 ? (long long)left : (long long)1e16;
}

static struct timespec on_true_clock(clockid_t clock, const struct timespec *deadline) {
    const long long left = left_until(clock, deadline);
    struct timespec now = {0};
    read_true(clock, &now);
    const long long nanos = now.tv_nsec + (long long)(left / rate);
    return (struct timespec){now.tv_sec + nanos / BILLION, nanos % BILLION};
}

int clock_nanosleep(clockid_t clock, int flags, const struct timespec *time, struct timespec *left) {
    if (!(flags & TIMER_ABSTIME)) {
        return NEXT(clock_nanosleep)(clock, flags, time, left);
    }
    const long long nanos = left_until(clock, time);
    const struct timespec length = {nanos / BILLION, nanos % BILLION};
    return NEXT(clock_nanosleep)(clock, 0, &length, NULL);
}

int sem_clockwait(sem_t *semaphore, clockid_t clock, const struct timespec *deadline) {
    const struct timespec until = on_true_clock(clock, deadline);
    return NEXT(sem_clockwait)(semaphore, clock, &until);
}

int pthread_cond_clockwait(pthread_cond_t *condition, pthread_mutex_t *mutex, clockid_t clock,
                           const struct timespec *deadline) {
    const struct timespec until = on_true_clock(clock, deadline);
    return NEXT(pthread_cond_clockwait)(condition, mutex, clock, &until);
}

/* No call tells which clock a condition has. glibc keeps that in the second bit of this field. */
int pthread_cond_timedwait(pthread_cond_t *condition, pthread_mutex_t *mutex, const struct timespec *deadline) {
    const clockid_t clock = (condition->__data.__wrefs & 2) ? CLOCK_MONOTONIC : CLOCK_REALTIME;
    return pthread_cond_clockwait(condition, mutex, clock, deadline);
}

int pthread_mutex_clocklock(pthread_mutex_t *mutex, clockid_t clock, const struct timespec *deadline) {
    const struct timespec until = on_true_clock(clock, deadline);
    return NEXT(pthread_mutex_clocklock)(mutex, clock, &until);
}

/* Rust and C++ wait on a futex through this. */
long syscall(long number, ...) {
    long words[6];
    va_list arguments;
    va_start(arguments, number);
    for (int index = 0; index < 6; index++) {
        words[index] = va_arg(arguments, long);
    }
    va_end(arguments);
    struct timespec until = {0};
    if (number == SYS_futex && (words[1] & FUTEX_CMD_MASK & 0xffff) == FUTEX_WAIT_BITSET && words[3]) {
        const clockid_t clock = (words[1] & FUTEX_CLOCK_REALTIME) ? CLOCK_REALTIME : CLOCK_MONOTONIC;
        until = on_true_clock(clock, (const struct timespec *)words[3]);
        words[3] = (long)&until;
    }
    return NEXT(syscall)(number, words[0], words[1], words[2], words[3], words[4], words[5]);
}
