/* The binary's entry points, and the making and ending of instances. Scanning gets no further than this. */
#include "plugin.h"

#include <stdlib.h>

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT __attribute__((visibility("default")))
#endif

static bool is(const Id one, const Id other) { return !memcmp(one, other, sizeof(Id)); }

Result plugin_query(Plugin *plugin, const Id id, void **found) {
    const struct {
        Id id;
        void *pointer;
    } offered[] = {
        {UNKNOWN_ID, &plugin->component},
        {PLUGIN_BASE_ID, &plugin->component},
        {COMPONENT_ID, &plugin->component},
        {PROCESSOR_ID, &plugin->processor},
        {CONTEXT_NEEDS_ID, &plugin->context_needs},
        {CONTROLLER_ID, &plugin->controller},
        {MIDI_MAPPING_ID, &plugin->midi_mapping},
        {UNITS_ID, &plugin->units},
        {TIMER_ID, &plugin->timer},
    };
    for (size_t each = 0; each < sizeof offered / sizeof *offered; each++)
        if (is(id, offered[each].id)) {
            plugin->references++;
            *found = offered[each].pointer;
            return RESULT_OK;
        }
    *found = NULL;
    return RESULT_NO_INTERFACE;
}

uint32_t plugin_release(Plugin *plugin) {
    uint32_t left = --plugin->references;
    if (left) return left;
    plugin->references = 1; /* What the host still holds of it is given back below. */
    plugin->initialisations = 1;
    plugin_terminate(plugin);
    free(plugin->project.bytes);
    free(plugin->newer_state.bytes);
    free(plugin->setting.bytes);
    free(plugin);
    return 0;
}

static Result create(void *self, const Id class_id, const Id id, void **made) {
    (void)self;
    *made = NULL;
    Plugin *plugin = is(class_id, (Id)CLASS_ID) ? calloc(1, sizeof *plugin) : NULL;
    if (!plugin) return RESULT_NO_INTERFACE;
    plugin->component = &COMPONENT;
    plugin->processor = &PROCESSOR;
    plugin->context_needs = &CONTEXT_NEEDS;
    plugin->controller = &CONTROLLER;
    plugin->midi_mapping = &MIDI_MAPPING;
    plugin->units = &UNITS;
    plugin->timer = &TIMER;
    plugin->references = 1;
    plugin->setup = (HostSetup){.max_frames = 1024, .sample_rate = 48000};
    plugin->input_speakers = plugin->side_speakers = plugin->output_speakers = SPEAKERS_STEREO;
    plugin->process = this_process();
    reset_parameters(plugin);
    read_installation(plugin);
    Result result = plugin_query(plugin, id, made);
    plugin_release(plugin);
    return result;
}

static Result query(void *self, const Id id, void **found) {
    *found = is(id, (Id)UNKNOWN_ID) || is(id, (Id)FACTORY_ID) || is(id, (Id)FACTORY_2_ID) ? self : NULL;
    return *found ? RESULT_OK : RESULT_NO_INTERFACE;
}

static uint32_t lives_for_ever(void *self) {
    (void)self;
    return 1;
}

static Result factory_info(void *self, FactoryInfo *info) {
    (void)self;
    *info = (FactoryInfo){.vendor = "Vocalboard"};
    return RESULT_OK;
}

static int32_t class_count(void *self) {
    (void)self;
    return 1;
}

static const ClassInfo2 CLASS = {
    .basic = {CLASS_ID, INT32_MAX, "Audio Module Class", "Vocalboard"},
    .subcategories = "Fx",
    .vendor = "Vocalboard",
    .version = VOCALBOARD_VERSION,
    .sdk_version = "VST 3.7.0",
};

static Result class_info(void *self, int32_t index, ClassInfo *info) {
    (void)self;
    *info = CLASS.basic;
    return index ? RESULT_BAD_ARGUMENT : RESULT_OK;
}

static Result class_info_2(void *self, int32_t index, ClassInfo2 *info) {
    (void)self;
    *info = CLASS;
    return index ? RESULT_BAD_ARGUMENT : RESULT_OK;
}

EXPORT void *GetPluginFactory(void) {
    static const Factory table = {
        {query, lives_for_ever, lives_for_ever}, factory_info, class_count, class_info, create, class_info_2};
    static const Factory *factory = &table;
    return &factory;
}

#if defined(_WIN32)
EXPORT bool InitDll(void) { return true; }
EXPORT bool ExitDll(void) { return true; }
#elif defined(__APPLE__)
EXPORT bool bundleEntry(void *bundle) { return (void)bundle, true; }
EXPORT bool bundleExit(void) { return true; }
#else
EXPORT bool ModuleEntry(void *library) { return (void)library, true; }
EXPORT bool ModuleExit(void) { return true; }
#endif
