"""The report, in Markdown."""

from collections import Counter
from collections.abc import Iterable, Sequence

from hlvm._reproduce.claims import (
    FAILS,
    HOLDS,
    UNDECIDED,
    Claim,
    decimal,
    percent,
    scientific,
    with_interval,
)
from hlvm._reproduce.drawing import Drawing
from hlvm._reproduce.experiments import (
    CASES,
    CLUTTERS,
    COMPARED,
    FULL,
    JAMMER,
    MATCHED,
    MISMATCHED,
    PAPER,
    RIVALS,
    Measurements,
)
from hlvm.study import Results

_RIVALS_SINRS_DB = (10, 12, 15, 18, 20, 25, 30)
_COMPARED_SINRS_DB = (10, 12, 14)

_METHOD = """\
- Round brackets hold 95% confidence intervals, as do the figures' bands and bars. A claim *holds*
  if every interval is on its side, *does not hold* if any is wholly on the other, and is otherwise
  *too close to call*. The intervals of Pd and pfa take the simulated threshold as given.
- Where the paper gives words and no number, square brackets hold the number that we read them as.
- Bins count from 0, so the paper's bins 6, 13 and 16 are 5, 12 and 15. The paper gives no element
  spacing, and we use half a wavelength. A wider one would resolve angles better.
- Figures 2 to 5 and 8 to 10 use the MAP rules with no threshold test. Figure 2 is a single window,
  so it makes no claim that can be tested.
- The Hausdorff distance is between sets of bin numbers. A window that lists nothing scores K - 1 =
  23 on it, counts as 0 targets, and is left out of the angle's RMSE.
- A target gets its true angle only if its bin is listed. A missed bin counts as a wrong angle.
- The relative change in figure 1 depends on the data's unit, as the log-likelihood holds log det M.
  The noise has unit power, as in the paper.
- The five competitors are reconstructions, made without the papers that define them. Conte's two
  take their thresholds from exact laws."""


def tally(claims: Sequence[Claim]) -> str:
    counts = Counter(claim.verdict for claim in claims)
    return (
        f"Of {len(claims)} claims: {counts[HOLDS]} upheld, {counts[FAILS]} not upheld, "
        f"{counts[UNDECIDED]} too close to call."
    )


def claims_data(measured: Measurements) -> dict[str, Results]:
    """By file name, the rows that no figure shows."""
    return {f"claims-{scene}.csv": rows for scene, rows in measured.for_claims.items()}


def report(
    measured: Measurements,
    claims: Sequence[Claim],
    paper_figures: Sequence[Drawing],
    comparison_figures: Sequence[Drawing],
) -> str:
    size = measured.size
    counts = (
        "the paper's counts" if size == FULL else "**fewer than the paper's: a quick look only**"
    )
    blocks = [
        "# The paper, reproduced",
        'Yan, Hao, Han, Ricci, Hu and Orlando, "Adaptive Radar Detection in joint Range and '
        'Azimuth based on the Hierarchical Latent Variable Model", section IV.',
        f"Made by hlvm {measured.cases.settings['hlvm_version']} with seed {measured.seed}: "
        f"{size.trials:,} trials a point, {size.threshold_trials:,} for a threshold and "
        f"{size.pfa_trials:,} for a false-alarm rate ({counts}).",
        "## Part 1: the paper's claims",
        tally(claims),
        f"The claims about figures 3 to 5 and 8 to 10 are judged on {size.claim_trials:,} trials "
        f"a point, so that few stay undecided. Data: {_links(claims_data(measured))}",
        _table(
            ["Figure", "Claim", "Measured", "Verdict"],
            (
                [
                    c.figure,
                    c.statement,
                    c.measured,
                    f"**{FAILS}**" if c.verdict == FAILS else c.verdict,
                ]
                for c in claims
            ),
        ),
        _METHOD,
        f"### Pd of the competitors at pfa {size.pfa:g}, matched scene",
        _rivals_table(measured),
        *(f"### Figure {n}\n\n{_shown(drawing)}" for n, drawing in enumerate(paper_figures, 1)),
        "## Part 2: beside the default method and cell-averaging CFAR",
        "All three see the same windows and search -20 to 20 degrees. The default method uses its "
        "own threshold. The thresholds of the other two are simulated in each scene's "
        f"interference, jammer included. The jammer is {JAMMER.jnr_db:g} dB above the noise at "
        f"{JAMMER.angle_deg:g} degrees.",
        _detection_table(measured),
        "### Strong, crowded and mismatched targets",
        "The table gives the share of windows in which exactly the targets' bins are listed. "
        "After the slash is the share in which they all are, with or without false ones.",
        _cases_table(measured),
        "### Uneven clutter",
        f"The table gives the true pfa from {size.uneven_trials:,} empty windows, at the "
        f"thresholds that give {size.pfa:g} in the paper's clutter. After the slash is the share "
        "of windows in which exactly the bins of the paper's three targets are listed, at 20 dB. "
        "A texture scales all of a bin's interference, and an edge or slope the clutter alone.",
        _clutter_table(measured),
        "### Figures",
        *map(_shown, comparison_figures),
    ]
    return "\n\n".join(blocks) + "\n"


def _table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    lines = [f"| {' | '.join(map(str, row))} |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def _links(files: Iterable[str]) -> str:
    return ", ".join(f"[{file}](data/{file})" for file in files)


def _shown(drawing: Drawing) -> str:
    return f"![{drawing.caption}]({drawing.name}.png)\n\nData: {_links(drawing.files)}"


def _rivals_table(measured: Measurements) -> str:
    pd = measured.detection[MATCHED].select(measure="pd", sinr_db=_RIVALS_SINRS_DB)
    table = _table(
        ["Detector", *(f"{db} dB" for db in _RIVALS_SINRS_DB)],
        (
            [label, *(f"{value:.3f}" for value in pd.select(detector=label)["value"])]
            for label in (PAPER, *RIVALS)
        ),
    )
    margin = max(*(pd["high"] - pd["value"]), *(pd["value"] - pd["low"]))
    return f"{table}\n\nEach interval reaches at most {margin:.3f} to either side."


def _detection_table(measured: Measurements) -> str:
    matched, jammed = measured.detection[MATCHED], measured.jammed
    rows = []
    for scene, results, empty in (
        ("Matched", matched, matched),
        ("Mismatched", measured.detection[MISMATCHED], matched),
        ("Jammer", jammed, jammed),
    ):
        for label in COMPARED:
            pfa = empty.select(detector=label, measure="pfa").rows[0]
            pd = results.select(detector=label, measure="pd", sinr_db=_COMPARED_SINRS_DB).rows
            cells = (with_interval(row, decimal) for row in pd)
            rows.append([scene, label, with_interval(pfa, scientific), *cells])
    return _table(
        ["Scene", "Detector", "Pfa", *(f"Pd, {db} dB" for db in _COMPARED_SINRS_DB)], rows
    )


def _cases_table(measured: Measurements) -> str:
    def cell(case: str, label: str) -> str:
        here = measured.cases.select(case=case, detector=label)
        exact, found = (here.select(measure=m).rows[0] for m in ("exact_set", "all_found"))
        return f"{with_interval(exact, percent)} / {percent(found['value'])}"

    rows = ([case, *(cell(case, label) for label in COMPARED)] for case in CASES)
    return _table(["Case", *COMPARED], rows)


def _clutter_table(measured: Measurements) -> str:
    def cell(clutter: str, label: str) -> str:
        here = measured.uneven.select(clutter=clutter, detector=label)
        pfa, exact = (here.select(measure=m).rows[0] for m in ("pfa", "exact_set"))
        return f"{with_interval(pfa, '{:.4f}'.format)} / {percent(exact['value'])}"

    labels = list(measured.uneven.settings["detectors"])
    rows = ([clutter, *(cell(clutter, label) for label in labels)] for clutter in CLUTTERS)
    return _table(["Clutter", *labels], rows)
