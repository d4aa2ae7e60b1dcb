// A polyphonic sawtooth synth on DPF. SYNTH_LEVEL is its level at the start, and SYNTH_ID tells builds apart.
#include "DistrhoPlugin.hpp"

START_NAMESPACE_DISTRHO

class Synth : public Plugin {
    enum { LEVEL, SEMITONES, PARAMETERS };
    float values[PARAMETERS] = {SYNTH_LEVEL, 0};
    bool held[128] = {};
    double phases[128] = {};

public:
    Synth() : Plugin(PARAMETERS, 2, 0) {}

protected:
    const char* getLabel() const override { return PLUGIN_NAME; }
    const char* getMaker() const override { return "Vocalboard"; }
    const char* getLicense() const override { return "GPL-3.0-only"; }
    uint32_t getVersion() const override { return d_version(1, 0, 0); }
    int64_t getUniqueId() const override { return d_cconst('V', 'b', 'S', SYNTH_ID); }

    void initParameter(uint32_t index, Parameter& parameter) override {
        parameter.hints = kParameterIsAutomatable | (index == SEMITONES ? kParameterIsInteger : 0);
        parameter.name = parameter.symbol = index == LEVEL ? "Level" : "Semitones";
        parameter.ranges = index == LEVEL ? ParameterRanges(SYNTH_LEVEL, 0, 1) : ParameterRanges(0, -12, 12);
    }
    float getParameterValue(uint32_t index) const override { return values[index]; }
    void setParameterValue(uint32_t index, float value) override { values[index] = value; }

    void initProgramName(uint32_t index, String& name) override { name = index ? "Fifth" : "Plain"; }
    void loadProgram(uint32_t index) override {
        values[LEVEL] = index ? 0.25f : SYNTH_LEVEL;
        values[SEMITONES] = index ? 7 : 0;
    }

    void run(const float**, float** outputs, uint32_t frames, const MidiEvent* events, uint32_t count) override {
        for (uint32_t frame = 0, next = 0; frame < frames; ++frame) {
            while (next < count && events[next].frame <= frame)
                handle(events[next++].data);
            outputs[0][frame] = outputs[1][frame] = 0.2f * values[LEVEL] * nextSample();
        }
    }

private:
    void handle(const uint8_t* message) {
        const int kind = message[0] & 0xF0, note = message[1];
        if (kind == 0x80 || kind == 0x90) {
            held[note] = kind == 0x90 && message[2];
            phases[note] = 0;
        } else if (kind == 0xB0 && message[1] == 123) {
            std::memset(held, 0, sizeof held);
        }
    }

    float nextSample() {
        double sum = 0;
        for (int note = 0; note < 128; ++note) {
            if (!held[note])
                continue;
            sum += 2 * phases[note] - 1;
            phases[note] += 440 * std::exp2((note + values[SEMITONES] - 69) / 12.0) / getSampleRate();
            phases[note] -= std::floor(phases[note]);
        }
        return sum;
    }
};

Plugin* createPlugin() { return new Synth(); }

END_NAMESPACE_DISTRHO
