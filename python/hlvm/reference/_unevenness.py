"""Whether uneven clutter raised the detections of a method that assumes even clutter."""

import math

import numpy as np

from hlvm._arrays import Manifold
from hlvm._util import Complexes
from hlvm.reference import _constants as tuned
from hlvm.reference._echo import Echo
from hlvm.reference._tails import Extent, beta_deviance, direction_evidence, gamma_tail_evidence
from hlvm.reference._waves import View


def blames_unevenness(manifold: Manifold, z: Complexes, echoes: list[Echo]) -> bool:
    n, bins = z.shape
    unlisted = np.delete(z, [echo.bin for echo in echoes], axis=1)
    m, log_bins = unlisted.shape[1] - n, math.log(bins)
    if not echoes or m < 2:
        return False
    view = View(manifold, unlisted @ unlisted.conj().T)
    leverage = view.power(unlisted)
    deviances = beta_deviance(1 - leverage, m, n)

    usual = (n - 1) / (m + 2)
    odds, r = np.full(len(echoes), 1e15), np.full(len(echoes), usual)
    for i, echo in enumerate(echoes):
        inside = echo.waves.direction[~echo.waves.outside]
        if len(inside) == 1:  # several are listed only if their directions vouch for them
            fit = view.fit_at(z[:, echo.bin], inside, np.array([False]))
            power = abs(fit.amplitude[0]) ** 2
            odds[i] = power * fit.gain[0] / fit.residual
            r[i] = max(fit.residual - tuned.ERROR_SPILL * power * view.inverse_trace, usual)
    by_direction = direction_evidence(odds, n - 1, m + 1, Extent()) - log_bins
    pervasive = max(tuned.PLAIN_EVIDENCE, tuned.PERVASIVE_UNEVENNESS * bins)
    if gamma_tail_evidence(deviances.sum(), deviances.size / 2) > pervasive:
        return bool(np.mean(by_direction > tuned.VOUCHED_IF_UNEVEN) < 0.5)

    # The rest is level, but the listed bins may be a patch of louder clutter.
    deviances = np.concatenate([deviances, beta_deviance(1 / (1 + r), m + 2, n - 1)])
    evidence = max(gamma_tail_evidence(deviances.sum(), bins / 2), deviances.max() - log_bins)
    scales = np.concatenate([leverage / (1 - leverage) * m / n, r / usual])
    loud = r / usual > tuned.PATCH_RATIO * np.exp(np.mean(np.log(scales)))
    vouched = by_direction.max() > tuned.VOUCHED_IF_LEVEL
    return bool(evidence > tuned.PLAIN_EVIDENCE and np.mean(loud) >= 0.5 and not vouched)
