# What each of the modules _baseline, _avx2 and _avx512 offers: cpp/bindings/kernels.cpp.
from typing import Protocol

from hlvm._core._frame import FrameKernels
from hlvm._core._manifold import ManifoldKernels
from hlvm._core._paper import PaperKernels
from hlvm._core._scene import SceneKernels
from hlvm._core._window import WindowKernels

class Kernels(FrameKernels, ManifoldKernels, PaperKernels, SceneKernels, WindowKernels, Protocol):
    compiler: str
