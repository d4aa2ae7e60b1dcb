"""From an autocorrelation to the lattice's reflection coefficients, by Schur's recursion."""

from effects.core.audio import Audio, Doubles
from effects.core.kernel import kernel
from effects.core.vectors import DOUBLES_WIDTH, load, store

SPARE = 2 * DOUBLES_WIDTH
_NOISE_FLOOR = 1e-5


@kernel
def schur(autocorrelation: Doubles, reflection: Audio, forward: Doubles, backward: Doubles) -> None:
    """`forward` and `backward` are scratch space, `SPARE` longer than `reflection`.

    Each stage must wait for the one before, so two are taken in one pass.
    """
    order = len(reflection)
    for lag in range(order):
        forward[lag], backward[lag] = autocorrelation[lag + 1], autocorrelation[lag]
    forward[order:] = backward[order:] = 0.0
    backward[0] = backward[0] * (1 + _NOISE_FLOOR) + 1e-30
    reflection[:] = 0
    for stage in range(0, order, 2):
        first = -forward[0] / backward[0]
        second = -(forward[1] + first * backward[1]) / (backward[0] + first * forward[0])
        if not abs(first) < 1:  # only by rounding; the stages so far are a stable fit
            return
        reflection[stage] = first
        if stage + 1 == order or not abs(second) < 1:
            return
        reflection[stage + 1] = second
        for n in range(0, order - stage - 2, DOUBLES_WIDTH):
            ahead, behind = load(forward, n + 1), load(backward, n + 1)
            further = load(forward, n + 2) + first * load(backward, n + 2)
            nearer = load(backward, n) + first * load(forward, n)
            store(forward, n, further + second * (behind + first * ahead))
            store(backward, n, nearer + second * (ahead + first * behind))
