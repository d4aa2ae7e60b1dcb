// Holds our declarations of VST 3 against DPF's. It only has to compile.
#include <cstddef>
#include <cstdio>

#include "travesty/audio_processor.h"
#include "travesty/component.h"
#include "travesty/edit_controller.h"
#include "travesty/factory.h"
#include "travesty/host.h"
#include "travesty/unit.h"

#include "vst3.h"

constexpr bool same(const uint8_t *one, const uint8_t *other, int left = 16) {
    return !left || (*one == *other && same(one + 1, other + 1, left - 1));
}
#define SAME_ID(ours, theirs)                                                                                \
    constexpr Id ours##_value = ours;                                                                        \
    static_assert(same(ours##_value, v3_##theirs##_iid), #ours);
#define SAME(ours, theirs) static_assert((int32_t)(ours) == (int32_t)(theirs), #ours);
#define SIZE(ours, theirs) SAME(sizeof(ours), sizeof(v3_##theirs))
#define FIELD(ours, field, theirs, their_field)                                                              \
    SAME(offsetof(ours, field), offsetof(v3_##theirs, their_field))                                          \
    SAME(sizeof(((ours *)0)->field), sizeof(((v3_##theirs *)0)->their_field))
#define METHOD(ours, method, before, theirs, their_method)                                                   \
    SAME(offsetof(ours, method), before * sizeof(void *) + offsetof(v3_##theirs, their_method))

SAME_ID(UNKNOWN_ID, funknown)
SAME_ID(PLUGIN_BASE_ID, plugin_base)
SAME_ID(FACTORY_ID, plugin_factory)
SAME_ID(FACTORY_2_ID, plugin_factory_2)
SAME_ID(COMPONENT_ID, component)
SAME_ID(PROCESSOR_ID, audio_processor)
SAME_ID(CONTEXT_NEEDS_ID, process_context_requirements)
SAME_ID(CONTROLLER_ID, edit_controller)
SAME_ID(MIDI_MAPPING_ID, midi_mapping)
SAME_ID(UNITS_ID, unit_information)
SAME_ID(APPLICATION_ID, host_application)
SAME_ID(HANDLER_2_ID, component_handler2)
SAME_ID(RUN_LOOP_ID, run_loop)
SAME_ID(TIMER_ID, timer_handler)

SAME(RESULT_NO, V3_FALSE)
SAME(RESULT_NO_INTERFACE, V3_NO_INTERFACE)
SAME(RESULT_BAD_ARGUMENT, V3_INVALID_ARG)
SAME(RESULT_NOT_IMPLEMENTED, V3_NOT_IMPLEMENTED)
SAME(MEDIA_EVENTS, V3_EVENT)
SAME(BUS_OUTPUT, V3_OUTPUT)
SAME(BUS_AUXILIARY, V3_AUX)
SAME(SPEAKERS_MONO, V3_SPEAKER_M)
SAME(MODE_PREFETCH, V3_PREFETCH)
SAME(MODE_OFFLINE, V3_OFFLINE)
SAME(EVENT_NOTE_OFF, V3_EVENT_NOTE_OFF)
SAME(EVENT_KEY_PRESSURE, V3_EVENT_POLY_PRESSURE)
SAME(EVENT_OTHER_MIDI, V3_EVENT_LEGACY_MIDI_CC_OUT)
SAME(TRANSPORT_PLAYS, V3_PROCESS_CTX_PLAYING)
SAME(TRANSPORT_HAS_BEAT, V3_PROCESS_CTX_PROJECT_TIME_VALID)
SAME(TRANSPORT_HAS_TEMPO, V3_PROCESS_CTX_TEMPO_VALID)
SAME(TRANSPORT_HAS_BAR_LINE, V3_PROCESS_CTX_BAR_POSITION_VALID)
SAME(TRANSPORT_HAS_METRE, V3_PROCESS_CTX_TIME_SIG_VALID)
SAME(NEEDS_BAR_LINE, V3_PROCESS_CTX_NEED_BAR_POSITION)
SAME(NEEDS_METRE, V3_PROCESS_CTX_NEED_TIME_SIG)
SAME(NEEDS_BEAT, V3_PROCESS_CTX_NEED_PROJECT_TIME)
SAME(NEEDS_TEMPO, V3_PROCESS_CTX_NEED_TEMPO)
SAME(NEEDS_TRANSPORT, V3_PROCESS_CTX_NEED_TRANSPORT_STATE)
SAME(CHANGED_VALUES, V3_RESTART_PARAM_VALUES_CHANGED)
SAME(CHANGED_LATENCY, V3_RESTART_LATENCY_CHANGED)
SAME(PARAMETER_IS_READ_ONLY, V3_PARAM_READ_ONLY)
SAME(PARAMETER_IS_LIST, V3_PARAM_IS_LIST)
SAME(PARAMETER_IS_HIDDEN, V3_PARAM_IS_HIDDEN)
SAME(PARAMETER_CHANGES_PROGRAM, V3_PARAM_PROGRAM_CHANGE)
SAME(PARAMETER_IS_BYPASS, V3_PARAM_IS_BYPASS)

SIZE(HostEvent, event)
SIZE(Bus, audio_bus_buffers)
SIZE(HostBlock, process_data)
SIZE(HostSetup, process_setup)
SIZE(FactoryInfo, factory_info)
SIZE(ClassInfo, class_info)
SIZE(ClassInfo2, class_info_2)
SIZE(BusInfo, bus_info)
SIZE(ParameterInfo, param_info)
SIZE(UnitInfo, unit_info)
SIZE(ProgramListInfo, program_list_info)

FIELD(HostEvent, frame, event, sample_offset)
FIELD(HostEvent, type, event, type)
FIELD(HostEvent, on.note, event, note_on.pitch)
FIELD(HostEvent, on.velocity, event, note_on.velocity)
FIELD(HostEvent, off.velocity, event, note_off.velocity)
FIELD(HostEvent, off.velocity, event, poly_pressure.pressure)
FIELD(HostEvent, other_midi.value, event, midi_cc_out.value)
FIELD(Transport, position_frames, process_context, project_time_in_samples)
FIELD(Transport, beat, process_context, project_time_quarters)
FIELD(Transport, bpm, process_context, bpm)
FIELD(Transport, bar_beat, process_context, bar_position_quarters)
FIELD(Transport, numerator, process_context, time_sig_numerator)
FIELD(Transport, denominator, process_context, time_sig_denom)
FIELD(Bus, silent_channels, audio_bus_buffers, channel_silence_bitset)
FIELD(Bus, samples, audio_bus_buffers, channel_buffers_32)
FIELD(HostBlock, frames, process_data, nframes)
FIELD(HostBlock, outputs, process_data, outputs)
FIELD(HostBlock, changes, process_data, input_params)
FIELD(HostBlock, events, process_data, input_events)
FIELD(HostBlock, transport, process_data, ctx)
FIELD(HostSetup, max_frames, process_setup, max_block_size)
FIELD(ClassInfo2, version, class_info_2, version)
FIELD(BusInfo, type, bus_info, bus_type)
FIELD(ParameterInfo, steps, param_info, step_count)
FIELD(ParameterInfo, default_value, param_info, default_normalised_value)
FIELD(ParameterInfo, flags, param_info, flags)
FIELD(UnitInfo, program_list, unit_info, program_list_id)
FIELD(ProgramListInfo, programs, program_list_info, programCount)

METHOD(Application, name, 3, host_application, get_name)
METHOD(Stream, write, 3, bstream, write)
METHOD(ValueQueue, point, 3, param_value_queue, get_point)
METHOD(ValueChanges, queue, 3, param_changes, get_param_data)
METHOD(EventList, event, 3, event_list, get_event)
METHOD(Handler, changed, 3, component_handler, restart_component)
METHOD(Handler2, set_dirty, 3, component_handler2, set_dirty)
METHOD(RunLoop, add_timer, 3, run_loop, register_timer)
METHOD(RunLoop, remove_timer, 3, run_loop, unregister_timer)
METHOD(Factory, create, 3, plugin_factory, create_instance)
METHOD(Factory, class_info_2, 7, plugin_factory_2, get_class_info_2)
METHOD(Component, bus_info, 5, component, get_bus_info)
METHOD(Component, set_active, 5, component, set_active)
METHOD(Component, get_state, 5, component, get_state)
METHOD(Processor, latency_frames, 3, audio_processor, get_latency_samples)
METHOD(Processor, tail_frames, 3, audio_processor, get_tail_samples)
METHOD(Controller, to_plain, 5, edit_controller, normalised_parameter_to_plain)
METHOD(Controller, create_view, 5, edit_controller, create_view)
METHOD(Units, program_name, 3, unit_information, get_program_name)
METHOD(Units, unit_of_bus, 3, unit_information, get_unit_by_bus)
METHOD(Units, set_program_data, 3, unit_information, set_unit_program_data)
