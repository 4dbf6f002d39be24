"""What a pickled `Detector` holds: its settings alone, so that its insides are free to change."""

from dataclasses import asdict
from typing import Any

from hlvm._arrays import Search, Steering, TableSearch
from hlvm._detection.effort import Effort
from hlvm._detection.em_options import EmOptions
from hlvm._detection.methods import make_method
from hlvm._detection.plan import Plan
from hlvm._util import InputError

FORMAT_VERSION = 2
_SEARCH_FIELDS = ("array", "channels", "data_channels", "sector", "given_angles", "elevation")
_EFFORT_FIELDS = ("threads", "progress", "max_wait_s")


def stored_form(plan: Plan[Any]) -> dict[str, Any]:
    response = getattr(plan.search, "response", None)
    return {
        "format_version": FORMAT_VERSION,
        "method": plan.name,
        "search": _fields(plan.search, _SEARCH_FIELDS)
        | ({"response": response} if response else {}),
        "em_options": plan.em_options and asdict(plan.em_options),
        "pfa": plan.pfa,
        "threshold": plan.given_threshold,
        "effort": _fields(plan.effort, _EFFORT_FIELDS),
        "on_bad": plan.on_bad,
        "pfa_was_given": plan.pfa_was_given,
        "known_thresholds": dict(plan.known_thresholds),
    }


def restored_plan(state: dict[str, Any]) -> Plan[Any]:
    if "format_version" not in state:
        state = _from_version_1(state)
    if state["format_version"] > FORMAT_VERSION:
        raise InputError("This Detector was pickled by a later release. Upgrade hlvm to open it.")
    kind = TableSearch if isinstance(state["search"]["array"], Steering) else Search
    name, search = state["method"], kind(**state["search"])
    options = state["em_options"] and EmOptions(**state["em_options"])
    method, effort = make_method(name, search, options), Effort(**state["effort"])
    later = {key: state[key] for key in ("on_bad", "pfa_was_given") if key in state}
    plan = Plan(name, search, options, method, state["pfa"], state["threshold"], effort, **later)
    plan.known_thresholds.update(state["known_thresholds"])
    return plan


def _from_version_1(state: dict[str, Any]) -> dict[str, Any]:
    """Version 1 held the private objects themselves."""
    options = getattr(state["_method"], "_options", None)
    return {
        "format_version": FORMAT_VERSION,
        "method": state["_name"],
        "search": _fields(state["_search"], _SEARCH_FIELDS[:-1]),
        "em_options": options and vars(options),
        "pfa": state["_pfa"],
        "threshold": state["_given_threshold"],
        "effort": _fields(state["_effort"], _EFFORT_FIELDS),
        "known_thresholds": state["_thresholds"],
    }


def _fields(holder: object, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: getattr(holder, name) for name in names}
