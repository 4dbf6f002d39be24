"""The methods behind `Detector`. Each follows the protocol in `base`."""

from hlvm._arrays import AnySearch
from hlvm._detection.em_options import EmOptions
from hlvm._detection.methods.base import Method, Outcome
from hlvm._detection.methods.paper import PaperMethod
from hlvm._detection.methods.window import WindowMethod

__all__ = ["METHODS", "Method", "Outcome", "PaperMethod", "WindowMethod", "make_method"]

METHODS = ("robust", "paper", "compound", "gaussian")


def make_method(name: str, search: AnySearch, em_options: EmOptions | None) -> Method:
    if em_options is not None:
        return PaperMethod(search, em_options)
    return WindowMethod(search, name)
