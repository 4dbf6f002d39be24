"""Interference as noise whose variance differs from sample to sample."""

from hlvm.radar._weights.bursts import Hits, weigh_down
from hlvm.radar._weights.fourier import Spectra, fft

__all__ = ["Hits", "Spectra", "fft", "weigh_down"]
