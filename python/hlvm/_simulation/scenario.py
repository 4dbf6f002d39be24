"""Simulated scenes."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Self, TypeVar

import numpy as np

from hlvm._arrays import Antenna, Array, Steering, checked_antenna, checked_azimuths
from hlvm._simulation.parts import (
    MAX_DB,
    Clutter,
    Jammer,
    Target,
    as_power,
    jammer_covariance,
    target_vector,
)
from hlvm._simulation.recorded import RecordedClutter, cut_windows, mean_covariance, window_count
from hlvm._simulation.texture import Texture, draw_texture
from hlvm._util import (
    MAX_BINS,
    Complexes,
    Floats,
    InputError,
    Integers,
    Seed,
    cached_property,
    complex_normal,
    finite_array,
    generator,
    read_only,
    real_number,
    require_memory,
    whole_number,
)

Part = TypeVar("Part")


@dataclass(frozen=True, eq=False)
class Scenario:
    """Targets in clutter, jamming and white noise of unit power.

    `dataclasses.replace(scene, ...)` makes a variant.

    Args:
        array: An `Array` or a `Steering`. Its gains act on all that arrives, but not on the noise.
        bins: The number K of range bins in a window.
        targets: Any number of `Target`.
        clutter: A `Clutter`, any (N, N) covariance matrix, or None. A `RecordedClutter` stands for
            all the interference, noise included, and so allows no jammers, texture or `power_db`.
        jammers: Any number of `Jammer`.
        gain_error: The rms of a complex Gaussian error in each channel's gain; 0.1 is 10%. It is
            drawn anew for each window and multiplies the whole channel.
        texture: A `Texture` that scales each bin's interference, or None for Gaussian bins.
        power_db: For each bin, how many dB its clutter stands above `clutter`; None for level
            clutter. `with_edge` and `with_slope` set it. With no clutter it acts on the noise.
        steady_noise: Whether `texture` scales the clutter alone, and not the noise and jammers.

    Raises:
        InputError: For a value out of its range, or parts that do not fit the array or the bins.

    Examples:
        >>> scene = hlvm.Scenario(
        ...     hlvm.Array.ula(8),
        ...     bins=32,
        ...     targets=[hlvm.Target(bin=7, angle_deg=-10, sinr_db=25)],
        ...     jammers=[hlvm.Jammer(angle_deg=35, jnr_db=40)],
        ... )
        >>> hlvm.detect(scene.sample(seed=0), scene.array).targets["bin"].tolist()
        [7]
    """

    array: Antenna
    bins: int
    _: KW_ONLY
    targets: Sequence[Target] = ()
    clutter: Clutter | RecordedClutter | Complexes | None = None
    jammers: Sequence[Jammer] = ()
    gain_error: float = 0.0
    texture: Texture | None = None
    power_db: Sequence[float] | None = None
    steady_noise: bool = False

    def __post_init__(self) -> None:
        checked_antenna(self.array)
        whole_number("bins", self.bins, 1, MAX_BINS)
        real_number("gain_error", self.gain_error, 0)
        object.__setattr__(self, "targets", _all_of("targets", self.targets, Target))
        object.__setattr__(self, "jammers", _all_of("jammers", self.jammers, Jammer))
        for target in self.targets:
            whole_number("A target's bin", target.bin, 0, self.bins - 1)
            if isinstance(self.array, Steering) or target.angle_deg is None or target.at:
                target_vector(target, self.array)
        for part in (*self.targets, *self.jammers, self.clutter):
            if not (isinstance(part, Target | Jammer | Clutter) and isinstance(self.array, Array)):
                continue
            if abs(part.angle_deg or 0) > 90:
                name = f"The {type(part).__name__.lower()}'s angle_deg"
                checked_azimuths(name, part.angle_deg, self.array)
        if isinstance(self.clutter, RecordedClutter):
            self._check_recorded(self.clutter)
        elif not isinstance(self.clutter, Clutter | None):
            object.__setattr__(self, "clutter", _covariance_matrix(self.clutter, len(self.array)))
        if not isinstance(self.texture, Texture | None):
            raise InputError(f"texture must be an hlvm.Texture or None, not {self.texture!r}.")
        if self.power_db is not None:
            object.__setattr__(self, "power_db", _levels_db(self.power_db, self.bins))

    def _check_recorded(self, clutter: RecordedClutter) -> None:
        _, channels, length = clutter.windows.shape
        if channels != len(self.array) or length < self.bins:
            raise InputError(
                f"The recorded clutter reads as N = {channels} channels by {length:,} range bins, "
                f"but the scenario has {len(self.array)} elements and {self.bins:,} bins. Change "
                f"its array or bins (--set array.elements={channels}), or name the file's axes."
            )
        if self.jammers or self.texture is not None or self.power_db is not None:
            raise InputError(
                "Recorded clutter stands for all the interference, so the scenario can have no "
                "jammers, texture, edge, slope or power_db."
            )

    @classmethod
    def paper(cls, sinr_db: float | None = 20.0, *, mismatched: bool = False) -> Self:
        """Return the paper's scene: N = 8, K = 24, its clutter, and targets in bins 5, 12 and 15.

        Args:
            sinr_db: The SINR of each target, in dB. None leaves them out.
            mismatched: Put the targets at -15, 5 and 12 degrees, so that two lie off the paper's
                grid. Otherwise they lie on it, at -16, 4 and 12.

        Returns:
            The scene, on a line whose elements are half a wavelength apart.

        Raises:
            InputError: For an SINR out of range.

        Examples:
            >>> [target.angle_deg for target in hlvm.Scenario.paper(15).targets]
            [-16.0, 4.0, 12.0]
        """
        angles = (-15.0, 5.0, 12.0) if mismatched else (-16.0, 4.0, 12.0)
        places = zip((5, 12, 15), angles, strict=True)
        targets = [] if sinr_db is None else [Target(k, angle, sinr_db) for k, angle in places]
        return cls(Array.ula(8), 24, targets=targets, clutter=Clutter())

    def with_edge(self, bin: int, step_db: float) -> Self:
        """Return this scene with a step in its clutter's power.

        Args:
            bin: The first bin beyond the edge, from 1 to K - 1.
            step_db: How much stronger the clutter is from there on, in dB.

        Returns:
            A new scene, whose `power_db` adds the step to any that this one has.

        Raises:
            InputError: For a value out of its range, or for recorded clutter.

        Examples:
            >>> hlvm.Scenario.paper().with_edge(12, 15).power_db[10:14]
            (0.0, 0.0, 15.0, 15.0)
        """
        beyond = np.arange(self.bins) >= whole_number("An edge's bin", bin, 1, self.bins - 1)
        return self._raised(np.where(beyond, real_number("step_db", step_db), 0.0))

    def with_slope(self, fall_db: float) -> Self:
        """Return this scene with clutter that falls evenly with range, down to its old level.

        Args:
            fall_db: How far the first bin's clutter stands above the last's, in dB.

        Returns:
            A new scene, whose `power_db` adds the slope to any that this one has.

        Raises:
            InputError: For a value out of its range, or for recorded clutter.

        Examples:
            >>> hlvm.Scenario.paper().with_slope(23).power_db[:3]
            (23.0, 22.0, 21.0)
        """
        return self._raised(np.linspace(real_number("fall_db", fall_db), 0, self.bins))

    def _raised(self, by_db: Floats) -> Self:
        return replace(self, power_db=(by_db + np.asarray(self.power_db or 0.0)).tolist())

    @property
    def covariance(self) -> Complexes:
        """M: noise, clutter and jammers together, (N, N), in a bin whose `power_db` is 0."""
        return self._covariance

    @cached_property
    def _covariance(self) -> Complexes:
        frozen: Complexes = read_only(bin_covariance(self, 1.0))
        return frozen

    @cached_property
    def _parts(self) -> tuple[Complexes, Complexes]:
        """The part of M that is the same in every bin, and the part that `power_db` scales."""
        steady = np.eye(len(self.array), dtype=complex)
        if isinstance(self.clutter, RecordedClutter):
            return np.zeros_like(steady), mean_covariance(self.clutter, self.bins)
        for jammer in self.jammers:
            steady += jammer_covariance(jammer, self.array)
        if self.clutter is None:
            return np.zeros_like(steady), steady
        if isinstance(self.clutter, Clutter):
            return steady, self.clutter.covariance(self.array)
        return steady, self.clutter

    def sample(self, count: int | None = None, *, seed: Seed = None) -> Complexes:
        """Draw windows of this scene.

        With one seed, a longer draw starts with the shorter one, and scenes that differ only in
        their targets share their interference.

        Args:
            count: How many to draw. Without it there is one, and no batch axis.
            seed: An integer, a `SeedSequence` or a `Generator`. Without it each call differs.

        Returns:
            Complex windows, (count, N, K) or (N, K).

        Raises:
            InputError: For more windows than the memory or the recorded clutter holds.

        Examples:
            >>> hlvm.Scenario.paper().sample(100, seed=0).shape
            (100, 8, 24)
        """
        if count is None:
            window: Complexes = self.sample(1, seed=seed)[0]
            return window
        count, channels = whole_number("count", count, 0), len(self.array)
        require_memory(
            32.0 * count * channels * self.bins,
            f"A sample of {count:,} windows",
            "Draw it in parts, each with a seed of its own.",
        )
        return self._draw(count, seed, None)

    def _draw(self, count: int, seed: Seed, recorded: Integers | None) -> Complexes:
        words = generator(seed).integers(2**63, size=(4, 2))
        noise_rng, phase_rng, gain_rng, texture_rng = map(np.random.default_rng, words)
        if isinstance(self.clutter, RecordedClutter):
            if recorded is None:
                recorded = self._shuffled(self.clutter, count, noise_rng)
            z = cut_windows(self.clutter, self.bins, recorded)
        else:
            z = self._interference(count, noise_rng, texture_rng)
        factors = np.exp(2j * np.pi * phase_rng.random((count, len(self.targets))))
        factors *= _fluctuations(self.targets, words[1], count)
        for target, factor, echo in zip(self.targets, factors.T, self._echoes, strict=True):
            z[:, :, target.bin] += np.outer(factor, echo)
        if self.gain_error:
            z *= 1 + self.gain_error * complex_normal(gain_rng, count, len(self.array), 1)
        return z

    def _shuffled(self, clutter: RecordedClutter, count: int, rng: np.random.Generator) -> Integers:
        if count > (held := window_count(clutter, self.bins)):
            raise InputError(
                f"The recorded clutter holds {held:,} windows of {self.bins:,} bins, too few to "
                f"draw {count:,}."
            )
        return rng.permutation(held)[:count]

    def _interference(
        self, count: int, noise_rng: np.random.Generator, texture_rng: np.random.Generator
    ) -> Complexes:
        white = complex_normal(noise_rng, count, len(self.array), self.bins)
        level = 10 ** (np.asarray(self.power_db or np.zeros(self.bins)) / 10)
        if self.power_db is None and self.texture is None:
            return np.linalg.cholesky(self.covariance) @ white
        if self.texture is None:
            return self._colour(white, level[np.newaxis])
        texture = draw_texture(self.texture, texture_rng, count, self.bins)
        if self.steady_noise:
            return self._colour(white, level * texture)
        return self._colour(white, level[np.newaxis]) * np.sqrt(texture)[:, np.newaxis]

    @cached_property
    def _echoes(self) -> list[Complexes]:
        return [self._echo(target) for target in self.targets]

    def _echo(self, target: Target) -> Complexes:
        """a v at the target's mean SINR."""
        if isinstance(self.clutter, RecordedClutter):
            covariance = mean_covariance(self.clutter, self.bins, around=target.bin)
        else:
            level = as_power(self.power_db[target.bin]) if self.power_db else 1.0
            covariance = bin_covariance(self, level)
        v = target_vector(target, self.array)
        whitened = np.linalg.solve(np.linalg.cholesky(covariance), v)
        echo: Complexes = np.sqrt(as_power(target.sinr_db)) / np.linalg.norm(whitened) * v
        return echo

    def _colour(self, white: Complexes, power: Floats) -> Complexes:
        """Give bin k the covariance (steady part) + power_k (varying part).

        In a basis where M is the identity, one rotation makes both parts diagonal.
        """
        root = np.linalg.cholesky(self.covariance)
        whitened = np.linalg.solve(root, np.linalg.solve(root, self._parts[0]).conj().T)
        share, rotation = np.linalg.eigh(whitened)
        share = np.clip(share, 0, 1)[:, np.newaxis]
        white *= np.sqrt(share + (1 - share) * power[:, np.newaxis])
        coloured: Complexes = root @ rotation @ white
        return coloured


def _fluctuations(targets: Sequence[Target], words: Integers, count: int) -> Floats:
    """Each target's amplitude over its rms, (count, targets), from a stream of their own."""
    cases = np.array([target.swerling for target in targets])
    if not cases.any():
        return np.ones((count, len(targets)))
    powers = np.random.default_rng([*words, 1]).standard_exponential((count, len(targets), 2))
    drawn = np.select([cases == 0, cases <= 2], [1, powers[..., 0]], powers.mean(axis=2))
    amplitudes: Floats = np.sqrt(drawn)
    return amplitudes


def _all_of(name: str, values: Sequence[Part], kind: type[Part]) -> tuple[Part, ...]:
    parts = tuple(values) if np.iterable(values) else None
    if parts is None or not all(isinstance(part, kind) for part in parts):
        raise InputError(f"{name} must be a list of hlvm.{kind.__name__}, not {values!r}.")
    return parts


def _levels_db(values: object, bins: int) -> tuple[float, ...]:
    levels = finite_array("power_db", values)
    if levels.shape != (bins,) or np.abs(levels).max() > MAX_DB:
        raise InputError(
            f"power_db must be {bins} levels, one for each bin, within {MAX_DB:g} dB of 0. It has "
            f"the shape {levels.shape} and reaches {np.abs(levels).max(initial=0):g} dB."
        )
    return tuple(levels.tolist())


def _covariance_matrix(values: object, channels: int) -> Complexes:
    matrix = finite_array("A clutter covariance", values, allow_complex=True)
    if matrix.shape != (channels, channels):
        raise InputError(
            f"clutter must be an hlvm.Clutter or a {channels} x {channels} covariance matrix, "
            f"not an array of shape {matrix.shape}. For windows, give hlvm.RecordedClutter(z)."
        )
    rounding = 1e-12 * np.abs(matrix).max()
    asymmetry = np.abs(matrix - matrix.conj().T).max()
    if asymmetry > rounding or np.linalg.eigvalsh(matrix)[0] < -rounding:
        raise InputError("A clutter covariance must be Hermitian and positive semidefinite.")
    frozen: Complexes = read_only(matrix)
    return frozen


def bin_covariance(scenario: Scenario, level: float) -> Complexes:
    """The covariance of a bin whose clutter has `level` times its nominal power."""
    steady, varying = scenario._parts
    return steady + level * varying


def sample_recorded(scenario: Scenario, windows: Integers, seed: Seed) -> Complexes:
    """Just these of the recorded clutter's windows, with the scenario's targets added."""
    return scenario._draw(len(windows), seed, windows)
