"""Cost against time on each ITC-2007 instance, beside CP-SAT and the published figures."""

import math
from collections.abc import Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullLocator

from benchmarks.wishes.records import OURS, Record
from benchmarks.wishes.tables import Case, cases_of

_COLUMNS = 4
_COLOURS = {OURS: "#0072b2", "CP-SAT": "#d55e00"}
_PUBLISHED = {
    "winner_mean": ("the competition's winner", "--"),
    "best_known": ("best known", ":"),
}


def draw(records: Sequence[Record], path: Path) -> None:
    """A panel for each instance and a line for each run, with the legend in the cell after the last."""
    cases = cases_of("itc", records)
    rows = math.ceil((len(cases) + 1) / _COLUMNS)
    figure = Figure(figsize=(3 * _COLUMNS, 2.4 * rows + 0.3), layout="constrained")
    panels = list(figure.subplots(rows, _COLUMNS, squeeze=False).flat)
    lines = {}
    for case, panel in zip(cases, panels, strict=False):
        _draw_case(case, panel)
        lines |= {line.get_label(): line for line in panel.get_lines()}
    for spare in panels[len(cases) :]:
        spare.set_axis_off()
    panels[len(cases)].legend(lines.values(), lines, loc="center", frameon=False, fontsize=8)
    figure.supxlabel("seconds on one core", fontsize=10)
    figure.supylabel("cost of the best timetable so far", fontsize=10)
    figure.savefig(path, dpi=100)


def _draw_case(case: Case, panel: Axes) -> None:
    records = case.ours + case.peer
    for record in records:
        if record.trace:
            # The line runs on to the end of the run, where a dot marks the result.
            seconds, costs = zip(*record.trace, (record.seconds, record.trace[-1][1]), strict=True)
            style = {"color": _COLOURS[record.run.solver], "linewidth": 1.2, "marker": "o", "markersize": 3}
            panel.step(seconds, costs, where="post", label=record.run.solver, markevery=[-1], **style)
    for name, (label, dashes) in _PUBLISHED.items():
        panel.axhline(case.known[name], color="#555555", linestyle=dashes, linewidth=0.9, label=label)
    panel.set_title(case.name, fontsize=10)
    panel.set_xscale("log")
    panel.set_xlim(0.03, 1.3 * max(record.run.limit for record in records))
    panel.set_yscale("symlog", linthresh=10, linscale=0.5)  # a cost may be 0
    panel.set_ylim(bottom=0.7 * (case.known["best_known"] or 0) - 1)
    for axis in (panel.xaxis, panel.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
        axis.set_minor_locator(NullLocator())
    panel.tick_params(labelsize=8)
    panel.spines[["top", "right"]].set_visible(False)
