/* What the shell needs from an operating system: posix.c or windows.c. Paths are in UTF-8. */
#ifndef VOCALBOARD_SYSTEM_H
#define VOCALBOARD_SYSTEM_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

enum { PATH_BYTES = 4096 };

double now_s(void);
void sleep_ms(int duration_ms);
void let_others_run(void);
uintptr_t this_process(void);
uintptr_t this_thread(void);
FILE *open_file(const char *path, const char *mode);
/* Of the shell's own binary. */
bool own_path(char path[PATH_BYTES]);

typedef struct Thread Thread;
Thread *thread_start(void (*work)(void *), void *argument);
void thread_join(Thread *thread);

/* Calls `tick` from the main thread's event loop. NULL on Linux, which has no such loop of its own. */
typedef struct Ticker Ticker;
Ticker *ticker_start(void (*tick)(void *), void *argument, int interval_ms);
void ticker_stop(Ticker *ticker);

/* Shared memory, and a bell in each direction. They have no names, so only a child can be given them. */
typedef struct Channel Channel;
Channel *channel_open(size_t size);
void *channel_memory(Channel *channel);
void channel_ring(Channel *channel);
void channel_wait(Channel *channel, int timeout_ms);
void channel_close(Channel *channel);

/* Runs `python -E -P script version MEMORY BELL ANSWER`, where the last three are the channel's handles. */
typedef struct Child Child;
Child *child_start(const char *python, const char *script, const char *version, Channel *channel);
/* How many bytes were read: 0 if none came in time, and -1 once the child is gone. */
int child_read(Child *child, void *bytes, size_t room, int timeout_ms);
bool child_write(Child *child, const void *bytes, size_t count, const atomic_bool *gives_up);
/* Closes its input, and kills it if that does not end it. */
void child_end(Child *child);

#endif
