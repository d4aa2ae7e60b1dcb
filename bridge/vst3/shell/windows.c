/* system.h for Windows. */
#define WIN32_LEAN_AND_MEAN
#include "system.h"

#include <stdlib.h>
#include <windows.h>

enum { GRACE_MS = 500, PIPE_BYTES = 1 << 16 };

static bool widen(const char *text, wchar_t *wide, int room) {
    return MultiByteToWideChar(CP_UTF8, 0, text, -1, wide, room) > 0;
}

static void close_if_open(HANDLE handle) {
    if (handle && handle != INVALID_HANDLE_VALUE) CloseHandle(handle);
}

double now_s(void) {
    LARGE_INTEGER ticks, ticks_a_second;
    QueryPerformanceCounter(&ticks);
    QueryPerformanceFrequency(&ticks_a_second);
    return (double)ticks.QuadPart / (double)ticks_a_second.QuadPart;
}

void sleep_ms(int duration_ms) { Sleep((DWORD)duration_ms); }
void let_others_run(void) { SwitchToThread(); }
uintptr_t this_process(void) { return GetCurrentProcessId(); }
uintptr_t this_thread(void) { return GetCurrentThreadId(); }

FILE *open_file(const char *path, const char *mode) {
    wchar_t wide_path[PATH_BYTES], wide_mode[4];
    return widen(path, wide_path, PATH_BYTES) && widen(mode, wide_mode, 4) ? _wfopen(wide_path, wide_mode)
                                                                           : NULL;
}

bool own_path(char path[PATH_BYTES]) {
    static const wchar_t in_this_binary = 0;
    const DWORD how = GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_UNCHANGED_REFCOUNT;
    HMODULE module;
    wchar_t wide[PATH_BYTES];
    return GetModuleHandleExW(how, &in_this_binary, &module) &&
           GetModuleFileNameW(module, wide, PATH_BYTES) &&
           WideCharToMultiByte(CP_UTF8, 0, wide, -1, path, PATH_BYTES, NULL, NULL);
}

struct Thread {
    HANDLE handle;
    void (*work)(void *);
    void *argument;
};

static DWORD WINAPI run_thread(void *self) {
    Thread *thread = self;
    thread->work(thread->argument);
    return 0;
}

Thread *thread_start(void (*work)(void *), void *argument) {
    Thread *thread = malloc(sizeof *thread);
    if (thread) {
        *thread = (Thread){.work = work, .argument = argument};
        if ((thread->handle = CreateThread(NULL, 0, run_thread, thread, 0, NULL))) return thread;
    }
    free(thread);
    return NULL;
}

void thread_join(Thread *thread) {
    /* It may be writing to a child that does not read. */
    while (WaitForSingleObject(thread->handle, GRACE_MS) == WAIT_TIMEOUT) CancelSynchronousIo(thread->handle);
    CloseHandle(thread->handle);
    free(thread);
}

struct Ticker {
    HWND window;
    void (*tick)(void *);
    void *argument;
};

static void CALLBACK on_timer(HWND window, UINT message, UINT_PTR self, DWORD time_ms) {
    (void)window, (void)message, (void)time_ms;
    Ticker *ticker = (Ticker *)self;
    if (ticker->tick) ticker->tick(ticker->argument);
}

Ticker *ticker_start(void (*tick)(void *), void *argument, int interval_ms) {
    Ticker *ticker = malloc(sizeof *ticker);
    if (!ticker) return NULL;
    HWND window = CreateWindowExW(0, L"STATIC", L"", 0, 0, 0, 0, 0, HWND_MESSAGE, NULL, NULL, NULL);
    *ticker = (Ticker){window, tick, argument};
    if (window && SetTimer(window, (UINT_PTR)ticker, (UINT)interval_ms, on_timer)) return ticker;
    if (window) DestroyWindow(window);
    free(ticker);
    return NULL;
}

void ticker_stop(Ticker *ticker) {
    ticker->tick = NULL;
    KillTimer(ticker->window, (UINT_PTR)ticker);
    /* Only its own thread can destroy a window. Until it does, the timer may still need the ticker. */
    if (DestroyWindow(ticker->window)) free(ticker);
    else PostMessageW(ticker->window, WM_CLOSE, 0, 0);
}

struct Channel {
    HANDLE file, bell, answer;
    void *memory;
};

Channel *channel_open(size_t size) {
    Channel *channel = calloc(1, sizeof *channel);
    if (!channel) return NULL;
    channel->file = CreateFileMappingW(INVALID_HANDLE_VALUE, NULL, PAGE_READWRITE, 0, (DWORD)size, NULL);
    channel->bell = CreateEventW(NULL, FALSE, FALSE, NULL);
    channel->answer = CreateEventW(NULL, FALSE, FALSE, NULL);
    if (channel->file && channel->bell && channel->answer)
        channel->memory = MapViewOfFile(channel->file, FILE_MAP_WRITE, 0, 0, size);
    if (channel->memory) return channel;
    channel_close(channel);
    return NULL;
}

void *channel_memory(Channel *channel) { return channel->memory; }
void channel_ring(Channel *channel) { SetEvent(channel->bell); }
void channel_wait(Channel *channel, int timeout_ms) {
    WaitForSingleObject(channel->answer, (DWORD)timeout_ms);
}

void channel_close(Channel *channel) {
    if (channel->memory) UnmapViewOfFile(channel->memory);
    close_if_open(channel->file);
    close_if_open(channel->bell);
    close_if_open(channel->answer);
    free(channel);
}

struct Child {
    HANDLE process, input, output;
};

enum { INPUT_PIPE, OUTPUT_PIPE, ERRORS, MEMORY, BELL, ANSWER, HANDED_OVER };

/* The child inherits these handles and no others. */
static HANDLE spawn(const char *python, const char *script, const char *version, HANDLE given[HANDED_OVER]) {
    char command[3 * PATH_BYTES];
    wchar_t wide_command[3 * PATH_BYTES], wide_python[PATH_BYTES];
    snprintf(command, sizeof command, "\"%s\" -E -P \"%s\" %s %lu %lu %lu", python, script, version,
             HandleToULong(given[MEMORY]), HandleToULong(given[BELL]), HandleToULong(given[ANSWER]));
    if (!widen(command, wide_command, 3 * PATH_BYTES) || !widen(python, wide_python, PATH_BYTES)) return NULL;

    SIZE_T size = 0;
    InitializeProcThreadAttributeList(NULL, 1, 0, &size);
    STARTUPINFOEXW start = {.lpAttributeList = malloc(size)};
    start.StartupInfo = (STARTUPINFOW){.cb = sizeof start,
                                       .dwFlags = STARTF_USESTDHANDLES,
                                       .hStdInput = given[INPUT_PIPE],
                                       .hStdOutput = given[OUTPUT_PIPE],
                                       .hStdError = given[ERRORS]};
    PROCESS_INFORMATION made = {0};
    if (start.lpAttributeList && InitializeProcThreadAttributeList(start.lpAttributeList, 1, 0, &size)) {
        const DWORD flags = CREATE_NO_WINDOW | CREATE_NEW_PROCESS_GROUP | EXTENDED_STARTUPINFO_PRESENT;
        if (UpdateProcThreadAttribute(start.lpAttributeList, 0, PROC_THREAD_ATTRIBUTE_HANDLE_LIST, given,
                                      HANDED_OVER * sizeof(HANDLE), NULL, NULL))
            CreateProcessW(wide_python, wide_command, NULL, NULL, TRUE, flags, NULL, NULL, &start.StartupInfo,
                           &made);
        DeleteProcThreadAttributeList(start.lpAttributeList);
    }
    free(start.lpAttributeList);
    close_if_open(made.hThread);
    return made.hProcess;
}

Child *child_start(const char *python, const char *script, const char *version, Channel *channel) {
    Child *child = calloc(1, sizeof *child);
    if (!child) return NULL;
    HANDLE self = GetCurrentProcess(), given[HANDED_OVER] = {0};
    HANDLE originals[HANDED_OVER] = {
        [MEMORY] = channel->file, [BELL] = channel->bell, [ANSWER] = channel->answer};
    CreatePipe(&originals[INPUT_PIPE], &child->input, NULL, PIPE_BYTES);
    CreatePipe(&child->output, &originals[OUTPUT_PIPE], NULL, PIPE_BYTES);
    originals[ERRORS] = CreateFileW(L"NUL", GENERIC_WRITE, FILE_SHARE_WRITE, NULL, OPEN_EXISTING, 0, NULL);
    /* Only these short-lived copies can be inherited. */
    bool has_all = true;
    for (int each = 0; each < HANDED_OVER; each++)
        has_all &=
            0 != DuplicateHandle(self, originals[each], self, &given[each], 0, TRUE, DUPLICATE_SAME_ACCESS);
    if (has_all) child->process = spawn(python, script, version, given);
    for (int each = 0; each < HANDED_OVER; each++) {
        close_if_open(given[each]);
        if (each < MEMORY) close_if_open(originals[each]);
    }
    if (child->process) return child;
    child_end(child);
    return NULL;
}

int child_read(Child *child, void *bytes, size_t room, int timeout_ms) {
    DWORD count = 0;
    bool has_ended = WaitForSingleObject(child->process, 0) != WAIT_TIMEOUT;
    if (!PeekNamedPipe(child->output, NULL, 0, NULL, &count, NULL) || (has_ended && !count)) return -1;
    if (!count) {
        sleep_ms(timeout_ms);
        return 0;
    }
    return ReadFile(child->output, bytes, count < room ? count : (DWORD)room, &count, NULL) ? (int)count : -1;
}

bool child_write(Child *child, const void *bytes, size_t count, const atomic_bool *gives_up) {
    DWORD written = 0;
    return !*gives_up && (!count || WriteFile(child->input, bytes, (DWORD)count, &written, NULL));
}

void child_end(Child *child) {
    close_if_open(child->input);
    close_if_open(child->output);
    if (child->process && WaitForSingleObject(child->process, GRACE_MS) == WAIT_TIMEOUT)
        TerminateProcess(child->process, 1);
    close_if_open(child->process);
    free(child);
}
