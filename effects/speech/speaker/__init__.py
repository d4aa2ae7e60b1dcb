"""Answers one question for the denoiser, the leveller and the gate: is the speaker speaking?

`syllables` cuts the sound up, and `background` learns the room from the pauses. `voices` are those heard so
far, and `turns` decides which of them is the speaker. `verdict` judges each moment; the effects use `watch`.
"""
