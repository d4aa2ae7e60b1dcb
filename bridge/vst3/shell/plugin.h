/* One instance of the plug-in. It passes blocks to an engine in another process, and processes no signal.

   factory.c     makes instances            processor.c  takes the host's blocks
   component.c   buses, activation, state   events.c     turns its notes and parameters into MIDI
   controller.c  parameters                 relay.c      hands a block to the engine, and waits
   programs.c    the presets as programs    samples.c    copies audio from and to the host
   announce.c    tells the host of changes  keeper.c     a thread that starts the session and talks to it

   The host's main thread, its audio thread and the keeper share what is atomic here, and what `lock` guards.
   The audio thread never takes that lock. */
#ifndef VOCALBOARD_PLUGIN_H
#define VOCALBOARD_PLUGIN_H

#include "protocol.h"
#include "system.h"
#include "vst3.h"

#include <string.h>

/* Projects hold these numbers, so they never change. */
#define CLASS_ID ID(0x566F6361, 0x6C626F61, 0x72640A51, 0x9C3E71D4)
enum { BYPASS, PRESET, SHOW_PANEL, FIRST_MACRO, SAVED_PARAMETERS = FIRST_MACRO + MACROS };
enum {
    STATUS_LINE = SAVED_PARAMETERS,
    OWN_PARAMETERS,
    /* PRESET again, for program changes. Ardour cannot automate a parameter that takes those. */
    PROGRAM = OWN_PARAMETERS,
    FIRST_MIDI = 1000,
    MIDI_PARAMETERS = 16 * MAPPED_A_CHANNEL
};

enum { NAME_BYTES = 256, STATUS_BYTES = 1024, NO_CHOICE = -1, PROGRAM_LIST = PROGRAM };
enum { NEW_VALUES = 1, NEW_EDITS = 2, NEW_NAMES = 4 };

typedef struct {
    uint8_t *bytes;
    size_t size;
} Bytes;

typedef struct {
    /* A host's pointer to an interface is the address of one of these. */
    const Component *component;
    const Processor *processor;
    const ContextNeeds *context_needs;
    const Controller *controller;
    const MidiMapping *midi_mapping;
    const Units *units;
    const Timer *timer;
    atomic_uint references;

    /* What `daw install` left beside the binary */
    char python[PATH_BYTES], script[PATH_BYTES], log[PATH_BYTES];

    /* Set while it is not active */
    HostSetup setup;
    uint64_t input_speakers, side_speakers, output_speakers;
    bool has_side_chain;
    atomic_bool has_new_setup; /* One for which no chain has been built yet. */
    atomic_bool is_active;

    /* Parameters, from 0 to 1 */
    _Atomic double values[OWN_PARAMETERS]; /* What sounds, and is saved. */
    _Atomic double shown[OWN_PARAMETERS];  /* The same, unless the host has since set one only for display. */
    _Atomic double midi_values[MIDI_PARAMETERS];
    atomic_uint
        moved_macros; /* A bit for each. Until it is moved, a macro leaves the preset's value alone. */

    /* For the session */
    atomic_uint serial, reported_serial; /* They differ while the session has something to catch up with. */
    atomic_uint projects_set, choices_made, panel_switches;
    atomic_int chosen_slot;
    atomic_flag lock;
    Bytes project;
    Bytes newer_state; /* One that only a later version can read. It is handed back as it came. */
    Bytes setting;     /* Until the session has been sent it. */
    char names[PRESET_SLOTS][NAME_BYTES], status[STATUS_BYTES];
    Handler **handler;

    /* For the engine */
    uintptr_t process;
    Channel *channel;
    Exchange *_Atomic exchange;
    Thread *keeper;
    atomic_bool has_failed, is_stopping;
    atomic_flag is_relaying;
    double asked_s; /* Whoever is relaying owns it. */
    atomic_uint beginning;
    atomic_bool was_restarted;

    /* The audio thread's own, but for the atomics */
    Event events[MAX_EVENTS];
    uint32_t event_count;
    bool has_lost_events;
    atomic_bool is_offline, is_rolling;
    _Atomic double processed_s;
    atomic_uintptr_t audio_thread;

    /* For the host */
    int initialisations;
    bool is_in_ardour;
    atomic_bool expects_false_program; /* In the next block. */
    uintptr_t main_thread;
    Ticker *ticker;
    RunLoop **run_loop;
    Thread *announcer;
    atomic_bool is_terminating, is_waiting, is_announcing;
    _Atomic double ticked_s;
    atomic_uint news, latency_read, latency_announced;
} Plugin;

#define PLUGIN_OF(self, member) ((Plugin *)(void *)((char *)(self) - offsetof(Plugin, member)))

/* Defines the three functions that begin an interface's table. */
#define DEFINE_UNKNOWN(member)                                                                               \
    static Result member##_query(void *self, const Id id, void **found) {                                    \
        return plugin_query(PLUGIN_OF(self, member), id, found);                                             \
    }                                                                                                        \
    static uint32_t member##_retain(void *self) { return ++PLUGIN_OF(self, member)->references; }            \
    static uint32_t member##_release(void *self) { return plugin_release(PLUGIN_OF(self, member)); }
#define UNKNOWN_OF(member) {member##_query, member##_retain, member##_release}

static inline void lock(Plugin *plugin) {
    while (atomic_flag_test_and_set(&plugin->lock)) sleep_ms(1);
}
static inline void unlock(Plugin *plugin) { atomic_flag_clear(&plugin->lock); }

static inline double within_0_and_1(double value) { return value > 1 ? 1 : value > 0 ? value : 0; }
static inline int32_t step_of(double value, int32_t steps) {
    return (int32_t)(within_0_and_1(value) * steps + 0.5);
}

static inline void store_value(Plugin *plugin, uint32_t id, double value) {
    plugin->values[id] = value;
    plugin->shown[id] = value;
}

static inline uint32_t channels_in(uint64_t speakers) {
    uint32_t count = 0;
    for (; speakers; speakers >>= 1) count += speakers & 1;
    return count;
}

/* factory.c */
Result plugin_query(Plugin *plugin, const Id id, void **found);
uint32_t plugin_release(Plugin *plugin);

/* component.c */
extern const Component COMPONENT;
Result plugin_initialise(Plugin *plugin, Unknown **host);
Result plugin_terminate(Plugin *plugin);
void wait_until_ready(Plugin *plugin);
uint64_t speakers_of(Plugin *plugin, int32_t direction, int32_t index);

/* state.c */
bool replace_bytes(Bytes *old, const void *bytes, size_t size);
Result read_state(Plugin *plugin, Stream **stream);
Result write_state(Plugin *plugin, Stream **stream);

/* controller.c */
extern const Controller CONTROLLER;
extern const MidiMapping MIDI_MAPPING;
void reset_parameters(Plugin *plugin);
/* Any thread may call it. False if the parameter had that value. */
bool set_parameter(Plugin *plugin, uint32_t id, double value);
void take_shown_if_stopped(Plugin *plugin);

/* programs.c */
extern const Units UNITS;
bool is_ardour(Unknown **host);
bool is_false_program(Plugin *plugin, double value);
void name_of_slot(Plugin *plugin, int32_t slot, char name[NAME_BYTES]);

/* text.c */
void to_utf16(const char *from, Text text);
bool equals_utf16(const char *one, const uint16_t *other);
bool parse_number(const uint16_t *text, double *number);

/* processor.c, events.c */
extern const Processor PROCESSOR;
extern const ContextNeeds CONTEXT_NEEDS;
void macro_positions(Plugin *plugin, int32_t macros[MACROS]);
void collect_events(Plugin *plugin, const HostBlock *block, int32_t macros[MACROS]);

/* samples.c. Each works on `frames` frames of the host's block, from `start`. */
void copy_from_host(const HostBlock *block, int32_t bus, int32_t start, uint32_t frames, uint32_t channels,
                    float *to);
void copy_to_host(const HostBlock *block, int32_t start, uint32_t frames, uint32_t channels,
                  const float *from);
void pass_dry_or_silence(const HostBlock *block, int32_t start, uint32_t frames, bool is_dry);
uint64_t silent_outputs(const HostBlock *block);

/* relay.c */
typedef struct {
    Timing timing;
    int32_t mode, start, macros[MACROS];
    const HostBlock *block; /* `timing.frames` of it, from `start`. NULL when there are none. */
} Request;
/* False if no answer came in time. */
bool relay(Plugin *plugin, const Request *request);
uint32_t latency_frames(Plugin *plugin);

/* keeper.c */
void read_installation(Plugin *plugin);
void keeper_start(Plugin *plugin);
void keeper_stop(Plugin *plugin);
void set_status(Plugin *plugin, const char *text, size_t size);

/* announce.c */
extern const Timer TIMER;
void announcing_prepare(Plugin *plugin, Unknown **host);
void announcing_start(Plugin *plugin);
void announcing_stop(Plugin *plugin);
void announce(Plugin *plugin);

#endif
