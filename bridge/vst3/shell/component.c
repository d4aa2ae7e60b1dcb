/* The plug-in's life and its buses. The host calls all of this from its main thread. */
#include "plugin.h"

#define REPORT_WAIT_S 15.0

DEFINE_UNKNOWN(component)

/* The component is its own controller, so some hosts initialise and terminate it twice. */
Result plugin_initialise(Plugin *plugin, Unknown **host) {
    if (!plugin->initialisations++) {
        plugin->is_in_ardour = is_ardour(host);
        announcing_prepare(plugin, host);
    }
    return RESULT_OK;
}

Result plugin_terminate(Plugin *plugin) {
    if (plugin->initialisations > 0 && !--plugin->initialisations) {
        plugin->is_active = false;
        announcing_stop(plugin);
        keeper_stop(plugin);
        plugin->controller->set_handler(&plugin->controller, NULL);
    }
    return RESULT_OK;
}

static void wait_for_report(Plugin *plugin) {
    double deadline_s = now_s() + REPORT_WAIT_S;
    while (plugin->reported_serial != plugin->serial && !plugin->has_failed && now_s() < deadline_s)
        sleep_ms(1);
}

/* Until the engine has built the chain, so that its latency is known and the first block is not late. */
void wait_until_ready(Plugin *plugin) {
    bool was_waiting = atomic_exchange(&plugin->is_waiting, true);
    plugin->has_new_setup = false;
    Request request = {.mode = plugin->setup.mode};
    macro_positions(plugin, request.macros);
    if (relay(plugin, &request)) wait_for_report(plugin);
    plugin->is_waiting = was_waiting;
}

static Result initialise(void *self, Unknown **host) {
    return plugin_initialise(PLUGIN_OF(self, component), host);
}
static Result terminate(void *self) { return plugin_terminate(PLUGIN_OF(self, component)); }

static Result controller_class(void *self, Id id) {
    (void)self, (void)id;
    return RESULT_NOT_IMPLEMENTED;
}

static Result set_io_mode(void *self, int32_t mode) {
    (void)self, (void)mode;
    return RESULT_NOT_IMPLEMENTED;
}

static Result routing(void *self, void *from, void *to) {
    (void)self, (void)from, (void)to;
    return RESULT_NOT_IMPLEMENTED;
}

static int32_t bus_count(void *self, int32_t media, int32_t direction) {
    (void)self;
    if (media == MEDIA_AUDIO) return direction == BUS_INPUT ? 2 : direction == BUS_OUTPUT;
    return media == MEDIA_EVENTS && direction == BUS_INPUT;
}

uint64_t speakers_of(Plugin *plugin, int32_t direction, int32_t index) {
    if (direction == BUS_OUTPUT) return plugin->output_speakers;
    return index == 0 ? plugin->input_speakers : plugin->side_speakers;
}

static Result bus_info(void *self, int32_t media, int32_t direction, int32_t index, BusInfo *info) {
    Plugin *plugin = PLUGIN_OF(self, component);
    if (index < 0 || index >= bus_count(self, media, direction)) return RESULT_BAD_ARGUMENT;
    *info =
        (BusInfo){.media = media, .direction = direction, .type = BUS_MAIN, .flags = BUS_ACTIVE_BY_DEFAULT};
    info->channels = media == MEDIA_EVENTS ? 16 : (int32_t)channels_in(speakers_of(plugin, direction, index));
    if (media == MEDIA_EVENTS) {
        to_utf16("MIDI", info->name);
    } else if (direction == BUS_OUTPUT) {
        to_utf16("Output", info->name);
    } else if (index == 0) {
        to_utf16("Voice", info->name);
    } else {
        info->type = BUS_AUXILIARY;
        info->flags = 0;
        to_utf16("Side chain", info->name);
    }
    return RESULT_OK;
}

static Result activate_bus(void *self, int32_t media, int32_t direction, int32_t index, uint8_t is_on) {
    if (index < 0 || index >= bus_count(self, media, direction)) return RESULT_BAD_ARGUMENT;
    if (media == MEDIA_AUDIO && index == 1) PLUGIN_OF(self, component)->has_side_chain = is_on;
    return RESULT_OK;
}

/* Nothing is announced from here: a host answers that by activating again, and some then hang. */
static Result set_active(void *self, uint8_t is_on) {
    Plugin *plugin = PLUGIN_OF(self, component);
    plugin->is_active = is_on;
    plugin->is_rolling = false;
    if (is_on) {
        plugin->is_waiting = true;
        plugin->beginning++;
        plugin->event_count = 0;
        keeper_start(plugin);
        announcing_start(plugin);
        wait_until_ready(plugin);
        plugin->is_waiting = false;
    }
    return RESULT_OK;
}

static Result set_state(void *self, Stream **stream) {
    Plugin *plugin = PLUGIN_OF(self, component);
    uint32_t projects_set = plugin->projects_set, serial = plugin->serial;
    Result result = read_state(plugin, stream);
    if (result != RESULT_OK || plugin->serial == serial) return result;
    if (plugin->projects_set != projects_set) plugin->beginning++;
    if (plugin->exchange) {
        keeper_start(plugin);
        wait_until_ready(plugin);
        announce(plugin);
    }
    return RESULT_OK;
}

static Result get_state(void *self, Stream **stream) {
    Plugin *plugin = PLUGIN_OF(self, component);
    take_shown_if_stopped(plugin);
    if (plugin->chosen_slot != NO_CHOICE) { /* Only the session can turn that choice into a document. */
        keeper_start(plugin);
        wait_for_report(plugin);
    }
    return write_state(plugin, stream);
}

const Component COMPONENT = {
    .unknown = UNKNOWN_OF(component),
    .initialise = initialise,
    .terminate = terminate,
    .controller_class = controller_class,
    .set_io_mode = set_io_mode,
    .bus_count = bus_count,
    .bus_info = bus_info,
    .routing = routing,
    .activate_bus = activate_bus,
    .set_active = set_active,
    .set_state = set_state,
    .get_state = get_state,
};
