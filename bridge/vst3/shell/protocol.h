/* What the shell shares with its Python processes. exchange.py and messages.py are the other side. */
#ifndef VOCALBOARD_PROTOCOL_H
#define VOCALBOARD_PROTOCOL_H

#include <stdatomic.h>
#include <stdint.h>

enum { MAX_FRAMES = 8192, MAX_EVENTS = 4096, MACROS = 8, MACRO_STEPS = 1 << 24, PRESET_SLOTS = 64 };

/* With the engine, in shared memory */

enum { BYPASS_STATUS = 0x60, MACRO_STATUS = 0x70, UNMOVED = -1 };
enum { IS_PLAYING = 1, HAS_BEAT = 2, IS_BYPASSED = 4, HAS_LOST_EVENTS = 8, HAS_BAR_LINE = 16 };

typedef struct {
    int32_t frame, status, data1, data2;
} Event;

/* What seldom changes. */
typedef struct {
    double sample_rate;
    uint32_t max_frames, input_channels, side_channels, output_channels, is_offline;
    uint32_t beginning; /* Each new number starts the chain afresh. */
    uint32_t serial;    /* Of the last message to the session, for which an offline block waits. */
    uint32_t padding;
} Setup;

/* With no frames, it asks only that the chain be made ready. */
typedef struct {
    uint32_t frames, event_count, flags, padding;
    int64_t position_frames;
    double beat, bpm, bar_line_beat;
    uint32_t numerator, denominator; /* Of the metre; 0 if the host gives none. */
} Timing;

/* The shell fills it in and raises `asked`, and then leaves it alone until `answered` is the same. So a block
   outlasts an engine's death. In the audio arrays one channel follows the other, `frames` apart. */
typedef struct {
    atomic_uint asked, answered, latency_frames, late_blocks;
    Setup setup;
    Timing timing;
    int32_t macros[MACROS]; /* As the block begins. */
    Event events[MAX_EVENTS];
    float input[2 * MAX_FRAMES], side[2 * MAX_FRAMES], output[2 * MAX_FRAMES];
    uint8_t for_the_next_engine[1 << 16];
} Exchange;

/* With the session, through its standard input and output: a header, and then `size` bytes */

enum {
    PROJECT = 1, /* Both ways: the documents, as JSON. */
    CHOICE,      /* To the session: a preset's slot. */
    PANEL,       /* To the session: 1 or 0. */
    SERIAL,      /* To the session: the end of what belongs to this serial. */
    REPORT,      /* To the shell, as the answer to a serial and after any change. */
    NAMES,       /* To the shell: the presets, a line for each slot. */
    STATUS,      /* To the shell: a line for the user. */
    FAILURE,     /* To the shell: why there will be no engine. */
    PULSE,       /* To the shell, every second. */
    SETTING,     /* To the session: a parameter's target and new value, as JSON. */
};

typedef struct {
    uint32_t kind, serial, size;
} Header;

typedef struct {
    uint32_t preset_slot, was_edited;
    double macros[MACROS]; /* Where each would give the preset's own value; negative if it is tied to none. */
} Report;

enum { MAX_MESSAGE_BYTES = 256 << 20 };

#endif
