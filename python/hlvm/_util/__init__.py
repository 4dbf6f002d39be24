"""What every package needs: errors, checks of options, progress, threads and safe writing."""

from hlvm._util.atomic import atomic_write, output_file, same_file
from hlvm._util.caching import cached_property
from hlvm._util.checks import (
    angles_in_view,
    finite_array,
    generator,
    one_of,
    real_number,
    whole_number,
)
from hlvm._util.errors import HlvmWarning, InputError, warn
from hlvm._util.extras import import_extra
from hlvm._util.growing import check_writable, growing_file
from hlvm._util.noise import complex_normal
from hlvm._util.parallel import in_order, ordered_map, raise_if_abandoned
from hlvm._util.progress import progress_bar
from hlvm._util.public_names import publish
from hlvm._util.resources import (
    MAX_ANGLES,
    MAX_BINS,
    MAX_CHANNELS,
    describe_duration,
    estimated_seconds,
    require_memory,
    thread_count,
    usable_cores,
)
from hlvm._util.tables import counted, text_table
from hlvm._util.types import AnyArray, Booleans, Complexes, Floats, Integers, Seed, read_only

__all__ = [
    "MAX_ANGLES",
    "MAX_BINS",
    "MAX_CHANNELS",
    "AnyArray",
    "Booleans",
    "Complexes",
    "Floats",
    "HlvmWarning",
    "InputError",
    "Integers",
    "Seed",
    "angles_in_view",
    "atomic_write",
    "cached_property",
    "check_writable",
    "complex_normal",
    "counted",
    "describe_duration",
    "estimated_seconds",
    "finite_array",
    "generator",
    "growing_file",
    "import_extra",
    "in_order",
    "one_of",
    "ordered_map",
    "output_file",
    "progress_bar",
    "publish",
    "raise_if_abandoned",
    "read_only",
    "real_number",
    "require_memory",
    "same_file",
    "text_table",
    "thread_count",
    "usable_cores",
    "warn",
    "whole_number",
]
