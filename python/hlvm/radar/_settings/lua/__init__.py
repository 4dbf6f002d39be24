"""As much of Lua 5.1 as it takes to learn which calls a script would make.

The script reaches nothing: there are no files, clocks or programs here. What it would get from them
is `Unknown`, and where it branches on that, every way is followed.
"""

from hlvm.radar._settings.lua.evaluator import Call, Run, runs
from hlvm.radar._settings.lua.syntax import ScriptError
from hlvm.radar._settings.lua.values import Unknown

__all__ = ["Call", "Run", "ScriptError", "Unknown", "runs"]
