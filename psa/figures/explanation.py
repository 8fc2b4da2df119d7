"""The figures of `psa explain`."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from psa.figures import style
from psa.study.units import length

MAX_PANELS = 12
MAX_LINES = 14
_MINOR = "#cccccc"
_MAX_PARTS = 10  # Of a bar.


def _visits(table: pd.DataFrame, several: bool = False) -> dict[str, pd.DataFrame]:
    """The rows of each strategy's models, by a title."""
    several = several or table["model"].nunique() > 1
    groups = table.groupby(["strategy", "model"], sort=False)
    return {f"{strategy}: {model}" if several else str(strategy): rows for (strategy, model), rows in groups}


def _panels(title: str, count: int, note: str, of: str = "models", alike: bool = False) -> tuple[Figure, list[Axes]]:
    """Panels that are `alike` share their axes, so more of them fit across a page."""
    shown = min(count, MAX_PANELS)
    across = 3 if alike and (shown == 3 or shown > 4) else min(shown, 2)
    if shown < count:
        note += f" The first {shown} of {count} {of} are shown."
    down = math.ceil(shown / across)
    figure = style.new_figure(title, 1.3 + (1.6 if across == 3 else 2.2) * down + (down == 1) * 0.6, note)
    panels = [figure.add_subplot(down, across, 1)]
    for number in range(2, shown + 1):
        panels.append(figure.add_subplot(down, across, number, sharey=panels[0] if alike else None))
    return figure, panels


def _times(rows: pd.DataFrame, time_unit: str, longest: float) -> tuple[pd.Series[float], str]:
    """With the name of their unit. Many weeks are easier to read as years."""
    years = float(length(time_unit, "year"))
    return (rows["time"] * years, "Years") if longest * years >= 5 else (rows["time"], f"{time_unit.capitalize()}s")


def _lines(axes: Axes, x: pd.Series[float], curves: Mapping[str, pd.Series[float]], seen: dict[str, Artist]) -> None:
    for name in sorted(curves, key=lambda name: -curves[name].abs().sum())[MAX_LINES:]:
        axes.plot(x, curves[name], color=_MINOR, lw=0.6, zorder=1)
        curves = {other: curve for other, curve in curves.items() if other != name}
    for name, curve in curves.items():
        i = list(seen).index(name) if name in seen else len(seen)
        seen[name] = axes.plot(x, curve, color=style.colour(i), ls=style.dashes(i), lw=1.4)[0]
    axes.grid(axis="y")
    style.plain_numbers(axes.yaxis, 5)


def _legend(figure: Figure, seen: Mapping[str, Artist]) -> None:
    style.outside_legend(figure, [(artist, name) for name, artist in seen.items()])


def _until_few_are_left(rows: pd.DataFrame, per_person: bool) -> pd.DataFrame:
    if not per_person and len(rows) > 2:
        rows = rows.iloc[:-1]  # No one joins an open cohort at the horizon, which would look like a sudden fall.
    alive = rows["survival"].to_numpy()
    return rows.iloc[: max(np.flatnonzero(alive >= 0.002 * alive.max())[-1] + 2, 2)]


@style.styled
def trace(title: str, table: pd.DataFrame, time_unit: str, per_person: bool, groups: Mapping[str, str]) -> Figure:
    """`groups` has the line in which each state is counted."""
    visits = {name: _until_few_are_left(rows, per_person) for name, rows in _visits(table).items()}
    note = "Base case, before any counting rule."
    if len(set(groups.values())) < len(groups):
        note += " States that are alike are added up."
    figure, panels = _panels(f"{title}: cohort trace", len(visits), note, alike=True)
    seen: dict[str, Artist] = {}
    for axes, (name, rows) in zip(panels, visits.items(), strict=False):
        states = rows.iloc[:, 5:].dropna(axis="columns", how="all")
        states = states.T.groupby(lambda state: groups.get(state, state), sort=False).sum().T
        times, unit = _times(rows, time_unit, table["time"].max())
        _lines(axes, times, {str(state): shares for state, shares in states.items()}, seen)
        axes.set_title(style.wrap(name, 34 if len(panels) > 1 else 70), fontsize=9)
        axes.set(xlabel=unit, xlim=(0, times.max()))
        if axes.get_subplotspec().is_first_col():  # type: ignore[union-attr]
            axes.set_ylabel("Share of the cohort" if per_person else "People")
        else:
            axes.tick_params(labelleft=False)
        style.plain_numbers(axes.xaxis, 4)
    if any(len(axes.lines) > MAX_LINES for axes in panels):
        seen["Smaller states"] = Line2D([], [], color=_MINOR, lw=0.6)
    _legend(figure, seen)
    return figure


@style.styled
def survival(title: str, table: pd.DataFrame, time_unit: str, per_person: bool) -> Figure:
    figure = style.new_figure(f"{title}: survival", 4.0, "Base case. Time counts from the start of each model.")
    axes, seen = figure.subplots(), dict[str, Artist]()
    for name, rows in list(_visits(table).items())[:MAX_LINES]:
        rows = _until_few_are_left(rows, per_person)
        times, unit = _times(rows, time_unit, table["time"].max())
        _lines(axes, times, {name: rows["survival"]}, seen)
    axes.set(xlabel=unit, ylabel="Share alive" if per_person else "People alive")
    axes.set_xlim(left=0)
    axes.set_ylim(bottom=0)
    style.plain_numbers(axes.xaxis)
    style.side_legend(figure, [(line, name) for name, line in seen.items()])
    return figure


@style.styled
def breakdown(
    title: str, table: pd.DataFrame, outcomes: Mapping[str, tuple[str, ...]], groups: Mapping[str, str]
) -> Figure:
    """`outcomes` gives, for the title of each panel, the outcomes that it totals. `groups` is as for `trace`."""
    strategies = list(dict.fromkeys(table["strategy"]))[:MAX_PANELS]
    note = "Base case, discounted. Marks are totals."
    if len(strategies) < table["strategy"].nunique():
        note += f" The first {len(strategies)} strategies are shown."
    figure = style.new_figure(
        f"{title}: where the totals come from",
        1 + len(outcomes) * (0.8 + (0.35 if len(strategies) < 7 else 0.22) * len(strategies)),
        note,
    )
    # Tolls are shown by the state that they leave: a bar for each path would be unreadable.
    origins = table["source"].mask(table["kind"] == "toll", table["source"].str.partition(" > ")[0])
    origins = origins.map(lambda state: groups.get(state, state)).mask(table["kind"] == "tree", "Decision tree")
    sources = origins.where(table["kind"].isin(["reward", "tree"]), origins + " (" + table["kind"] + ")")
    table, seen = table.assign(source=sources), dict[str, Artist]()
    for axes, (label, parts) in zip(figure.subplots(len(outcomes), squeeze=False)[:, 0], outcomes.items(), strict=True):
        rows = table[table["outcome"].isin(parts)]
        amounts = rows.groupby(["strategy", "source"], sort=False)["discounted"].sum().unstack(sort=False)
        amounts = amounts.reindex(strategies).fillna(0.0)
        amounts = amounts.loc[:, (amounts != 0).any()]
        if len(small := list(amounts.abs().sum().sort_values(ascending=False).index[_MAX_PARTS - 1 :])) > 1:
            amounts = amounts.drop(columns=small).assign(**{"All others": amounts[small].sum(axis=1)})
        ends = {True: np.zeros(len(strategies)), False: np.zeros(len(strategies))}
        for source, column in amounts.items():
            i, widths = list(seen).index(str(source)) if source in seen else len(seen), column.to_numpy()
            look = {"color": style.colour(i), "hatch": ("", "////", "....")[i // len(style.COLOURS) % 3]}
            left = np.where(widths > 0, ends[True], ends[False])
            seen[str(source)] = axes.barh(
                range(len(strategies)), widths, 0.62, left, edgecolor="white", lw=0.5, **look
            )[0]
            ends = {True: ends[True] + np.maximum(widths, 0), False: ends[False] + np.minimum(widths, 0)}
        axes.plot(ends[True] + ends[False], range(len(strategies)), "D", color="white", mec="black", ms=4.5)
        axes.set_yticks(range(len(strategies)), [style.fitted(name, 22, 2) for name in strategies])
        axes.set(ylim=(len(strategies) - 0.5, -0.5), xlabel=style.wrap(label, 50))
        axes.use_sticky_edges = bool((ends[False] == 0).all())
        style.plain_numbers(axes.xaxis, 5)
    _legend(figure, seen)
    return figure


@style.styled
def iterations(title: str, table: pd.DataFrame, outcome: str, label: str) -> Figure:
    visits = _visits(table[table["stage"] == 1])
    figure, panels = _panels(f"{title}: value iteration", len(visits), "Base case.")
    seen: dict[str, Artist] = {}
    for axes, (name, rows) in zip(panels, visits.items(), strict=False):
        curves = rows.pivot(index="iteration", columns=["kind", "name"], values=outcome).droplevel("kind", axis=1)
        _lines(axes, curves.index.to_series(), {str(node): worth for node, worth in curves.items()}, seen)
        for line in axes.lines:
            line.set_marker(".")
        axes.set_title(style.fitted(name, 34 if len(panels) > 1 else 70, 2))
        axes.set(xscale="log", xlabel="Iteration", ylabel=style.wrap(label, 30))
        ticks = [10**power for power in range(len(str(curves.index.max())))]
        axes.set_xticks(ticks, [f"{tick:,}" for tick in ticks])
        axes.minorticks_off()
    _legend(figure, seen)
    return figure


@style.styled
def distribution(title: str, table: pd.DataFrame, labels: Mapping[str, str]) -> Figure:
    """A panel for each quantity. `labels` has better names for some."""
    quantities = table.groupby("quantity", sort=False)
    figure, panels = _panels(
        f"{title}: distribution over patients",
        quantities.ngroups,
        "Base case, discounted. Amounts in the decision tree are left out.",
        "quantities",
    )
    names, seen = list(_visits(table))[:MAX_LINES], dict[str, Artist]()
    for axes, (quantity, rows) in zip(panels, quantities, strict=False):
        for name, bins in _visits(rows, table["model"].nunique() > 1).items():
            if name in names:
                look = {"color": style.colour(names.index(name)), "ls": style.dashes(names.index(name)), "lw": 1.3}
                seen[name] = axes.stairs(bins["share"], [*bins["low"], bins["high"].iloc[-1]], **look)
        axes.set(xlabel=style.fitted(labels.get(str(quantity), str(quantity)), 34, 2), ylabel="Share of patients")
        style.plain_numbers(axes.xaxis, 4)
        style.plain_numbers(axes.yaxis, 4)
    _legend(figure, seen)
    return figure
