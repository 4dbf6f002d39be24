"""The parser of a command's flags, and the sections of its help."""

import argparse
import re
from typing import Any, NoReturn

from hlvm._util import InputError


class Parser(argparse.ArgumentParser):
    """Its help goes from the usual options to the rare ones, and leaves empty sections out."""

    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a later release adds a flag.
        super().__init__(allow_abbrev=False, **options)
        # argparse would take -1.5,-1 and -20:20:2 and -1e-3 for flags.
        self._negative_number_matcher = re.compile(r"-(?:\.?\d|inf$)")
        section = self.add_argument_group
        self.usual = section("usual options")
        self.output = section("the output")
        self.frames = section("the frames of an FMCW radar, with --radar")
        self.windows = section("windows of range bins, without --radar")
        self.scenario = section("the scenario")
        self.trials = section("the trials")
        self.measures = section("the measures")
        self.detector = section("the detector")
        self.paper = section("the paper's method")
        self.arrays = section("the layout of an array file")
        self.capture = section("the layout of a raw capture, which hlvm usually finds by itself")
        self.run = section("the run")

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See {self.prog} --help.")
