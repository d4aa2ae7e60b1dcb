/* Takes the host's blocks. Only `set_processing` and `process` run on the audio thread. */
#include "plugin.h"

#define TAIL_S 10
#define FASTEST_BPM 1e4
#define HIGHEST_RATE_HZ 1e8 /* Beyond it, the tail's frames could not be counted. */

DEFINE_UNKNOWN(processor)
DEFINE_UNKNOWN(context_needs)

/* What is accepted is reported back as it came. The side chain may be empty. */
static Result set_speakers(void *self, uint64_t *in, int32_t in_count, uint64_t *out, int32_t out_count) {
    Plugin *plugin = PLUGIN_OF(self, processor);
    if (in_count < 1 || in_count > 2 || out_count != 1) return RESULT_NO;
    uint32_t inputs = channels_in(in[0]), outputs = channels_in(out[0]);
    if (inputs < 1 || outputs < inputs || outputs > 2) return RESULT_NO;
    plugin->input_speakers = in[0];
    plugin->output_speakers = out[0];
    if (in_count == 1) return RESULT_OK;
    bool side_fits = channels_in(in[1]) <= 2;
    plugin->side_speakers = side_fits ? in[1] : SPEAKERS_STEREO;
    return side_fits ? RESULT_OK : RESULT_NO; /* The host then asks what it can have. */
}

static Result get_speakers(void *self, int32_t direction, int32_t index, uint64_t *speakers) {
    Plugin *plugin = PLUGIN_OF(self, processor);
    int32_t count = plugin->component->bus_count(&plugin->component, MEDIA_AUDIO, direction);
    if (index < 0 || index >= count) return RESULT_BAD_ARGUMENT;
    *speakers = speakers_of(plugin, direction, index);
    return RESULT_OK;
}

static Result takes_sample_size(void *self, int32_t size) {
    (void)self;
    return size == SAMPLES_32_BIT ? RESULT_OK : RESULT_NO;
}

/* Some hosts ask before they activate, and never again. Only the engine knows the answer. */
static uint32_t latency(void *self) {
    Plugin *plugin = PLUGIN_OF(self, processor);
    if (!plugin->is_active && plugin->has_new_setup) {
        keeper_start(plugin);
        wait_until_ready(plugin);
    }
    return plugin->latency_read = latency_frames(plugin);
}

static Result set_up(void *self, HostSetup *setup) {
    Plugin *plugin = PLUGIN_OF(self, processor);
    bool has_rate = setup->sample_rate > 0 && setup->sample_rate < HIGHEST_RATE_HZ;
    if (setup->sample_size != SAMPLES_32_BIT || !has_rate) return RESULT_NO;
    plugin->setup = *setup;
    plugin->has_new_setup = true;
    return RESULT_OK;
}

static Result set_processing(void *self, uint8_t is_on) {
    Plugin *plugin = PLUGIN_OF(self, processor);
    if (is_on) plugin->was_restarted = true;
    else plugin->is_rolling = false;
    return RESULT_OK;
}

static uint32_t tail_frames(void *self) {
    return (uint32_t)(TAIL_S * PLUGIN_OF(self, processor)->setup.sample_rate);
}

static Timing timing_at(Plugin *plugin, const HostBlock *block, int32_t start) {
    int32_t left = block->frames - start;
    Timing timing = {.frames = (uint32_t)(left < MAX_FRAMES ? left : MAX_FRAMES)};
    if (plugin->values[BYPASS] > 0.5) timing.flags |= IS_BYPASSED;
    const Transport *transport = block->transport;
    if (!transport) return timing;
    if (transport->state & TRANSPORT_PLAYS) timing.flags |= IS_PLAYING;
    if (transport->state & TRANSPORT_HAS_BEAT) timing.flags |= HAS_BEAT;
    bool has_tempo =
        transport->state & TRANSPORT_HAS_TEMPO && transport->bpm > 0 && transport->bpm < FASTEST_BPM;
    timing.bpm = has_tempo ? transport->bpm : 0;
    timing.position_frames = transport->position_frames + start;
    timing.beat = transport->beat + start * timing.bpm / 60 / plugin->setup.sample_rate;
    if (transport->state & TRANSPORT_HAS_BAR_LINE) timing.flags |= HAS_BAR_LINE;
    timing.bar_line_beat = transport->bar_beat;
    if (transport->state & TRANSPORT_HAS_METRE && transport->numerator > 0 && transport->denominator > 0) {
        timing.numerator = (uint32_t)transport->numerator;
        timing.denominator = (uint32_t)transport->denominator;
    }
    return timing;
}

/* A host may begin a bounce with no new activation. Nothing from before it may be heard in it. */
static void follow_mode(Plugin *plugin, bool is_offline) {
    bool was_restarted = atomic_exchange(&plugin->was_restarted, false);
    if (is_offline != plugin->is_offline || (is_offline && was_restarted)) plugin->beginning++;
    if (is_offline && !plugin->is_offline) plugin->event_count = 0;
    plugin->is_offline = is_offline;
}

static Result process(void *self, HostBlock *block) {
    Plugin *plugin = PLUGIN_OF(self, processor);
    if (block->sample_size != SAMPLES_32_BIT) return RESULT_BAD_ARGUMENT;
    bool has_audio = block->frames > 0 && block->output_count > 0 && block->outputs->samples;
    /* A block that only brings parameters may leave its mode at 0, which is real time. */
    if (has_audio || block->mode == MODE_OFFLINE) follow_mode(plugin, block->mode == MODE_OFFLINE);
    if (has_audio || block->transport)
        plugin->is_rolling = block->transport && block->transport->state & TRANSPORT_PLAYS;
    Request request = {.mode = block->mode, .block = block};
    collect_events(plugin, block, request.macros);
    if (!has_audio) return RESULT_OK;
    if (plugin->is_offline && plugin->process != this_process()) keeper_start(plugin);
    plugin->audio_thread = this_thread();
    for (; request.start < block->frames; request.start += MAX_FRAMES) {
        request.timing = timing_at(plugin, block, request.start);
        if (!relay(plugin, &request)) {
            bool is_dry = plugin->has_failed || request.timing.flags & IS_BYPASSED;
            pass_dry_or_silence(block, request.start, request.timing.frames, is_dry);
        }
    }
    block->outputs->silent_channels = silent_outputs(block);
    plugin->processed_s = now_s();
    return RESULT_OK;
}

const Processor PROCESSOR = {
    .unknown = UNKNOWN_OF(processor),
    .set_speakers = set_speakers,
    .get_speakers = get_speakers,
    .takes_sample_size = takes_sample_size,
    .latency_frames = latency,
    .set_up = set_up,
    .set_processing = set_processing,
    .process = process,
    .tail_frames = tail_frames,
};

static uint32_t needs(void *self) {
    (void)self;
    return NEEDS_BEAT | NEEDS_BAR_LINE | NEEDS_TEMPO | NEEDS_METRE | NEEDS_TRANSPORT;
}

const ContextNeeds CONTEXT_NEEDS = {UNKNOWN_OF(context_needs), needs};
