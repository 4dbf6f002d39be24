"""The paper's EM. The step numbers are those of docs/paper-method.md.

Every array has the windows as its first axis; then k counts bins and n grid angles.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from hlvm._arrays import Antenna, plan_any_search
from hlvm._detection import (
    EmOptions,
    Fit,
    Status,
    Windows,
    fit_from_flat,
    piece_size,
    raise_for_status,
)
from hlvm._util import AnyArray, Complexes, Floats, require_memory
from hlvm.reference._checks import adjoint, is_singular, screen, unit_scale


@dataclass(frozen=True)
class Parameters:
    log_pi0: Floats  # (B, 1)
    log_pi1: Floats  # (B, 1)
    log_p: Floats  # (B, 1, G)
    a: Complexes  # (B, K, G)
    M: Complexes  # (B, N, N)


def log_sum_exp(x: Floats, axis: int) -> Floats:
    peak = np.maximum(x.max(axis=axis, keepdims=True), -1e300)
    total: Floats = peak + np.log(np.exp(x - peak).sum(axis=axis, keepdims=True))
    return total


def log_density(e: Complexes, M: Complexes) -> Floats:
    """log CN(e; 0, M) of each column of e, which is (B, N, ...)."""
    root = np.linalg.cholesky(M)
    white = np.linalg.solve(root, e.reshape(*e.shape[:2], -1))
    log_det = 2 * np.log(np.diagonal(root, axis1=1, axis2=2).real).sum(axis=1, keepdims=True)
    values: Floats = -M.shape[-1] * np.log(np.pi) - log_det - (np.abs(white) ** 2).sum(axis=1)
    return values.reshape(len(e), *e.shape[2:])


def amplitudes(Z: Complexes, V: Complexes, B: Complexes) -> Complexes:
    """a_kn = v_n' B^-1 z_k / (v_n' B^-1 v_n)."""
    filters = np.linalg.solve(B, np.broadcast_to(V, (len(B), *V.shape)))
    a: Complexes = Z.swapaxes(1, 2) @ filters.conj() / (filters.conj() * V).sum(axis=1)[:, None]
    return a


def scatter(e: Complexes, weight: Floats) -> Complexes:
    """sum_k weight_k e_k e_k'."""
    return (e * weight[:, None]) @ adjoint(e)


def start(Z: Complexes, V: Complexes) -> Parameters:
    M = Z @ adjoint(Z) / Z.shape[2]
    half = np.full((len(Z), 1), np.log(0.5))
    uniform = np.full((len(Z), 1, V.shape[1]), -np.log(V.shape[1]))
    return Parameters(half, half, uniform, amplitudes(Z, V, M), M)


def densities(Z: Complexes, V: Complexes, now: Parameters) -> tuple[Floats, Floats, Floats]:
    """Step 1: the logarithms of f0_k, p_n f_kn and F_k."""
    e = Z[:, :, :, None] - now.a[:, None] * V[:, None]
    log_pf = now.log_p + log_density(e, now.M)
    return log_density(Z, now.M), log_pf, log_sum_exp(log_pf, axis=2)[..., 0]


def iterate(
    Z: Complexes, V: Complexes, now: Parameters, logs: tuple[Floats, Floats, Floats], c: float
) -> tuple[Parameters, Floats, Floats]:
    """Steps 2 to 5: the next parameters, and the q and r that made them."""
    K, G = now.a.shape[1:]
    log_f0, log_pf, log_F = logs

    # Step 2
    empty, occupied = now.log_pi0 + log_f0, now.log_pi1 + log_F - c
    log_not_q = empty - np.logaddexp(empty, occupied)
    log_q = occupied - np.logaddexp(empty, occupied)
    log_r = log_pf - log_F[..., None]
    log_Q = log_q[..., None] + log_r
    Q = np.exp(log_Q)

    # Step 3
    log_pi0 = log_sum_exp(log_not_q, axis=1) - np.log(K)
    log_pi1 = log_sum_exp(log_q, axis=1) - np.log(K)
    log_p = log_sum_exp(log_Q, axis=1) - log_sum_exp(log_q, axis=1)[..., None]

    # Step 4
    a = now.a.copy()

    def share(n: int) -> Complexes:
        return scatter(Z - V[:, n, None] * a[:, None, :, n], Q[:, :, n])

    interference = scatter(Z, np.exp(log_not_q))
    shares = np.stack([share(n) for n in range(G)])
    for n in range(G):
        B = interference + shares[:n].sum(axis=0) + shares[n + 1 :].sum(axis=0)
        a[:, :, n] = amplitudes(Z, V[:, n : n + 1], B)[..., 0]
        shares[n] = share(n)

    # Step 5
    M = (interference + shares.sum(axis=0)) / K
    return Parameters(log_pi0, log_pi1, log_p, a, M), np.exp(log_q), np.exp(log_r)


def run_em(z: Complexes, V: Complexes, options: EmOptions, out: dict[str, AnyArray]) -> AnyArray:
    """Fit the windows `z` into `out`, and return the `Status` of each."""
    count, N, K = z.shape
    scale = unit_scale(z)
    Z = z / scale
    rescaling = -2 * N * K * np.log(scale[:, 0, 0])

    def likelihood(now: Parameters, logs: tuple[Floats, Floats, Floats]) -> Floats:
        terms = np.logaddexp(now.log_pi0 + logs[0], now.log_pi1 + logs[2])
        total: Floats = terms.sum(axis=1) + rescaling
        return total

    now = start(Z, V)
    first_M = now.M
    whitener = np.linalg.inv(np.linalg.cholesky(first_M)).astype(np.complex128)
    logs = densities(Z, V, now)
    null = logs[0].sum(axis=1) + rescaling
    history = out["log_likelihood"]
    history[:, 0] = likelihood(now, logs)
    status, running = np.full(count, Status.OK), np.ones(count, bool)

    for m in range(1, options.iterations + 1):
        now, q, r = iterate(Z, V, now, logs, options.penalty)
        collapsed = is_singular(whitener @ now.M @ adjoint(whitener), 1.0)
        status[running & collapsed] = Status.COLLAPSED
        now = replace(now, M=np.where(collapsed[:, None, None], first_M, now.M))
        logs = densities(Z, V, now)
        L = likelihood(now, logs)
        history[running, m:] = L[running, None]
        state = {
            "target_probability": q,
            "angle_probability": r,
            "amplitudes": now.a * scale,
            "covariance": now.M * scale * scale,
            "target_prior": np.exp(now.log_pi1[:, 0]),
            "angle_prior": np.exp(now.log_p[:, 0]),
            "statistic": L - null,
            "iterations": np.full(count, m),
        }
        for name, values in state.items():
            out[name][running] = values[running]
        running &= ~collapsed & ~(np.abs(L - history[:, m - 1]) < options.tol * np.abs(L))
        if not running.any():
            break
    return status


def empty_fields(
    count: int, channels: int, bins: int, angles: int, iterations: int
) -> dict[str, AnyArray]:
    """Room for the fields of `count` windows."""
    return {
        "target_probability": np.empty((count, bins)),
        "angle_probability": np.empty((count, bins, angles)),
        "amplitudes": np.empty((count, bins, angles), complex),
        "covariance": np.empty((count, channels, channels), complex),
        "target_prior": np.empty(count),
        "angle_prior": np.empty((count, angles)),
        "log_likelihood": np.empty((count, iterations + 1)),
        "statistic": np.empty(count),
        "iterations": np.empty(count, np.intp),
    }


def fit(
    z: ArrayLike,
    array: Antenna | None = None,
    *,
    sector: tuple[float, float] | None = None,
    elevation: tuple[float, float] | None = None,
    angles: ArrayLike | None = None,
    iterations: int | None = None,
    rho: float = 3.0,
    tol: float | None = None,
    channels: Sequence[int] | None = None,
) -> Fit:
    """Do what `hlvm.fit` does, in plain NumPy.

    Args:
        z: Complex windows, (..., N, K), with K > N.
        array: The antenna. The default is a uniform line, half a wavelength apart.
        sector: The lowest and highest azimuth, in degrees.
        elevation: The lowest and highest elevation, in degrees.
        angles: The grid of G directions itself, in degrees, in place of `sector`.
        iterations: How many to run: 4 by default. With `tol` it is the most, 100 by default.
        rho: A target bin pays the penalty c = 1.5 (1 + rho).
        tol: Stop a window once its log-likelihood L changes by less than tol |L|.
        channels: The channels to use, if not all.

    Returns:
        The same `Fit` as the compiled core gives, but for rounding.

    Raises:
        InputError: For unusable data or options, and if a window's covariance collapses.

    Examples:
        >>> z = hlvm.Scenario.paper().sample(seed=0)
        >>> np.allclose(hlvm.reference.fit(z).covariance, hlvm.fit(z).covariance)
        True
    """
    options = EmOptions.checked(iterations, rho, tol)
    windows = Windows(z)
    array = windows.array_or_default(array, channels)
    search = plan_any_search(array, sector, angles, channels, elevation)
    windows.check_against(search)
    (N, G), K = search.steering.shape, windows.bins
    working_bytes = 64.0 * N * G * (K + N)
    require_memory(
        working_bytes + 24.0 * windows.count * K * G,
        "The NumPy reference, which forms every residual,",
        "hlvm.fit needs less.",
    )

    fields = empty_fields(windows.count, N, K, G, options.iterations)
    for first, piece in windows.pieces(piece_size(working_bytes, 1), search.channels):
        raise_for_status(screen(piece), first, windows, search.channels)
        out = {name: field[first : first + len(piece)] for name, field in fields.items()}
        with np.errstate(divide="ignore", over="ignore"):
            status = run_em(piece, search.steering, options, out)
        raise_for_status(status, first, windows, search.channels)
    return fit_from_flat(fields, windows.batch_shape, search)
