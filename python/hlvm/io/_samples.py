"""Samples that were not saved as plain complex numbers: I and Q apart, or with no sign."""

from dataclasses import replace

import numpy as np

from hlvm._detection import COMPLEX_ADVICE
from hlvm._util import AnyArray, InputError
from hlvm.io._stored import Index, Stored, to_complex

_WORD = 2**16
_INSPECTED = 2**16


def complex_samples(stored: Stored, name: str, *, pairs: bool) -> Stored:
    """With `pairs`, the last axis holds re, im, re, im and so on; one of length 2 disappears."""
    if not pairs:
        if stored.is_complex:
            return stored
        raise InputError(
            f"{name} is real ({stored.dtype}, shape {stored.shape}). {COMPLEX_ADVICE} If the "
            "columns are pairs of re, im, say so with --pairs (pairs=True)."
        )
    if stored.paired_part is not None and not stored.is_complex:
        stored = replace(stored.paired_part(), files=stored.files)
    *outer, last = stored.shape
    if stored.is_complex or last % 2:
        raise InputError(
            f"--pairs needs real numbers with an even count along the last axis, but {name} is "
            f"{'complex' if stored.is_complex else 'real'}, with the shape {stored.shape}."
        )
    vanishes = last == 2 and len(outer) > 0

    def fetch(index: Index) -> AnyArray:
        if vanishes:
            words = stored.read((*index, slice(None)))
            return to_complex(words[..., 0], words[..., 1])
        start, stop, _ = index[-1].indices(last // 2)
        words = stored.read((*index[:-1], slice(2 * start, 2 * stop)))
        return to_complex(words[..., 0::2], words[..., 1::2])

    shape = tuple(outer) if vanishes else (*outer, last // 2)
    return replace(stored, shape=shape, dtype=np.dtype(complex), fetch=fetch, mapped=False)


def signed_samples(z: AnyArray, name: str, *, unsigned: bool) -> AnyArray:
    """Mend signed 16-bit samples that were saved as unsigned, or refuse them if not asked to."""
    if unsigned:
        parts = np.stack([z.real, z.imag])
        if ((parts != np.round(parts)) | (parts >= _WORD))[np.isfinite(parts)].any():
            raise InputError(
                f"--unsigned mends 16-bit samples, but {name} holds fractions or numbers over "
                f"{_WORD - 1}."
            )
        return to_complex(*_wrapped(parts))
    # An even spread over the whole array, which may be mapped and very large.
    spots = np.arange(0, z.size, z.size // _INSPECTED | 1)
    some = z[np.unravel_index(spots, z.shape)]
    some = some[np.isfinite(some)]
    parts = np.stack([some.real, some.imag]).astype(float)
    if (
        some.size
        and parts.min() >= 0
        and _WORD // 2 <= parts.max() < _WORD
        and (parts == np.round(parts)).all()
        # Samples with their zero at 32768 are also all positive, but wrapping spreads those.
        and _wrapped(parts).var() < parts.var() / 2
    ):
        example = some[parts.max(axis=0).argmax()]
        raise InputError(
            f"{name} holds signed 16-bit samples that were saved as unsigned, such as "
            f"{example.real:.0f}+{example.imag:.0f}j. Mend them with --unsigned (unsigned=True, "
            "or unsigned = true in the radar's TOML file)."
        )
    return z


def _wrapped(parts: AnyArray) -> AnyArray:
    return np.where(parts >= _WORD // 2, parts - _WORD, parts)
