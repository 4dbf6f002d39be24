"""Interference as noise whose variance differs from sample to sample."""

from hlvm.radar._weights.bursts import Hits, weigh_down
from hlvm.radar._weights.fourier import Spectra, fft, spectra_for

__all__ = ["Hits", "Spectra", "fft", "spectra_for", "weigh_down"]
