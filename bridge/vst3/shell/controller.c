/* The parameters, as the host shows and sets them. VST 3 delivers MIDI controllers only as parameters. */
#include "plugin.h"

#define RUNNING_S 0.25

DEFINE_UNKNOWN(controller)
DEFINE_UNKNOWN(midi_mapping)

static bool is_midi(uint32_t id) { return id >= FIRST_MIDI && id < FIRST_MIDI + MIDI_PARAMETERS; }
static bool is_macro(uint32_t id) { return id >= FIRST_MACRO && id < FIRST_MACRO + MACROS; }
static int32_t steps_of(uint32_t id) { return id == PRESET ? PRESET_SLOTS - 1 : id < FIRST_MACRO; }

/* As on an instrument that was just switched on, in case a host sends them all. */
static double midi_default(uint32_t id) {
    enum { VOLUME = 7, PAN = 10, EXPRESSION = 11 };
    uint32_t number = (id - FIRST_MIDI) % MAPPED_A_CHANNEL;
    if (number == MAPPED_BEND) return 8192 / 16383.0;
    return (number == VOLUME ? 100 : number == PAN ? 64 : number == EXPRESSION ? 127 : 0) / 127.0;
}

void reset_parameters(Plugin *plugin) {
    for (uint32_t each = 0; each < MIDI_PARAMETERS; each++)
        plugin->midi_values[each] = midi_default(FIRST_MIDI + each);
    plugin->chosen_slot = NO_CHOICE;
    plugin->serial = 1;
}

/* Hosts hand back the values that they hold after loading a project. That must not count as a choice. */
bool set_parameter(Plugin *plugin, uint32_t id, double value) {
    if (id >= SAVED_PARAMETERS) return false;
    int32_t steps = steps_of(id);
    double old = plugin->values[id];
    value = steps ? (double)step_of(value, steps) / steps : within_0_and_1(value);
    if (steps ? step_of(old, steps) == step_of(value, steps) : (float)old == (float)value) return false;
    if (id == PRESET) plugin->serial++; /* first too, so that a report on its way cannot undo the choice */
    plugin->values[id] = value;
    if (is_macro(id)) {
        plugin->moved_macros |= 1u << (id - FIRST_MACRO);
    } else if (id == SHOW_PANEL) {
        plugin->panel_switches++;
    } else if (id == PRESET) {
        plugin->chosen_slot = step_of(value, steps);
        plugin->choices_made++;
        plugin->serial++;
    }
    return true;
}

static Result set(void *self, uint32_t id, double value) {
    Plugin *plugin = PLUGIN_OF(self, controller);
    if (is_midi(id)) plugin->midi_values[id - FIRST_MIDI] = within_0_and_1(value);
    else if (id >= OWN_PARAMETERS) return RESULT_BAD_ARGUMENT;
    /* During a bounce this is a late echo of automation, which the blocks have brought at its sample. */
    bool is_running = now_s() - plugin->processed_s < RUNNING_S,
         is_elsewhere = plugin->audio_thread != this_thread();
    if (id != SHOW_PANEL && is_running && is_elsewhere && plugin->is_offline) return RESULT_OK;
    bool is_a_choice = set_parameter(plugin, id, value) && id == PRESET;
    if (is_a_choice && plugin->is_active && this_thread() == plugin->main_thread &&
        !(is_running && is_elsewhere)) {
        wait_until_ready(
            plugin); /* for a host that runs no event loop, and so would never hear of the latency */
        announce(plugin);
    }
    return RESULT_OK;
}

static double get(void *self, uint32_t id) {
    Plugin *plugin = PLUGIN_OF(self, controller);
    return is_midi(id) ? plugin->midi_values[id - FIRST_MIDI] : id < OWN_PARAMETERS ? plugin->values[id] : 0;
}

static int32_t parameter_count(void *self) {
    (void)self;
    return OWN_PARAMETERS + MIDI_PARAMETERS;
}

static Result parameter_info(void *self, int32_t index, ParameterInfo *info) {
    if (index < 0 || index >= parameter_count(self)) return RESULT_BAD_ARGUMENT;
    static const char *const TITLES[] = {
        [BYPASS] = "Bypass", [PRESET] = "Preset", [SHOW_PANEL] = "Panel", [STATUS_LINE] = "Status"};
    char title[32];
    int midi = index - OWN_PARAMETERS;
    uint32_t id = (uint32_t)(midi < 0 ? index : FIRST_MIDI + midi);
    *info = (ParameterInfo){.id = id, .steps = steps_of(id), .flags = PARAMETER_AUTOMATES};
    if (is_midi(id)) { /* Hosts know by this beginning that they need not survey or show them. */
        snprintf(title, sizeof title, "MIDI CC %d|%d", midi / MAPPED_A_CHANNEL + 1, midi % MAPPED_A_CHANNEL);
        info->default_value = midi_default(id);
        info->flags = PARAMETER_IS_HIDDEN;
    } else if (is_macro(id)) {
        snprintf(title, sizeof title, "Macro %d", index - FIRST_MACRO + 1);
    } else {
        snprintf(title, sizeof title, "%s", TITLES[id]);
    }
    if (id == BYPASS) info->flags |= PARAMETER_IS_BYPASS;
    if (id == PRESET) info->flags |= PARAMETER_IS_LIST;
    if (id == STATUS_LINE) info->flags = PARAMETER_IS_READ_ONLY;
    to_utf16(title, info->title);
    to_utf16(title, info->short_title);
    return RESULT_OK;
}

static Result to_text(void *self, uint32_t id, double value, Text text) {
    Plugin *plugin = PLUGIN_OF(self, controller);
    if (id == PRESET || id == STATUS_LINE) {
        lock(plugin);
        const char *line = id == PRESET ? plugin->names[step_of(value, steps_of(id))] : plugin->status;
        to_utf16(*line ? line : "-", text);
        unlock(plugin);
    } else if (steps_of(id)) {
        to_utf16(value < 0.5 ? "Off" : "On", text);
    } else {
        char number[32];
        snprintf(number, sizeof number, "%d.%03d", step_of(value, 1000) / 1000, step_of(value, 1000) % 1000);
        to_utf16(number, text);
    }
    return RESULT_OK;
}

static Result from_text(void *self, uint32_t id, uint16_t *text, double *value) {
    Plugin *plugin = PLUGIN_OF(self, controller);
    if (id == PRESET) {
        int slot = 0;
        lock(plugin);
        while (slot < PRESET_SLOTS && !(*text && equals_utf16(plugin->names[slot], text))) slot++;
        unlock(plugin);
        if (slot == PRESET_SLOTS) return RESULT_NO;
        *value = (double)slot / steps_of(id);
    } else if (steps_of(id) && (equals_utf16("On", text) || equals_utf16("Off", text))) {
        *value = equals_utf16("On", text);
    } else if (parse_number(text, value)) {
        *value = within_0_and_1(*value);
    } else {
        return RESULT_NO;
    }
    return RESULT_OK;
}

static double to_plain(void *self, uint32_t id, double value) {
    (void)self;
    return steps_of(id) ? step_of(value, steps_of(id)) : value;
}

static double from_plain(void *self, uint32_t id, double plain) {
    (void)self;
    return within_0_and_1(steps_of(id) ? plain / steps_of(id) : plain);
}

static Result set_handler(void *self, Handler **handler) {
    Plugin *plugin = PLUGIN_OF(self, controller);
    if (handler) (*handler)->unknown.retain(handler);
    lock(plugin);
    Handler **old = plugin->handler;
    plugin->handler = handler;
    unlock(plugin);
    if (old) (*old)->unknown.release(old);
    return RESULT_OK;
}

static Result initialise(void *self, Unknown **host) {
    return plugin_initialise(PLUGIN_OF(self, controller), host);
}
static Result terminate(void *self) { return plugin_terminate(PLUGIN_OF(self, controller)); }

static Result has_no_state_of_its_own(void *self, Stream **stream) {
    (void)self, (void)stream;
    return RESULT_OK;
}

/* The editor is the web panel. Hosts then draw the parameters themselves. */
static void *create_view(void *self, const char *name) {
    (void)self, (void)name;
    return NULL;
}

const Controller CONTROLLER = {
    .unknown = UNKNOWN_OF(controller),
    .initialise = initialise,
    .terminate = terminate,
    .set_component_state = has_no_state_of_its_own,
    .set_state = has_no_state_of_its_own,
    .get_state = has_no_state_of_its_own,
    .parameter_count = parameter_count,
    .parameter_info = parameter_info,
    .to_text = to_text,
    .from_text = from_text,
    .to_plain = to_plain,
    .from_plain = from_plain,
    .get = get,
    .set = set,
    .set_handler = set_handler,
    .create_view = create_view,
};

static Result parameter_for(void *self, int32_t bus, int16_t channel, int16_t number, uint32_t *id) {
    (void)self;
    if (bus || channel < 0 || channel > 15 || number < 0 || number >= MAPPED_A_CHANNEL) return RESULT_NO;
    *id = (uint32_t)(FIRST_MIDI + channel * MAPPED_A_CHANNEL + number);
    return RESULT_OK;
}

const MidiMapping MIDI_MAPPING = {UNKNOWN_OF(midi_mapping), parameter_for};
