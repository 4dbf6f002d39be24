"""The texture of compound-Gaussian clutter: each bin's random power."""

import math
from dataclasses import dataclass

import numpy as np

from hlvm._util import Floats, one_of, real_number

# For each kind, the open range of shapes that have a law with a finite mean power.
_SHAPES = {"k": (0.01, math.inf), "weibull": (0.1, 2.0), "t": (1.0, math.inf)}


@dataclass(frozen=True)
class Texture:
    """A factor of mean 1 on each bin's power, drawn anew for every bin and window.

    A smaller `shape` is spikier.

    Args:
        kind: "k" draws the factor from a gamma law, so that amplitudes are K-distributed.
            "weibull" draws it so that amplitudes are Weibull. "t" draws it from an inverse gamma
            law, so that bins are complex Student's t with 2 x `shape` degrees of freedom.
        shape: Of that gamma, Weibull or inverse gamma law. A Weibull shape is below 2, which
            would be Gaussian clutter; that of "t" is above 1.

    Raises:
        InputError: For another kind, or a shape out of its range.

    Examples:
        >>> spiky = hlvm.Texture("k", shape=0.5)
        >>> scene = hlvm.Scenario(hlvm.Array.ula(8), 24, clutter=hlvm.Clutter(), texture=spiky)
        >>> scene.sample(seed=0).shape
        (8, 24)
    """

    kind: str
    shape: float

    def __post_init__(self) -> None:
        low, high = _SHAPES[one_of("A texture's kind", self.kind, tuple(_SHAPES))]
        real_number(f"The shape of a {self.kind!r} texture", self.shape, low, high, exclusive=True)


def draw_texture(texture: Texture, rng: np.random.Generator, count: int, bins: int) -> Floats:
    shape = float(texture.shape)
    if texture.kind == "k":
        return rng.gamma(shape, 1 / shape, (count, bins))
    if texture.kind == "t":
        return (shape - 1) / rng.gamma(shape, 1.0, (count, bins))
    # If S is positive stable of index a, with E exp(-x S) = exp(-x^a), then an exponential power
    # divided by S passes x with probability exp(-x^a). Kanter's formula draws S.
    a = shape / 2
    uniform = 1 - rng.random((count, bins, 2))
    u, exponential = np.pi * uniform[..., 0], -np.log(uniform[..., 1])
    inverse: Floats = (
        np.sin(u) ** (1 / a) / np.sin(a * u) * (exponential / np.sin((1 - a) * u)) ** (1 / a - 1)
    )
    return inverse / math.gamma(1 + 1 / a)
