/* system.h for Linux and macOS. */
#define _GNU_SOURCE
#include "system.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#ifdef __APPLE__
#include <crt_externs.h>
#include <dispatch/dispatch.h>
#define environ (*_NSGetEnviron())
#define NO_SIGPIPE 0 /* It is an option of the socket there. */
#define SPAWN_FLAGS POSIX_SPAWN_CLOEXEC_DEFAULT
#else
#define NO_SIGPIPE MSG_NOSIGNAL
#define SPAWN_FLAGS 0
#endif

enum { CHILDS_MEMORY = 3, CHILDS_BELL, FIRST_FREE_DESCRIPTOR, GRACE_MS = 500 };

double now_s(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

void sleep_ms(int duration_ms) { poll(NULL, 0, duration_ms); }
void let_others_run(void) { sched_yield(); }
uintptr_t this_process(void) { return (uintptr_t)getpid(); }
uintptr_t this_thread(void) { return (uintptr_t)pthread_self(); }
FILE *open_file(const char *path, const char *mode) { return fopen(path, mode); }

bool own_path(char path[PATH_BYTES]) {
    static const char in_this_binary = 0;
    Dl_info info;
    return dladdr(&in_this_binary, &info) && realpath(info.dli_fname, path);
}

struct Thread {
    pthread_t id;
    void (*work)(void *);
    void *argument;
};

static void *run_thread(void *self) {
    Thread *thread = self;
    thread->work(thread->argument);
    return NULL;
}

Thread *thread_start(void (*work)(void *), void *argument) {
    Thread *thread = malloc(sizeof *thread);
    if (thread) {
        *thread = (Thread){.work = work, .argument = argument};
        if (!pthread_create(&thread->id, NULL, run_thread, thread)) return thread;
    }
    free(thread);
    return NULL;
}

void thread_join(Thread *thread) {
    pthread_join(thread->id, NULL);
    free(thread);
}

#ifdef __APPLE__
Ticker *ticker_start(void (*tick)(void *), void *argument, int interval_ms) {
    dispatch_source_t timer =
        dispatch_source_create(DISPATCH_SOURCE_TYPE_TIMER, 0, 0, dispatch_get_main_queue());
    if (!timer) return NULL;
    dispatch_set_context(timer, argument);
    dispatch_source_set_event_handler_f(timer, tick);
    dispatch_source_set_timer(timer, DISPATCH_TIME_NOW, (uint64_t)interval_ms * NSEC_PER_MSEC, NSEC_PER_MSEC);
    dispatch_resume(timer);
    return (Ticker *)timer;
}

void ticker_stop(Ticker *ticker) {
    dispatch_source_cancel((dispatch_source_t)ticker);
    dispatch_release((dispatch_source_t)ticker);
}

static int nameless_memory(void) {
    char name[32];
    snprintf(name, sizeof name, "/vb%08x%08x", arc4random(), arc4random());
    int descriptor = shm_open(name, O_RDWR | O_CREAT | O_EXCL, 0600);
    if (descriptor >= 0) shm_unlink(name);
    return descriptor;
}
#else
Ticker *ticker_start(void (*tick)(void *), void *argument, int interval_ms) {
    (void)tick, (void)argument, (void)interval_ms;
    return NULL;
}

void ticker_stop(Ticker *ticker) { (void)ticker; }
static int nameless_memory(void) { return memfd_create("vocalboard", MFD_CLOEXEC); }
#endif

/* Out of the way of the numbers that the child gets, and closed in the host's other children. */
static int put_aside(int descriptor) {
    if (descriptor < 0) return -1;
    int moved = fcntl(descriptor, F_DUPFD_CLOEXEC, FIRST_FREE_DESCRIPTOR);
    close(descriptor);
    return moved;
}

static bool open_pair(int ends[2]) {
    if (socketpair(AF_UNIX, SOCK_STREAM, 0, ends)) return false;
    for (int each = 0; each < 2; each++) ends[each] = put_aside(ends[each]);
#ifdef __APPLE__
    setsockopt(ends[0], SOL_SOCKET, SO_NOSIGPIPE, &(int){1}, sizeof(int));
#endif
    return ends[0] >= 0 && ends[1] >= 0;
}

static void close_if_open(int descriptor) {
    if (descriptor >= 0) close(descriptor);
}

static bool becomes(int descriptor, short ready, int timeout_ms) {
    return poll(&(struct pollfd){.fd = descriptor, .events = ready}, 1, timeout_ms) > 0;
}

struct Channel {
    int file, bells[2];
    void *memory;
    size_t size;
};

Channel *channel_open(size_t size) {
    Channel *channel = malloc(sizeof *channel);
    if (!channel) return NULL;
    *channel = (Channel){put_aside(nameless_memory()), {-1, -1}, MAP_FAILED, size};
    if (channel->file >= 0 && !ftruncate(channel->file, (off_t)size) && open_pair(channel->bells))
        channel->memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, channel->file, 0);
    if (channel->memory != MAP_FAILED) return channel;
    channel_close(channel);
    return NULL;
}

void *channel_memory(Channel *channel) { return channel->memory; }
void channel_ring(Channel *channel) { send(channel->bells[0], "", 1, MSG_DONTWAIT | NO_SIGPIPE); }

void channel_wait(Channel *channel, int timeout_ms) {
    char rings[64];
    if (becomes(channel->bells[0], POLLIN, timeout_ms))
        recv(channel->bells[0], rings, sizeof rings, MSG_DONTWAIT);
}

void channel_close(Channel *channel) {
    if (channel->memory != MAP_FAILED) munmap(channel->memory, channel->size);
    close_if_open(channel->file);
    close_if_open(channel->bells[0]);
    close_if_open(channel->bells[1]);
    free(channel);
}

struct Child {
    pid_t id;
    int socket;
};

static bool spawn(pid_t *id, char *const command[], int socket, Channel *channel) {
    posix_spawn_file_actions_t files;
    posix_spawn_file_actions_init(&files);
    posix_spawn_file_actions_adddup2(&files, socket, STDIN_FILENO);
    posix_spawn_file_actions_adddup2(&files, socket, STDOUT_FILENO);
    posix_spawn_file_actions_addopen(&files, STDERR_FILENO, "/dev/null", O_WRONLY, 0);
    posix_spawn_file_actions_adddup2(&files, channel->file, CHILDS_MEMORY);
    posix_spawn_file_actions_adddup2(&files, channel->bells[1], CHILDS_BELL);

    /* Neither the host's Ctrl-C nor the signals that it blocks or ignores are the child's business. */
    sigset_t none, all;
    sigemptyset(&none);
    sigfillset(&all);
    posix_spawnattr_t options;
    posix_spawnattr_init(&options);
    posix_spawnattr_setsigmask(&options, &none);
    posix_spawnattr_setsigdefault(&options, &all);
    posix_spawnattr_setflags(&options, POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGMASK |
                                           POSIX_SPAWN_SETSIGDEF | SPAWN_FLAGS);

    int error = posix_spawn(id, command[0], &files, &options, command, environ);
    posix_spawnattr_destroy(&options);
    posix_spawn_file_actions_destroy(&files);
    return !error;
}

Child *child_start(const char *python, const char *script, const char *version, Channel *channel) {
    const char *command[] = {python, "-E", "-P", script, version, "3", "4", "4", NULL};
    int ends[2] = {-1, -1};
    Child *child = malloc(sizeof *child);
    bool has_started =
        child && open_pair(ends) && spawn(&child->id, (char *const *)command, ends[1], channel);
    close_if_open(ends[1]);
    if (has_started) {
        child->socket = ends[0];
        fcntl(child->socket, F_SETFL, O_NONBLOCK);
        return child;
    }
    close_if_open(ends[0]);
    free(child);
    return NULL;
}

int child_read(Child *child, void *bytes, size_t room, int timeout_ms) {
    if (!becomes(child->socket, POLLIN, timeout_ms)) return 0;
    ssize_t count = recv(child->socket, bytes, room, 0);
    return count > 0 ? (int)count : count < 0 && (errno == EAGAIN || errno == EINTR) ? 0 : -1;
}

bool child_write(Child *child, const void *bytes, size_t count, const atomic_bool *gives_up) {
    for (size_t done = 0; done < count;) {
        ssize_t sent = send(child->socket, (const char *)bytes + done, count - done, NO_SIGPIPE);
        if (sent > 0) done += (size_t)sent;
        else if (*gives_up || (errno != EAGAIN && errno != EINTR)) return false;
        else becomes(child->socket, POLLOUT, 20);
    }
    return true;
}

void child_end(Child *child) {
    shutdown(child->socket, SHUT_RDWR); /* A fork of the host may hold it open too. */
    close(child->socket);
    /* Where the host collects all its children itself, this fails, and the id may be another's by now. */
    for (int waited_ms = 0; waitpid(child->id, NULL, WNOHANG) == 0; waited_ms += 2) {
        if (waited_ms >= GRACE_MS) kill(child->id, SIGKILL);
        sleep_ms(2);
    }
    free(child);
}
