/* Preloaded ahead of libfaketime, which fakes what a program reads but leaves some of its waits broken.
 *
 * A wait until a deadline takes that from the faked clock, and the kernel holds it against the true one. So Python's
 * `time.sleep` fails, and its locks and Rust's channels wait for decades. Here each deadline is put on the true clock.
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

#define BILLION 1000000000L
/* The function of this name that would have been called without this library. */
#define NEXT(name) ({ static __typeof__(&name) next; next ? next : (next = dlsym(RTLD_NEXT, #name)); })

static int is_loaded;

/* This runs after libfaketime's own constructor. */
__attribute__((constructor)) static void on_load(void) {
    is_loaded = NEXT(clock_gettime) != NULL;
}

static int read_true(clockid_t clock, struct timespec *time) {
    return (int)NEXT(syscall)(SYS_clock_gettime, clock, time);
}

/* libfaketime allocates as it starts. jemalloc, which Redis has, then calls the next two, and would hang. */
int clock_gettime(clockid_t clock, struct timespec *time) {
    return is_loaded ? NEXT(clock_gettime)(clock, time) : read_true(clock, time);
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
static __thread int clock_file __attribute__((tls_model("initial-exec")));

FILE *fopen(const char *path, const char *mode) {
    const char *faked = getenv("FAKETIME_TIMESTAMP_FILE");
    if (!faked || !path || strcmp(path, faked) != 0) {
        return NEXT(fopen)(path, mode);
    }
    clock_file = (int)NEXT(syscall)(SYS_openat, AT_FDCWD, path, O_RDONLY | O_CLOEXEC);
    return clock_file < 0 ? NULL : (FILE *)&stand_in;
}

char *fgets(char *line, int size, FILE *file) {
    if (file != (FILE *)&stand_in) {
        return NEXT(fgets)(line, size, file);
    }
    const long count = NEXT(syscall)(SYS_read, clock_file, line, size - 1);
    line[count > 0 ? count : 0] = 0;
    return count > 0 ? line : NULL;
}

int fclose(FILE *file) {
    return file == (FILE *)&stand_in ? (int)NEXT(syscall)(SYS_close, clock_file) : NEXT(fclose)(file);
}

/* `from`, plus what is left until the faked `clock` shows `deadline`. */
static struct timespec after(struct timespec from, clockid_t clock, const struct timespec *deadline) {
    struct timespec now = {0};
    clock_gettime(clock, &now);
    struct timespec left = {deadline->tv_sec - now.tv_sec, deadline->tv_nsec - now.tv_nsec};
    if (left.tv_sec < 0 || (left.tv_sec == 0 && left.tv_nsec < 0)) {
        return from;
    }
    /* Some programs say "never" with the largest time that there is. */
    const time_t seconds = left.tv_sec < BILLION ? left.tv_sec : BILLION;
    const long long nanos = (long long)from.tv_nsec + left.tv_nsec + BILLION;
    return (struct timespec){from.tv_sec + seconds + nanos / BILLION - 1, nanos % BILLION};
}

static struct timespec on_true_clock(clockid_t clock, const struct timespec *deadline) {
    struct timespec now = {0};
    read_true(clock, &now);
    return after(now, clock, deadline);
}

int clock_nanosleep(clockid_t clock, int flags, const struct timespec *time, struct timespec *left) {
    if (!(flags & TIMER_ABSTIME)) {
        return NEXT(clock_nanosleep)(clock, flags, time, left);
    }
    const struct timespec length = after((struct timespec){0}, clock, time);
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
