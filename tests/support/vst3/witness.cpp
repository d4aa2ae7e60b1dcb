// A stereo effect on DPF whose output says what its host gave it. It misbehaves on request.
#include <unistd.h>

#include "DistrhoPlugin.hpp"

START_NAMESPACE_DISTRHO

class Witness : public Plugin {
    enum { SHOWS, DELAY, PARAMETERS };
    enum { AUDIO, SIDE_CHAIN, EVENTS, TEMPO, METRE, KINDS };
    enum { CRASHING_NOTE = 1, HANGING_NOTE, PRINTING_NOTE };
    static constexpr uint32_t RING = 1024;
    float values[PARAMETERS] = {};
    float ring[2][RING] = {};
    uint32_t now = 0;

public:
    Witness() : Plugin(PARAMETERS, 0, 0) {}
    ~Witness() {
        if (now && getenv("WITNESS_CRASHES_AS_IT_CLOSES"))
            abort();
    }

protected:
    const char* getLabel() const override { return PLUGIN_NAME; }
    const char* getMaker() const override { return "Vocalboard"; }
    const char* getLicense() const override { return "GPL-3.0-only"; }
    uint32_t getVersion() const override { return d_version(1, 0, 0); }
    int64_t getUniqueId() const override { return d_cconst('V', 'b', 'W', 'i'); }

    void initAudioPort(bool input, uint32_t index, AudioPort& port) override {
        if (input && index == 2)
            port.hints = kAudioPortIsSidechain;
        Plugin::initAudioPort(input, index, port);
    }

    void initParameter(uint32_t index, Parameter& parameter) override {
        parameter.hints = kParameterIsAutomatable | kParameterIsInteger;
        parameter.name = parameter.symbol = index == SHOWS ? "Shows" : "Delay";
        parameter.ranges = ParameterRanges(0, 0, index == SHOWS ? KINDS - 1 : 1000);
        if (index != SHOWS)
            return;
        const char* labels[KINDS] = {"audio", "side chain", "events", "tempo", "metre"};
        parameter.enumValues.count = KINDS;
        parameter.enumValues.restrictedMode = true;
        parameter.enumValues.values = new ParameterEnumerationValue[KINDS];
        for (int kind = 0; kind < KINDS; ++kind)
            parameter.enumValues.values[kind] = ParameterEnumerationValue(kind, labels[kind]);
    }
    float getParameterValue(uint32_t index) const override { return values[index]; }
    void setParameterValue(uint32_t index, float value) override {
        values[index] = value;
        setLatency(values[DELAY]);
    }

    void run(const float** in, float** out, uint32_t frames, const MidiEvent* events, uint32_t count) override {
        const TimePosition& time = getTimePosition();
        const double beat = time.bbt.beat - 1 + time.bbt.tick / time.bbt.ticksPerBeat;
        const double beatsAFrame = time.playing ? time.bbt.beatsPerMinute / 60 / getSampleRate() : 0;
        for (uint32_t frame = 0, next = 0; frame < frames; ++frame, ++now) {
            double notes = 0, controllers = 0;
            for (; next < count && events[next].frame <= frame; ++next)
                hear(events[next].data, notes, controllers);
            // Small enough not to be taken for a blow-up.
            const double shown[KINDS][2] = {
                {in[0][frame], in[1][frame]},
                {in[0][frame], in[2][frame]},
                {notes / 1000, controllers / 1000},
                {time.bbt.beatsPerMinute / 1000, time.frame / getSampleRate() / 1000},
                {time.bbt.beatsPerBar / 100, (beat + frame * beatsAFrame) / 100},
            };
            for (int side = 0; side < 2; ++side) {
                ring[side][now % RING] = shown[int(values[SHOWS])][side];
                out[side][frame] = ring[side][(now - uint32_t(values[DELAY])) % RING];
            }
        }
    }

private:
    void hear(const uint8_t* message, double& notes, double& controllers) {
        const int kind = message[0] & 0xF0;
        if (kind == 0xB0)
            controllers += message[2];
        if (kind != 0x90)
            return;
        notes += message[1];
        if (message[1] == CRASHING_NOTE)
            abort();
        if (message[1] == HANGING_NOTE)
            sleep(600);
        if (message[1] == PRINTING_NOTE)
            d_stdout("chatter");
    }
};

Plugin* createPlugin() { return new Witness(); }

END_NAMESPACE_DISTRHO
