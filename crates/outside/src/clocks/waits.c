/* Preloaded ahead of libfaketime, which fakes what a program reads but leaves some of its waits broken.
 *
 * A wait until a deadline takes that from the faked clock, and the kernel holds it against the true one. So Python's
 * `time.sleep` fails, and its locks and Rust's channels wait for decades. Here each deadline is put on the true clock.
 */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <linux/futex.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdarg.h>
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

/* jemalloc, which Redis has, reads the clock from within libfaketime's start-up, and the two would deadlock. */
int clock_gettime(clockid_t clock, struct timespec *time) {
    return is_loaded ? NEXT(clock_gettime)(clock, time) : read_true(clock, time);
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
