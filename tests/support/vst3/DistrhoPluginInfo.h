// What DPF needs to know about the synth. SYNTH_NAME comes from the compiler's command line.
#define DISTRHO_PLUGIN_NAME SYNTH_NAME
#define DISTRHO_PLUGIN_URI "urn:vocalboard:test-synth"
#define DISTRHO_PLUGIN_NUM_INPUTS 0
#define DISTRHO_PLUGIN_NUM_OUTPUTS 2
#define DISTRHO_PLUGIN_IS_SYNTH 1
#define DISTRHO_PLUGIN_WANT_PROGRAMS 1
