"""Rows that may give their spread several times: by arguments, by an se and by an interval. All must agree."""

from __future__ import annotations

import math
from dataclasses import replace

from psa.errors import Place, Problem, mistake
from psa.study.parameter_sheets.agreement import MOMENTS, MomentFormulas, agrees, coarseness, is_exactly, outcome
from psa.study.parameter_sheets.row_cells import CI, LIMITS, RowCells, shown
from psa.study.parameter_sheets.rows import Given

_WIDTH = 3.92  # Of a 95% interval, in standard errors.
_LOOSELY = 0.2  # An interval may be exact, or from a bootstrap, and so differ this much from that width.


def settle_spread(row: RowCells) -> None:
    _one_spread(row)
    if row.has("alpha", "beta") and row.dist != "beta":
        _alpha_and_beta(row)
    if row.dist == "beta":
        _counted(row)
    ways = [way for way in MOMENTS.get(row.dist, ()) if row.has(*way)]
    if len(ways) == 2 and row.dist == "gamma":
        row.need(row.cells["rate"], (lambda scale: 1 / scale,), [row.cells["scale"]])
        row.drop("rate")
    if ways:
        _by_arguments(row, ways[0], MOMENTS[row.dist][ways[0]])
    elif row.centre is not None and row.spread is not None:
        _by_spread(row, row.centre, row.spread)
    elif row.centre is not None:
        _by_interval(row)
    row.limits_as_range()


def _one_spread(row: RowCells) -> None:
    """Beside an se, an sd is the patients' own, and n their number."""
    if row.has("se", "sd", "n"):
        row.need(row.cells["se"], (lambda sd, n: sd / math.sqrt(n),), [row.cells["sd"], row.cells["n"]])
    elif row.has("se", "sd") and row.cells["se"].number > row.cells["sd"].number + row.cells["sd"].slack:
        raise mistake(row.cells["se"].place, "The standard error is above the standard deviation.", "Check both.")
    if row.has("se"):
        row.drop("sd")
        if row.dist != "beta":
            row.drop("n")


def _alpha_and_beta(row: RowCells) -> None:
    """Workbooks keep the two arguments of any distribution in these columns."""
    pair, centre = [row.cells["alpha"], row.cells["beta"]], row.centre
    if row.dist == "gamma":
        new = ("shape", row.file.gamma_beta or _scale_or_rate(row, pair))
    elif row.dist == "lognormal" and centre is not None:
        new = ("meanlog", "sdlog")
        if not agrees(centre, MOMENTS["lognormal"][new].centres, pair):
            cause = f"{shown(pair)} are not the mean and sd of the logarithm of {shown([centre])}."
            raise mistake(pair[0].place, cause, "Correct them, or empty them and give an interval.")
    elif row.dist == "normal" and centre is not None:
        row.need(centre, (float,), pair[:1])
        if row.spread is None:
            row.cells["se"] = pair[1]
        row.need(row.spread or pair[1], (float,), pair[1:])
        row.drop("alpha", "beta")
        return
    else:
        return
    for key, cell in zip(new, pair, strict=True):
        if row.has(key):
            row.need(row.cells[key], (float,), [cell])
    row.move(("alpha", "beta"), new)


def _scale_or_rate(row: RowCells, pair: list[Given]) -> str:
    centre, spread, ways = row.centre, row.spread, MOMENTS["gamma"]
    remedy = "Add 'gamma_beta: scale' beside 'file' if the mean is alpha * beta, as in Excel, or 'gamma_beta: rate'."
    if centre is None:
        cause = f"The 'beta' of '{row.name}' may be a scale or a rate, and the row has no mean to tell which."
        raise mistake(pair[1].place, cause, remedy)
    fitting = [way for way, each in ways.items() if agrees(centre, each.centres, pair)]
    if not fitting:
        scale, rate = (outcome(each.centres[0], [cell.number for cell in pair]) for each in ways.values())
        cause = (
            f"{shown(pair)} give a mean of {scale:.6g} if beta is a scale, and of {rate:.6g} if it is a rate. "
            f"The row has {shown([centre])}."
        )
        raise mistake(pair[1].place, cause, "Correct one of these cells.")
    narrowed = (
        fitting,
        [way for way in fitting if is_exactly(centre, ways[way].centres[0], pair)],
        [way for way in fitting if spread is not None and agrees(spread, ways[way].spreads, pair)],
    )
    if found := next((each[0][1] for each in narrowed if len(each) == 1), None):
        return found
    if pair[1].number != 1:
        cause = f"Within their rounding, {shown(pair)} fit the mean whether beta is a scale or a rate."
        raise mistake(pair[1].place, cause, remedy)
    return "scale"


def _counted(row: RowCells) -> None:
    """Alpha and beta may each hold up to 1 more than was counted, from a prior."""
    if row.has("alpha", "beta", "events"):
        row.need(row.cells["alpha"], (float, lambda r: r + 0.5, lambda r: r + 1), [_whole(row.cells["events"])])
    if row.has("alpha", "beta", "n"):
        totals = [lambda a, b, prior=prior: a + b - prior for prior in (0, -1, 1, 2)]
        if row.has("events") or row.spread is None:
            row.need(row.cells["n"], totals, [row.cells["alpha"], row.cells["beta"]])
    if row.has("alpha", "beta", "events", "n") and 0 in (row.cells["alpha"].number, row.cells["beta"].number):
        row.drop("alpha", "beta")
    elif row.has("alpha", "beta"):
        row.drop("events", "n")
    elif row.has("n") and not row.has("events") and row.has("se"):
        row.drop("n")


def _by_arguments(row: RowCells, way: tuple[str, str], moments: MomentFormulas) -> None:
    pair, centre, spread = [row.cells[key] for key in way], row.centre, row.spread
    if way == ("events", "n") and pair[1].number > 0 and pair[0].number in (0, pair[1].number):
        _all_or_none(row, pair)
        return
    if min(cell.number for key, cell in zip(way, pair, strict=True) if key != "meanlog") <= 0:
        row.drop("mean", "se", "sd", *CI)  # So that the argument itself is named.
        return
    if spread is not None and spread.number == 0 and not agrees(spread, moments.spreads, pair):
        cause = f"A standard error of 0 makes '{row.name}' fixed, but {shown(pair)} give it a distribution."
        raise mistake(spread.place, cause, "Empty the cells that are not meant.")
    if centre is not None and (spread or centre is not row.cells.get("value") or way[0] not in row.written.given):
        row.need(centre, moments.centres, pair)
    elif centre is not None and not agrees(centre, moments.centres, pair):
        _off_centre(row, centre, pair, moments)
    if spread is not None:
        row.need(spread, moments.spreads, pair, within=0.1 if row.dist == "lognormal" else 0.01)
    if row.has(*CI):
        _check_interval(row, moments, pair)
    if centre and spread and spread.number and _moments_are_finer(row, centre, spread, pair, way):
        row.drop(*way, *CI)
        row.centre_as("mean")
        return
    if centre is not None and not row.has("value"):
        row.cells["value"] = centre
    row.drop("mean", "median", "se", "sd", *CI)


def _all_or_none(row: RowCells, pair: list[Given]) -> None:
    """Such counts imply no spread, so an se or an exact interval beside them cannot be checked."""
    if row.has("mean") and not row.has("prior"):
        row.need(row.cells["mean"], (lambda events, n: events / n,), list(map(_whole, pair)))
    spread = next((cell for cell in (row.spread, row.cells.get("ci_high")) if cell is not None), None)
    has_width = row.has(*CI) and row.cells["ci_low"].number < row.cells["ci_high"].number
    if spread is not None and (has_width or (row.spread and row.spread.number)) and not row.has("prior"):
        cause = f"With {shown(pair)}, '{row.name}' is the same in every draw, so its spread is not used."
        row.warnings.append(Problem(spread.place, cause, "For it to vary, give it a 'prior'. Or empty the cell."))
    if row.centre is not None and not row.has("value"):
        row.cells["value"] = row.centre
    row.drop("mean", "median", "se", "sd", *CI)


def _moments_are_finer(row: RowCells, centre: Given, spread: Given, pair: list[Given], way: tuple[str, str]) -> bool:
    """A rate that is shown as 0.002 would move the mean by up to a quarter."""
    if row.dist == "lognormal" or way == ("events", "n") or row.has("median"):
        return False
    if row.dist == "beta" and all(cell.number.is_integer() for cell in pair):
        return False
    if is_exactly(centre, MOMENTS[row.dist][way].centres[0], pair):
        return False
    return coarseness([centre, spread]) < coarseness(pair)


def _off_centre(row: RowCells, value: Given, pair: list[Given], moments: MomentFormulas) -> None:
    """A base case need not be the mean, so this only warns."""
    mean, sd = (outcome(each[0], [cell.number for cell in pair]) for each in moments)
    if abs(value.number - mean) > sd:
        cause = f"The base case of '{row.name}' is {value.number:g}, but {shown(pair)} give a mean of {mean:.4g}."
        row.warnings.append(Problem(value.place, cause, "Check these cells."))


def _check_interval(row: RowCells, moments: MomentFormulas, pair: list[Given]) -> None:
    numbers = [cell.number for cell in pair]
    mean, sd = (outcome(each[0], numbers) for each in moments)
    low, high = ends = [row.cells[key] for key in CI]
    fits = agrees(replace(low, number=sd, slack=0), [_natural_se], ends, _LOOSELY)
    if row.dist == "lognormal":
        mean, fits = math.exp(min(numbers[0], 700)), fits or agrees(pair[1], [_log_se], ends, _LOOSELY)
    if not fits or not low.number - low.slack <= mean <= high.number + high.slack:
        cause = f"{shown(ends)} are not the 95% interval of {shown(pair)}."
        raise mistake(low.place, cause, _as_range(ends))


def _by_spread(row: RowCells, centre: Given, spread: Given) -> None:
    ends = next(([row.cells[key] for key in pair] for pair in (CI, LIMITS) if row.has(*pair)), [])
    if row.dist == "lognormal" and _is_of_the_logarithm(row, centre, spread, ends):
        row.cells["meanlog"] = Given(repr(math.log(centre.number)), centre.place)
        row.cells["sdlog"] = spread
        row.cells.setdefault("value", centre)
        row.drop("mean", "median", "se", "sd", *CI)
        return
    if row.has(*CI):
        if not agrees(spread, [_natural_se], ends, _LOOSELY):
            implied = _natural_se(*(end.number for end in ends))
            cause = f"{shown(ends)} give a standard error of {implied:.4g}, but the row has {shown([spread])}."
            raise mistake(spread.place, cause, _as_range(ends))
        if not ends[0].number <= centre.number <= ends[1].number:
            raise mistake(centre.place, f"{centre.number:g} is not between {shown(ends)}.", "Check these cells.")
        row.drop(*CI)
    row.centre_as("mean")


def _is_of_the_logarithm(row: RowCells, centre: Given, spread: Given, ends: list[Given]) -> bool:
    """Beside a ratio, an se is often that of its logarithm. Only an interval can tell."""
    if centre.number <= 0 or spread.reads:
        return False
    if ends:
        logged, natural = (agrees(spread, [each], ends, 0.03) for each in (_log_se, _natural_se))
        if logged or natural:
            return logged and not (natural and row.has("mean"))
    if row.has("mean") or spread.number > 5:  # No logarithm is as uncertain as that.
        return False
    cause = f"The standard error of '{row.name}' may be that of the number itself, or of its logarithm."
    remedy = (
        "Give its 95% interval too. Or put it in a column 'sdlog' if it is of the logarithm; if it is not, put the "
        "value in a column 'mean'."
    )
    raise mistake(spread.place, cause, remedy)


def _by_interval(row: RowCells) -> None:
    centre = row.centre
    if row.dist == "lognormal" and row.has("sdlog") and centre and centre.number > 0 and not row.has("mean"):
        row.cells["meanlog"] = Given(repr(math.log(centre.number)), centre.place, math.log(centre.number))
        _by_arguments(row, ("meanlog", "sdlog"), MOMENTS["lognormal"]["meanlog", "sdlog"])
        return
    if not row.has(*CI) and row.has(*LIMITS):
        low, high = (row.cells[key].place.column for key in LIMITS)
        cause = f"Where a distribution has no other spread, '{low}' and '{high}' are read as its 95% interval."
        remedy = f"If that is what they are, add 'columns: {{ci_low: {low}, ci_high: {high}}}' beside 'file'."
        row.warnings.append(Problem(Place(row.cells["low"].place.file), cause, remedy))
        row.move(LIMITS, CI)
    if not row.has(*CI) or row.dist not in ("lognormal", "logitnormal"):
        row.centre_as("mean")
    elif row.has("mean") and row.dist == "lognormal":  # A ratio under 'Mean' lies midway on the log scale.
        ends = [row.cells[key] for key in CI]
        if not row.has("median") and agrees(row.cells["mean"], [lambda a, b: math.sqrt(a * b)], ends, 0.02):
            row.move(("mean",), ("median",))
    else:
        row.centre_as("median")


def _whole(count: Given) -> Given:
    return replace(count, slack=0.0)


def _natural_se(low: float, high: float) -> float:
    return (high - low) / _WIDTH


def _log_se(low: float, high: float) -> float:
    return math.log(high / low) / _WIDTH


def _as_range(ends: list[Given]) -> str:
    low, high = (end.place.column for end in ends)
    columns = f"'columns: {{range_low: {low}, range_high: {high}}}'"
    return f"Correct one of these. If the two ends are for one-way analysis, add {columns}."
