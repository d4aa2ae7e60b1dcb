"""The vocoder's parameters."""

from effects.core.faceplate import Faceplate
from effects.core.in_key import InKey, Scale
from effects.core.parameters import Choice, Integer, Number, Switch, Text
from effects.music.chord_symbols import parse_chord
from effects.music.chords import KEY_SWITCH_QUALITIES
from effects.music.scales import SCALES
from effects.vocoder.analysis import MAX_FORMANT_SHIFT_SEMITONES
from effects.vocoder.pulses import MAX_WIDTH_MS, PULSES

MIN_ORDER, MAX_ORDER = 16, 384


class VocoderSettings(InKey):
    keys = Choice(
        "notes",
        ("notes", "root", "follow"),
        "What sounds: the held notes, or a chord on the last key or the sung pitch",
    )
    scale = Scale("off", ("off", *SCALES), "With follow, the sung pitch is snapped to this scale")
    tonic = InKey.tonic
    chord = Text("a chord such as Am, G7 or F/A", parse_chord, "Sounds whenever no key is held")
    quality = Choice("major", KEY_SWITCH_QUALITIES, "The chord built on the root, until MIDI changes it")
    inversion = Integer(0, 0, 3, "How many of the root chord's lowest notes go up an octave")
    latch = Switch(False, "Notes stay on until the next are played")
    split_note = Integer(36, 0, 127, "With root or follow, keys below this one choose the quality")
    quality_cc = Integer(70, 0, 119, "With root or follow, this controller chooses the quality")
    midi_channel = Integer(0, 0, 16, "The channel to play; 0 is all but the drums on 10")
    velocity_sensitivity = Number(0.7, 0, 2, "How much velocity changes the level; 100 keeps the voice's")
    midi_volume = Switch(False, "Volume and expression (CC 7 and 11) change the level of their channel")
    bend_range_semitones = Number(2, 0, 48, "The range of pitch bend, until MIDI sets it", musical=(0, 12))
    transpose_semitones = Integer(0, -36, 36, "Added to every note", musical=(-12, 12))
    a4_hz = InKey.a4_hz

    attack_ms = Number(5, 1, 5000, "The time a note takes to reach its level", log=True, musical=(1, 1000))
    release_ms = Number(40, 1, 10000, "The time a note takes to fade", log=True, musical=(10, 3000))
    glide_ms = Number(0, 0, 5000, "The time a note takes to slide from the one before", musical=(0, 1000))
    detune_cents = Number(0, 0, 50, "Adds a flat and a sharp copy of each note, this far off")
    spread = Number(0, 0, 1, "How far the notes and their copies move apart in stereo")
    stereo = Switch(False, "Gives two channels even from a mono input", live=False)

    carrier = Choice(
        "auto",
        ("auto", "synth", "second-input"),
        "auto takes a carrier signal if one is given, else the synth; second-input takes channel 2",
        live=False,
    )
    pulse = Choice("saw", PULSES, "The synth's waveform: a saw, or a glottal pulse")
    pulse_width_ms = Number(1, 0.1, MAX_WIDTH_MS, "The length of a glottal pulse", log=True)
    pulse_rise = Number(0.65, 0.02, 1, "The share of a triangle or exponential pulse that rises")
    pulse_fall = Number(0.25, 0.02, 1, "The share that falls; what is left of a triangle is flat")
    pulse_height = Number(1, 0, 2, "The level of voiced sound beside the consonants")
    tilt_compensation = Number(0.9, 0, 1, "How much of the carrier's own dullness is taken out")

    clarity = Number(
        0, 0, 1, "Fills the gaps in a high chord with its own low root and a little breath, for the words"
    )
    balance = Switch(False, "Keeps every note of the chord heard on a high, pure voice")
    consonants = Number(0.8, 0, 1, "The share of noise in the carrier while the voice is unvoiced")
    voicing_threshold = Number(0.2, 0, 1, "The periodicity from which the voice counts as voiced")
    formant_shift_semitones = Number(
        0, -MAX_FORMANT_SHIFT_SEMITONES, MAX_FORMANT_SHIFT_SEMITONES, "Up is a smaller voice, down a larger"
    )
    order = Integer(0, 0, MAX_ORDER, "Poles of the vocal tract filter; 0 suits the sample rate", live=False)
    freeze = Switch(False, "Holds the vowel being sung, or the next one")
    gate_db = Number(-80, -120, 0, "A voice below this RMS level is silenced", musical=(-90, -30))
    mix = Number(1, 0, 1, "From the dry voice at 0 to the vocoder alone at 1")


FACEPLATE = Faceplate(
    main=("keys", "chord", "formant_shift_semitones", "clarity", "detune_cents", "release_ms", "mix"),
    groups={
        "Chords": ("quality", "inversion", "scale", "tonic", "latch", "transpose_semitones", "a4_hz"),
        "Notes": ("attack_ms", "glide_ms", "spread", "stereo"),
        "Carrier": (
            "carrier", "pulse", "pulse_width_ms", "pulse_rise", "pulse_fall", "pulse_height",
            "tilt_compensation",
        ),
        "Voice": ("balance", "consonants", "voicing_threshold", "gate_db", "freeze", "order"),
        "MIDI": (
            "midi_channel", "split_note", "quality_cc", "velocity_sensitivity", "bend_range_semitones",
            "midi_volume",
        ),
    },
    only_when={
        **dict.fromkeys(("scale", "tonic"), ("keys", ("follow",))),
        **dict.fromkeys(("quality", "inversion", "split_note", "quality_cc"), ("keys", ("root", "follow"))),
        "pulse_width_ms": ("pulse", ("triangle", "hamming", "square", "exponential")),
        **dict.fromkeys(("pulse_rise", "pulse_fall"), ("pulse", ("triangle", "exponential"))),
    },
    lists={"midi_channel": "channel", "split_note": "note", "quality_cc": "controller"},
)  # fmt: skip
