"""Fits a tempo map with a pickup to a DAW, whose first bar line is at 0 s."""

from effects.music.tempo_map import Metre, Tempo, TempoMap

_SHORTEST_LEAD_IN_S = 0.015
"""A sixteenth note at 1000 bpm. No DAW takes a shorter bar."""


def with_lead_in(tempo_map: TempoMap) -> TempoMap:
    """The same beats and bars, with a bar line at 0 s too, as a project or a MIDI file must have.

    What comes before the first bar line becomes a short bar and any whole ones. Its first beat is stretched
    or squeezed to fit.
    """
    if not tempo_map.first_bar_s:
        return tempo_map
    first, *later = tempo_map.metres
    lead_beats, step = -tempo_map.beats(0.0), 4 / first.denominator
    count = round(lead_beats / step)
    metres = [first]
    if count:
        second_beat, beats = (1 - count) * step, step
        if short := count % first.numerator:
            bar_line_s = tempo_map.seconds((short - count) * step)
            metres = [first._replace(numerator=short), first._replace(start_s=bar_line_s)]
    elif tempo_map.first_bar_s < _SHORTEST_LEAD_IN_S:
        second_beat, beats = step, step
    else:
        denominator = 8 if lead_beats > 0.35 else 16
        second_beat, beats = 0.0, 4 / denominator
        metres = [Metre(0.0, 1, denominator), first._replace(start_s=tempo_map.first_bar_s)]
    second_s = tempo_map.seconds(second_beat)
    tempos = [
        Tempo(0.0, beats * 60 / second_s),
        Tempo(second_s, tempo_map.bpm_at(second_s + 1e-6)),
        *(tempo for tempo in tempo_map.tempos if tempo.start_s > second_s + 1e-6),
    ]
    return TempoMap(tempos, [*metres, *later])
