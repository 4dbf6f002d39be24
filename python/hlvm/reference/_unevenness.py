"""Whether uneven clutter raised a window's detections. docs/choosing-a-method.md."""

import math

import numpy as np

from hlvm._util import Complexes
from hlvm.reference._echo import Echo, Metric, Model
from hlvm.reference._laws import beta_deviance, compound_evidence, gamma_tail_evidence


def blames_unevenness(model: Model, z: Complexes, echoes: list[Echo]) -> bool:
    n, bins = z.shape
    unlisted = np.delete(z, [echo.bin for echo in echoes], axis=1)
    m = unlisted.shape[1] - n
    if not echoes or m < 2:
        return False
    metric = Metric(model, unlisted @ unlisted.conj().T)
    leverage = metric.power(unlisted)
    deviances = beta_deviance(1 - leverage, m, n)

    q = metric.power(z[:, [echo.bin for echo in echoes]])
    fits = [metric.fit(z[:, echo.bin], echo.sine) for echo in echoes]
    amplitude, residual = np.abs([fit[0] for fit in fits]), np.array([fit[1] for fit in fits])
    by_direction = compound_evidence(q - residual, q, np.asarray(m + 1.0), 0, n) - math.log(bins)
    if gamma_tail_evidence(deviances.sum(), deviances.size / 2) > max(5, 0.7 * bins):
        return bool(np.mean(by_direction > 12) < 0.5)

    usual = (n - 1) / (m + 2)
    r = np.maximum(residual - 0.02 * amplitude**2 * metric.inverse_trace, usual)
    deviances = np.concatenate([deviances, beta_deviance(1 / (1 + r), m + 2, n - 1)])
    evidence = max(gamma_tail_evidence(deviances.sum(), bins / 2), deviances.max() - math.log(bins))
    floors = np.concatenate([leverage / (1 - leverage) * m / n, r / usual])
    loud = r / usual > 2 * np.exp(np.mean(np.log(floors)))
    return bool(evidence > 5 and np.mean(loud) >= 0.5 and by_direction.max() < 7)
