"""Makes a public package the home of the names that it publishes."""

import sys
from collections.abc import Callable


def publish(package: str, *more: str) -> Callable[[], list[str]]:
    """Give all that is in a package's `__all__` that package as its module; return its `__dir__`.

    Pickles then name the public package, so the private modules are free to move. What else the
    package exports is for hlvm's other packages, and `dir` leaves it out.
    """
    module = sys.modules[package]
    for name in module.__all__:
        getattr(module, name).__module__ = package
    return lambda: sorted([*module.__all__, *more])
