/* The part of the VST 3 interface that the shell uses, in plain C, for 64-bit systems.
   VST is a trademark of Steinberg Media Technologies GmbH.

   An interface is a pointer to a table of functions, each of which takes that pointer's address first. */
#ifndef VOCALBOARD_VST3_H
#define VOCALBOARD_VST3_H

#include <stdint.h>

typedef int32_t Result;
typedef uint8_t Id[16];
typedef uint16_t Text[128]; /* UTF-16 */

#define BYTE_OF(word, place) (uint8_t)((uint32_t)(word) >> 8 * (place))
#define BYTES_OF(word) BYTE_OF(word, 3), BYTE_OF(word, 2), BYTE_OF(word, 1), BYTE_OF(word, 0)

#ifdef _WIN32 /* where ids and results are those of COM */
#define ID(a, b, c, d)                                                                                       \
    {BYTE_OF(a, 0), BYTE_OF(a, 1), BYTE_OF(a, 2), BYTE_OF(a, 3), BYTE_OF(b, 2),                              \
     BYTE_OF(b, 3), BYTE_OF(b, 0), BYTE_OF(b, 1), BYTES_OF(c),   BYTES_OF(d)}
#define RESULT_NO_INTERFACE ((Result)0x80004002)
#define RESULT_BAD_ARGUMENT ((Result)0x80070057)
#define RESULT_NOT_IMPLEMENTED ((Result)0x80004001)
#else
#define ID(a, b, c, d) {BYTES_OF(a), BYTES_OF(b), BYTES_OF(c), BYTES_OF(d)}
#define RESULT_NO_INTERFACE (-1)
#define RESULT_BAD_ARGUMENT 2
#define RESULT_NOT_IMPLEMENTED 3
#endif
#define RESULT_OK 0
#define RESULT_NO 1

#define UNKNOWN_ID ID(0x00000000, 0x00000000, 0xC0000000, 0x00000046)
#define PLUGIN_BASE_ID ID(0x22888DDB, 0x156E45AE, 0x8358B348, 0x08190625)
#define FACTORY_ID ID(0x7A4D811C, 0x52114A1F, 0xAED9D2EE, 0x0B43BF9F)
#define FACTORY_2_ID ID(0x0007B650, 0xF24B4C0B, 0xA464EDB9, 0xF00B2ABB)
#define COMPONENT_ID ID(0xE831FF31, 0xF2D54301, 0x928EBBEE, 0x25697802)
#define PROCESSOR_ID ID(0x42043F99, 0xB7DA453C, 0xA569E79D, 0x9AAEC33D)
#define CONTEXT_NEEDS_ID ID(0x2A654303, 0xEF764E3D, 0x95B5FE83, 0x730EF6D0)
#define CONTROLLER_ID ID(0xDCD7BBE3, 0x7742448D, 0xA874AACC, 0x979C759E)
#define MIDI_MAPPING_ID ID(0xDF0FF9F7, 0x49B74669, 0xB63AB732, 0x7ADBF5E5)
#define UNITS_ID ID(0x3D4BD6B5, 0x913A4FD2, 0xA886E768, 0xA5EB92C1)
#define UNIT_HANDLER_ID ID(0x4B5147F8, 0x4654486B, 0x8DAB30BA, 0x163A3C56)
#define APPLICATION_ID ID(0x58E595CC, 0xDB2D4969, 0x8B6AAF8C, 0x36A664E5)
#define HANDLER_2_ID ID(0xF040B4B3, 0xA36045EC, 0xABCDC045, 0xB4D5A2CC)
#define RUN_LOOP_ID ID(0x18C35366, 0x97764F1A, 0x9C5B8385, 0x7A871389)
#define TIMER_ID ID(0x10BDD94F, 0x41424774, 0x821FAD8F, 0xECA72CA9)

enum { MEDIA_AUDIO, MEDIA_EVENTS };
enum { BUS_INPUT, BUS_OUTPUT };
enum { BUS_MAIN, BUS_AUXILIARY };
enum { BUS_ACTIVE_BY_DEFAULT = 1 };
enum { SPEAKERS_STEREO = 3, SPEAKERS_MONO = 1 << 19 };
enum { MODE_REAL_TIME, MODE_PREFETCH, MODE_OFFLINE };
enum { SAMPLES_32_BIT };
enum { EVENT_NOTE_ON, EVENT_NOTE_OFF, EVENT_KEY_PRESSURE = 3, EVENT_OTHER_MIDI = 65535 };
enum { OTHER_MIDI_PROGRAM_CHANGE = 130 };
enum { TRANSPORT_PLAYS = 1 << 1, TRANSPORT_HAS_BEAT = 1 << 9, TRANSPORT_HAS_TEMPO = 1 << 10 };
enum { TRANSPORT_HAS_BAR_LINE = 1 << 11, TRANSPORT_HAS_METRE = 1 << 13 };
enum { NEEDS_BEAT = 1 << 2, NEEDS_TEMPO = 1 << 6, NEEDS_TRANSPORT = 1 << 10 };
enum { NEEDS_BAR_LINE = 1 << 3, NEEDS_METRE = 1 << 7 };
enum { CHANGED_VALUES = 1 << 2, CHANGED_LATENCY = 1 << 3 };
enum {
    PARAMETER_AUTOMATES = 1 << 0,
    PARAMETER_IS_READ_ONLY = 1 << 1,
    PARAMETER_IS_LIST = 1 << 3,
    PARAMETER_IS_HIDDEN = 1 << 4,
    PARAMETER_CHANGES_PROGRAM = 1 << 15,
    PARAMETER_IS_BYPASS = 1 << 16
};
enum { ROOT_UNIT = 0, NO_PARENT_UNIT = -1, ALL_PROGRAMS = -1 };
/* What follows the 128 controllers in a MIDI mapping. */
enum { MAPPED_PRESSURE = 128, MAPPED_BEND, MAPPED_A_CHANNEL };

typedef struct {
    Result (*query)(void *self, const Id id, void **found);
    uint32_t (*retain)(void *self);
    uint32_t (*release)(void *self);
} Unknown;

/* What the host implements */

typedef struct {
    Unknown unknown;
    Result (*name)(void *self, Text name);
} Application;

typedef struct {
    Unknown unknown;
    Result (*read)(void *self, void *bytes, int32_t count, int32_t *done);
    Result (*write)(void *self, void *bytes, int32_t count, int32_t *done);
} Stream;

typedef struct {
    Unknown unknown;
    uint32_t (*parameter)(void *self);
    int32_t (*count)(void *self);
    Result (*point)(void *self, int32_t index, int32_t *frame, double *value);
} ValueQueue;

typedef struct {
    Unknown unknown;
    int32_t (*count)(void *self);
    ValueQueue **(*queue)(void *self, int32_t index);
} ValueChanges;

typedef struct {
    int32_t bus, frame;
    double beat;
    uint16_t flags, type;
    union {
        struct {
            int16_t channel, note;
            float tuning_cents, velocity;
        } on;
        struct {
            int16_t channel, note;
            float velocity; /* or a key's pressure */
        } off;
        struct {
            uint8_t kind, channel, value;
        } other_midi;
        uint64_t room[3];
    };
} HostEvent;

typedef struct {
    Unknown unknown;
    int32_t (*count)(void *self);
    Result (*event)(void *self, int32_t index, HostEvent *event);
} EventList;

typedef struct {
    Unknown unknown;
    Result (*begin_edit)(void *self, uint32_t parameter);
    Result (*edit)(void *self, uint32_t parameter, double value);
    Result (*end_edit)(void *self, uint32_t parameter);
    Result (*changed)(void *self, int32_t what);
} Handler;

typedef struct {
    Unknown unknown;
    Result (*set_dirty)(void *self, uint8_t is_dirty);
} Handler2;

typedef struct {
    Unknown unknown;
    Result (*unit_selected)(void *self, int32_t unit);
    Result (*programs_changed)(void *self, int32_t list, int32_t program);
} UnitHandler;

typedef struct {
    Unknown unknown;
    void (*unused[2])(void);
    Result (*add_timer)(void *self, void *timer, uint64_t interval_ms);
    Result (*remove_timer)(void *self, void *timer);
} RunLoop;

typedef struct {
    uint32_t state;
    double sample_rate;
    int64_t position_frames, system_time_ns, unlooped_frames;
    double beat, bar_beat, loop_start_beat, loop_end_beat, bpm;
    int32_t numerator, denominator;
} Transport; /* The host's is longer. */

typedef struct {
    int32_t channels;
    uint64_t silent_channels;
    float **samples;
} Bus;

typedef struct {
    int32_t mode, sample_size, frames, input_count, output_count;
    Bus *inputs, *outputs;
    ValueChanges **changes, **output_changes;
    EventList **events, **output_events;
    Transport *transport;
} HostBlock;

typedef struct {
    int32_t mode, sample_size, max_frames;
    double sample_rate;
} HostSetup;

/* What the shell implements */

typedef struct {
    char vendor[64], url[256], email[128];
    int32_t flags;
} FactoryInfo;

typedef struct {
    Id id;
    int32_t most_instances;
    char category[32], name[64];
} ClassInfo;

typedef struct {
    ClassInfo basic;
    uint32_t flags;
    char subcategories[128], vendor[64], version[64], sdk_version[64];
} ClassInfo2;

typedef struct {
    Unknown unknown;
    Result (*info)(void *self, FactoryInfo *info);
    int32_t (*class_count)(void *self);
    Result (*class_info)(void *self, int32_t index, ClassInfo *info);
    Result (*create)(void *self, const Id class_id, const Id id, void **made);
    Result (*class_info_2)(void *self, int32_t index, ClassInfo2 *info);
} Factory;

typedef struct {
    int32_t media, direction, channels;
    Text name;
    int32_t type;
    uint32_t flags;
} BusInfo;

typedef struct {
    Unknown unknown;
    Result (*initialise)(void *self, Unknown **host);
    Result (*terminate)(void *self);
    Result (*controller_class)(void *self, Id id);
    Result (*set_io_mode)(void *self, int32_t mode);
    int32_t (*bus_count)(void *self, int32_t media, int32_t direction);
    Result (*bus_info)(void *self, int32_t media, int32_t direction, int32_t index, BusInfo *info);
    Result (*routing)(void *self, void *from, void *to);
    Result (*activate_bus)(void *self, int32_t media, int32_t direction, int32_t index, uint8_t is_on);
    Result (*set_active)(void *self, uint8_t is_on);
    Result (*set_state)(void *self, Stream **stream);
    Result (*get_state)(void *self, Stream **stream);
} Component;

typedef struct {
    Unknown unknown;
    Result (*set_speakers)(void *self, uint64_t *in, int32_t in_count, uint64_t *out, int32_t out_count);
    Result (*get_speakers)(void *self, int32_t direction, int32_t index, uint64_t *speakers);
    Result (*takes_sample_size)(void *self, int32_t size);
    uint32_t (*latency_frames)(void *self);
    Result (*set_up)(void *self, HostSetup *setup);
    Result (*set_processing)(void *self, uint8_t is_on);
    Result (*process)(void *self, HostBlock *block);
    uint32_t (*tail_frames)(void *self);
} Processor;

typedef struct {
    Unknown unknown;
    uint32_t (*needs)(void *self);
} ContextNeeds;

typedef struct {
    uint32_t id;
    Text title, short_title, unit;
    int32_t steps;
    double default_value;
    int32_t unit_id, flags;
} ParameterInfo;

typedef struct {
    Unknown unknown;
    Result (*initialise)(void *self, Unknown **host);
    Result (*terminate)(void *self);
    Result (*set_component_state)(void *self, Stream **stream);
    Result (*set_state)(void *self, Stream **stream);
    Result (*get_state)(void *self, Stream **stream);
    int32_t (*parameter_count)(void *self);
    Result (*parameter_info)(void *self, int32_t index, ParameterInfo *info);
    Result (*to_text)(void *self, uint32_t parameter, double value, Text text);
    Result (*from_text)(void *self, uint32_t parameter, uint16_t *text, double *value);
    double (*to_plain)(void *self, uint32_t parameter, double value);
    double (*from_plain)(void *self, uint32_t parameter, double plain);
    double (*get)(void *self, uint32_t parameter);
    Result (*set)(void *self, uint32_t parameter, double value);
    Result (*set_handler)(void *self, Handler **handler);
    void *(*create_view)(void *self, const char *name);
} Controller;

typedef struct {
    Unknown unknown;
    Result (*parameter_for)(void *self, int32_t bus, int16_t channel, int16_t number, uint32_t *parameter);
} MidiMapping;

typedef struct {
    int32_t id, parent;
    Text name;
    int32_t program_list;
} UnitInfo;

typedef struct {
    int32_t id;
    Text name;
    int32_t programs;
} ProgramListInfo;

typedef struct {
    Unknown unknown;
    int32_t (*unit_count)(void *self);
    Result (*unit_info)(void *self, int32_t index, UnitInfo *info);
    int32_t (*list_count)(void *self);
    Result (*list_info)(void *self, int32_t index, ProgramListInfo *info);
    Result (*program_name)(void *self, int32_t list, int32_t program, Text name);
    Result (*program_attribute)(void *self, int32_t list, int32_t program, const char *name, Text value);
    Result (*has_note_names)(void *self, int32_t list, int32_t program);
    Result (*note_name)(void *self, int32_t list, int32_t program, int16_t note, Text name);
    int32_t (*selected_unit)(void *self);
    Result (*select_unit)(void *self, int32_t unit);
    Result (*unit_of_bus)(void *self, int32_t media, int32_t direction, int32_t bus, int32_t channel,
                          int32_t *unit);
    Result (*set_program_data)(void *self, int32_t list, int32_t program, Stream **stream);
} Units;

typedef struct {
    Unknown unknown;
    void (*tick)(void *self);
} Timer;

#endif
