"""The studies behind the figures and the report."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hlvm import baselines
from hlvm._detection import DEFAULT_METHOD, METHODS, Detector, fit
from hlvm._simulation import Jammer, Scenario, Target, Texture
from hlvm.study import Estimate, Results, Study, exact, mean

GRID = np.arange(-20.0, 21, 2)
SECTOR = (-20.0, 20.0)
JAMMER = Jammer(35, 40)
MATCHED, MISMATCHED = "matched", "mismatched"

# The paper's text does not give its axes' ranges. These cover every value that it names.
SINRS_DB = (4, 6, 8, 10, 12, 14, 15, 16, 18, 20, 22, 25, 28, 30)
CLASSIFIED_SINRS_DB = tuple(db for db in SINRS_DB if db >= 10)
CLAIMED_SINRS_DB = tuple(db for db in SINRS_DB if db >= 15)
SHOWN_SINRS_DB = (15, 20)
CORRELATIONS = (0.1, 0.3, 0.5, 0.7, 0.9, 0.99)
CNRS_DB = (0, 5, 10, 15, 20, 25, 30)
ITERATIONS = 7

PAPER, DEFAULT, CFAR = "Paper", f"Default ({DEFAULT_METHOD})", "CA-CFAR"
KNOWN = "Known covariance"
RIVALS = ("Conte (12)", "Conte (25)", "Bandiera (4)", "Yan (11)", "Yan (16)")
COMPARED = (PAPER, DEFAULT, CFAR)

_EMPTY = Scenario.paper(None)


def _holding(*targets: tuple[int, float, float], **changes: Any) -> Scenario:
    return replace(_EMPTY, targets=[Target(*target) for target in targets], **changes)


CASES = {
    "Matched scene, 20 dB": Scenario.paper(20),
    "Mismatched scene, 20 dB": Scenario.paper(20, mismatched=True),
    "Mismatched scene, 40 dB": Scenario.paper(40, mismatched=True),
    "Mismatched scene, 60 dB": Scenario.paper(60, mismatched=True),
    **{
        f"{count} targets at one angle, 25 dB": _holding(
            *((3 + 3 * i, 4, 25) for i in range(count))
        )
        for count in (3, 4, 6)
    },
    "10% gain errors, 40 dB": replace(Scenario.paper(40), gain_error=0.1),
    "50 dB beside two of 18 dB": _holding((5, -16, 18), (12, 4.5, 50), (15, 6, 18)),
}

_LEVEL = Scenario.paper(20)
CLUTTERS = {
    "Gaussian and level": _LEVEL,
    **{f"K, shape {nu:g}": replace(_LEVEL, texture=Texture("k", nu)) for nu in (5, 1, 0.5)},
    "Weibull, shape 0.8": replace(_LEVEL, texture=Texture("weibull", 0.8)),
    **{f"15 dB up from bin {k}": _LEVEL.with_edge(k, 15) for k in (12, 20)},
    "Falling by 20 dB": _LEVEL.with_slope(20),
}


@dataclass(frozen=True)
class Size:
    name: str
    trials: int
    threshold_trials: int
    pfa_trials: int
    uneven_trials: int  # for the far higher false-alarm rates in uneven clutter
    claim_trials: int  # at the paper's count, sampling error leaves many claims undecided
    pfa: float = 1e-3


FULL = Size("full", 1000, 100_000, 100_000, 20_000, 20_000)
QUICK = Size("quick", 200, 20_000, 10_000, 1000, 1000)


@dataclass(frozen=True)
class Measurements:
    size: Size
    seed: int
    convergence: Results
    snapshot: Results
    classification: dict[str, Results]  # by scene, with the MAP rules alone
    for_claims: dict[str, Results]  # the same from more trials, where the paper makes claims
    detection: dict[str, Results]  # by scene
    pfa_by_correlation: Results
    pfa_by_cnr: Results
    jammed: Results
    cases: Results
    uneven: Results


def measure(size: Size, seed: int, run: Callable[[str, Study], Results]) -> Measurements:
    """`run` is given each study with a name for it."""

    def study(name: str, scenario: Any, detectors: dict[str, Any], **options: Any) -> Results:
        options = {"trials": size.trials, "pfa_trials": 0, **options}
        options |= {"pfa": size.pfa, "threshold_trials": size.threshold_trials, "seed": seed}
        return run(name, Study(scenario, detectors, **options))

    array = _EMPTY.array
    scenes = {MATCHED: Scenario.paper(), MISMATCHED: Scenario.paper(mismatched=True)}
    paper = {PAPER: Detector(array, method="paper", angles=GRID)}
    known = {KNOWN: baselines.MatchedFilter(array, _EMPTY.covariance, angles=GRID)}
    compared = {
        **paper,
        DEFAULT: Detector(array, sector=SECTOR, progress=False),
        CFAR: baselines.CellAveragingCfar(array, angles=GRID),
    }

    def classified(purpose: str, sinrs_db: Sequence[int], **options: Any) -> dict[str, Results]:
        options |= {
            "sweep": {"sinr_db": sinrs_db},
            "thresholds": dict.fromkeys(paper | known, -math.inf),
        }
        return {
            name: study(f"{purpose}, {name}", scene, paper | known, **options)
            for name, scene in scenes.items()
        }

    classification = classified("classification", CLASSIFIED_SINRS_DB, pc_angles=GRID)
    for_claims = classified("the claims", CLAIMED_SINRS_DB, trials=size.claim_trials)
    by_sinr = {"sweep": {"sinr_db": SINRS_DB}}
    checked = {"pfa_trials": size.pfa_trials}
    matched = study(
        "detection, matched", scenes[MATCHED], compared | _rivals(4), **by_sinr, **checked
    )
    # These serve wherever the interference is the same. With no target, the laws of the rivals'
    # statistics do not depend on their nominal angle.
    levels = {row["detector"]: row["value"] for row in matched.select(measure="threshold").rows}
    mismatched = study(
        "detection, mismatched",
        scenes[MISMATCHED],
        compared | _rivals(5),
        **by_sinr,
        thresholds=levels,
    )
    deployed = {label: levels[label] for label in compared}
    others = {
        method.capitalize(): Detector(array, sector=SECTOR, method=method, progress=False)
        for method in METHODS
        if method not in ("paper", DEFAULT_METHOD)
    }
    fixed = {"thresholds": {PAPER: levels[PAPER]}, **checked}
    return Measurements(
        size,
        seed,
        _convergence(size, matched.settings),
        _snapshot(matched.settings),
        classification,
        for_claims,
        {MATCHED: matched, MISMATCHED: mismatched},
        study("pfa by correlation", _EMPTY, paper, sweep={"correlation": CORRELATIONS}, **fixed),
        study("pfa by CNR", _EMPTY, paper, sweep={"cnr_db": CNRS_DB}, **fixed),
        study("jammer", replace(scenes[MATCHED], jammers=[JAMMER]), compared, **by_sinr, **checked),
        study(
            "hard cases",
            lambda case: CASES[case],
            compared,
            sweep={"case": list(CASES)},
            thresholds=deployed,
        ),
        study(
            "uneven clutter",
            lambda clutter: CLUTTERS[clutter],
            compared | others,
            sweep={"clutter": list(CLUTTERS)},
            thresholds=deployed,
            pfa_trials=size.uneven_trials,
        ),
    )


def _rivals(angle_deg: float) -> dict[str, Any]:
    array, primary = _EMPTY.array, range(3, 18)
    detectors = (
        baselines.ConteOneStep(array, angle_deg, primary),
        baselines.ConteTwoStep(array, angle_deg, primary),
        baselines.Bandiera(array, angle_deg, count=3),
        baselines.YanMixture(array, angle_deg),
        baselines.YanHard(array, angle_deg),
    )
    return dict(zip(RIVALS, detectors, strict=True))


def _convergence(size: Size, origin: dict[str, Any]) -> Results:
    """The mean of |L_m - L_(m-1)| / |L_m|. It needs the whole fit, which a study does not see."""
    rows = []
    for sinr_db in CLASSIFIED_SINRS_DB:
        z = Scenario.paper(sinr_db).sample(size.trials, seed=origin["seed"])
        history = fit(z, angles=GRID, iterations=ITERATIONS, threads=1).log_likelihood
        for m, change in enumerate(np.abs(np.diff(history) / history[:, 1:]).T, 1):
            estimate = mean(change.size, change.sum(), np.sum(change**2))
            rows.append({"sinr_db": sinr_db, "iteration": m, **_row("relative_change", estimate)})
    sweep = {"sinr_db": list(CLASSIFIED_SINRS_DB), "iteration": list(range(1, ITERATIONS + 1))}
    return Results(rows, _settings(origin, sweep, size.trials))


def _snapshot(origin: dict[str, Any]) -> Results:
    """The MAP classes of the seed's first window: 2 for a target, 1 for none."""
    rows = []
    for sinr_db in SHOWN_SINRS_DB:
        state = fit(Scenario.paper(sinr_db).sample(seed=origin["seed"]), angles=GRID)
        for k, listed in enumerate((state.target_probability > 0.5).tolist()):
            angle = float(GRID[state.angle_probability[k].argmax()]) if listed else None
            row = _row("class", exact(1.0 + listed)._replace(trials=1))
            rows.append({"sinr_db": sinr_db, **row, "bin": k, "angle_deg": angle})
    return Results(rows, _settings(origin, {"sinr_db": list(SHOWN_SINRS_DB)}, 1))


def _row(measure: str, estimate: Estimate) -> dict[str, Any]:
    labels = {"detector": PAPER, "measure": measure, "bin": None, "angle_deg": None}
    return labels | estimate._asdict()


def _settings(origin: dict[str, Any], sweep: dict[str, Any], trials: int) -> dict[str, Any]:
    kept = ("hlvm_version", "numpy_version", "seed", "scenario", "confidence")
    return {
        **{name: origin[name] for name in kept},
        "detectors": {PAPER: origin["detectors"][PAPER]},
        "sweep": sweep,
        "trials": trials,
    }
