"""The studies in `submissions` in plain NumPy, as an analyst would write them: a check, and a baseline for speed.

Each function takes a DataFrame with a row for each draw and the columns of `parameters.parquet`, and returns
{strategy: {outcome: array of expected values, one for each draw}}. Fixed inputs are written out here.
"""

import functools
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import gammainc, gammaincc, ndtr

HERE = Path(__file__).parent
LIFE = pd.read_csv(HERE / "submissions" / "invented_life_table.csv").set_index("Age")
FEMALE, MALE = LIFE["Female"].to_numpy(), LIFE["Male"].to_numpy()  # Yearly rates, by age from 0.
YEAR = 365.25 / 7  # In weeks.


def in_chunks(size):
    """Gives the model `size` draws at a time, as a dict of arrays, so that its work fits in the cache."""

    def wrap(model):
        @functools.wraps(model)
        def whole(draws, **options):
            columns = {name: draws[name].to_numpy(float) for name in draws}
            parts = [
                model({name: x[i : i + size] for name, x in columns.items()}, **options)
                for i in range(0, len(draws), size)
            ]
            return {s: {o: np.concatenate([part[s][o] for part in parts]) for o in parts[0][s]} for s in parts[0]}

        return whole

    return wrap


def ageing(p_female, age):
    """The general population's utility (Ara and Brazier, 2010), over that at the first age: (draws, times)."""
    norm = (0.9508566 + 0.0212126 * (1 - p_female))[:, None] - (0.0002587 * age + 0.0000332 * age**2)
    return norm / norm[:, :1]


def death_rate(p_female, age):
    """The general population's yearly rate, weighted by sex: (draws, times)."""
    row = age.astype(int)
    return MALE[row] + p_female[:, None] * (FEMALE[row] - MALE[row])


EVENTS = [
    "neutropenia",
    "febrile",
    "anaemia",
    "thrombocytopenia",
    "fatigue",
    "diarrhoea",
    "nausea",
    "pneumonitis",
    "hepatitis",
    "neuropathy",
]
RESOURCES = ["oncologist", "ct", "bloods", "nurse", "gp", "radiotherapy", "admission"]
LATER_DRUGS = {"taxane": 135, "platinum": 190, "immuno": 1100, "targeted": 720}


def vials(mean, sd, size_per_vial, most):
    """The mean number of whole vials, when the patients' size is lognormal."""
    variance = np.log1p((sd / mean) ** 2)[:, None]
    limits = np.log(size_per_vial * np.arange(1, most))
    return 1 + ndtr((np.log(mean)[:, None] - variance / 2 - limits) / np.sqrt(variance)).sum(axis=1)


@in_chunks(64)
def oncology(p, floor_by="week"):
    """An analyst holds the hazard at the general population's week by week. The study format does so month by month,
    which `floor_by="month"` follows, at some cost in speed."""
    cycles = 2088
    weeks = np.arange(cycles + 1.0)
    months = np.arange(481) * YEAR / 12
    grid = weeks if floor_by == "week" else np.union1d(weeks, months)
    discount = 1.035 ** -(weeks[:-1] / YEAR)
    c = {name: x[:, None] for name, x in p.items()}

    def from_zero(steps):
        total = np.zeros((len(steps), steps.shape[1] + 1))
        np.cumsum(steps, axis=1, out=total[:, 1:])
        return total

    def waning(hr, t):
        """The hazard ratio in each step of t."""
        return hr + (1 - hr) * np.clip((t[:-1] - 156) // 26 + 1, 0, 5) / 5

    # Cumulative hazards, as (draws, times).
    women, men = (np.interp(63 + grid / YEAR, np.arange(112), np.r_[0, rates.cumsum()]) for rates in (FEMALE, MALE))
    general = men + c["p_female"] * (women - men)
    general_steps = np.diff(general)

    q = c["os.q"]
    u = np.exp(q * (np.log(grid[1:]) - c["os.mu"]) / np.exp(c["os.log_sigma"])) / q**2
    alive, up = np.empty_like(u), q[:, 0] > 0
    alive[up], alive[~up] = gammaincc(q[up] ** -2, u[up]), gammainc(q[~up] ** -2, u[~up])
    os_steps = np.diff(-np.log(alive), prepend=0)

    def overall(steps):
        if floor_by == "week":
            return np.exp(-from_zero(np.maximum(steps, general_steps)))
        own, week, month = from_zero(steps), np.searchsorted(grid, weeks), np.searchsorted(grid, months)
        whole = from_zero(np.maximum(np.diff(own[:, month]), np.diff(general[:, month])))
        i = np.searchsorted(months, weeks, side="right") - 1
        rest = np.maximum(own[:, week] - own[:, month[i]], general[:, week] - general[:, month[i]])
        return np.exp(-whole[:, i] - rest)

    x = np.log(weeks[1:])
    pfs_chemo = np.ones((len(q), cycles + 1))
    pfs_chemo[:, 1:] = ndtr((c["pfs_chemo_fit.meanlog"] - x) / np.exp(c["pfs_chemo_fit.log_sdlog"]))
    pfs_current = np.exp(from_zero(np.diff(np.log(pfs_chemo)) * waning(c["hr_pfs_current"], weeks)))

    def cube(knot):
        return np.maximum(x - knot, 0) ** 3

    basis = [np.ones(cycles), x] + [cube(k) - (4.9 - k) / 4.9 * cube(0) - k / 4.9 * cube(4.9) for k in (2.7, 3.6)]
    pfs_new = np.ones_like(pfs_chemo)
    pfs_new[:, 1:] = 1 / (1 + np.exp(np.column_stack([p[f"pfs_new_fit.g{i}"] for i in range(4)]) @ np.array(basis)))

    arms = {  # The suffix, the weekly hazards of death, PFS, the weeks of treatment, the cost of a dose, and of tests.
        "Chemotherapy": ("chemo", os_steps, pfs_chemo, 18, vials(p["surface"], 0.21, 40 / 75, 7) * 18.4, 0),
        "Current immunotherapy": ("current", os_steps * waning(c["hr_os_current"], grid), pfs_current, 104, 2 * 900, 0),
        "New drug": (
            "new",
            os_steps * waning(c["hr_os_new"], grid),
            pfs_new,
            104,
            vials(p["weight"], 16.1, 100 / 4.8, 10) * 1100 * (1 - 0.545),
            p["c_test"],
        ),
    }
    quality = ageing(p["p_female"], 63 + weeks[:-1] / YEAR) * (discount / YEAR)
    care_free, care_progressed = (
        sum(p[f"n_{r}_{state}"] * p[f"c_{r}"] for r in RESOURCES) for state in ("free", "progressed")
    )
    results = {}
    for name, (arm, steps, pfs, stop, dose, tests) in arms.items():
        os = overall(steps)
        pfs = np.minimum(pfs, os)
        free, progressed = pfs[:, :-1], (os - pfs)[:, :-1]
        tot = np.exp(-((weeks[:stop] / np.exp(c[f"tot_{arm}_fit.log_scale"])) ** np.exp(c[f"tot_{arm}_fit.log_shape"])))
        on = np.minimum(tot, pfs[:, :stop])
        doses = on[:, ::3] @ discount[:stop:3]
        incidence = {e: p.get(f"p_{e}_{arm}", 0) for e in EVENTS}  # An event that the trial never saw has no column.
        course = sum(p[f"mix_{arm}.{d}"] * p[f"weeks_{d}"] * price for d, price in LATER_DRUGS.items())
        r = {
            "acquisition": doses * dose * p[f"rdi_{arm}"],
            "administration": p["c_first_infusion"] + (doses - 1) * p["c_later_infusion"] + tests,
            "adverse_events": sum(incidence[e] * p[f"c_{e}"] for e in EVENTS),
            "management": free @ discount * care_free + progressed @ discount * care_progressed,
            "subsequent": -np.diff(pfs) @ discount * p["p_progression"] * p[f"p_later_{arm}"] * course,
            "terminal": -np.diff(os) @ discount * p["c_terminal"],
        }
        r["cost"] = sum(r.values())
        r["qaly"] = (
            (p["u_on"] - p["u_off"]) * np.einsum("dt,dt->d", on, quality[:, :stop])
            + p["u_off"] * np.einsum("dt,dt->d", free, quality)
            + p["u_progressed"] * np.einsum("dt,dt->d", progressed, quality)
            - sum(incidence[e] * p[f"du_{e}"] * p[f"days_{e}"] for e in EVENTS) / 365.25
        )
        r["life_years"] = os[:, :-1].sum(axis=1) / YEAR
        results[name] = r
    return results


@in_chunks(512)
def multiple_sclerosis(p):
    """The cohort is in three blocks by EDSS: on treatment (0 to 6), off it, and secondary progressive."""
    n, years = len(p["p_female"]), 50

    def by_edss(stem, count=10):
        return np.column_stack([p[f"{stem}{i}"] for i in range(count)])

    rr_matrix, sp_matrix = (np.stack([by_edss(f"{form}{i}.to") for i in range(10)], axis=1) for form in ("rr", "sp"))
    convert = np.column_stack([by_edss("convert", 9), np.zeros(n)])
    baseline, care, rr_relapses, sp_relapses = (
        by_edss("baseline.edss", 7),
        by_edss("c"),
        by_edss("relapses_rr"),
        by_edss("relapses_sp"),
    )
    utility = by_edss("u") - by_edss("carer")
    relapse_loss = p["du_relapse"] * p["days_relapse"] / 365.25
    survive = np.exp(-death_rate(p["p_female"], 37.0 + np.arange(years)).T[:, :, None] * by_edss("smr"))
    discount = 1.035 ** -np.arange(years + 1.0)
    weights = np.r_[0.5, np.ones(years - 1), 0.5]  # The half-cycle correction.

    def move(share, matrix):
        return (share[:, None, :] @ matrix)[:, 0]

    def dot(a, b):
        return np.einsum("de,de->d", a, b)

    def on_treatment(hr):
        """The matrix and the chances of conversion under a hazard ratio."""
        worse = np.triu(rr_matrix[:, :7], 1)
        total = worse.sum(axis=2)
        matrix = np.tril(rr_matrix[:, :7], -1) + worse * ((1 - (1 - total) ** hr[:, None]) / total)[:, :, None]
        matrix[:, range(7), range(7)] = 1 - matrix.sum(axis=2)
        return matrix, 1 - (1 - convert[:, :7]) ** ((1 + hr[:, None]) / 2)

    results = {}
    for name, drug, price in [
        ("Supportive care", None, 0),
        ("Injectable", "injectable", 4000),
        ("Oral drug", "oral", 6900),
        ("New antibody", "new", 8600),
    ]:
        on, off, sp = np.zeros((years + 1, n, 7)), np.zeros((years + 1, n, 10)), np.zeros((years + 1, n, 10))
        (on if drug else off)[0, :, :7] = baseline
        for t in range(years):
            alive = off[t] * survive[t]
            converting = alive * convert
            off[t + 1] = move(alive - converting, rr_matrix)
            if drug:
                if t in (0, 2, 5):
                    matrix, on_convert = on_treatment(1 - (1 - p[f"hr_{drug}"]) * {0: 1, 2: 0.75, 5: 0.5}[t])
                alive = on[t] * survive[t, :, :7]
                leaving = alive * on_convert
                converting[:, :7] += leaving
                moved = move(alive - leaving, matrix)
                on[t + 1] = moved[:, :7] * (1 - p[f"stop_{drug}"][:, None])
                moved[:, :7] -= on[t + 1]
                off[t + 1] += moved
            sp[t + 1] = move(sp[t] * survive[t], sp_matrix)
            sp[t + 1, :, 1:] += converting[:, :9]

        on_years, off_years, sp_years = (np.tensordot(weights * discount, x, 1) for x in (on, off, sp))
        all_years = off_years + sp_years
        all_years[:, :7] += on_years
        treated, first = on_years.sum(axis=1), (on[0].sum(axis=1) + on[1].sum(axis=1) * discount[1]) / 2

        def of_drug(stem, drug=drug):
            return p[f"{stem}_{drug}"] if drug else 0

        relapses = (
            dot(on_years, rr_relapses[:, :7]) * of_drug("rr") + dot(off_years, rr_relapses) + dot(sp_years, sp_relapses)
        )
        r = {
            "drug": treated * price,
            "monitoring": first * of_drug("first_year") + (treated - first) * of_drug("later_years"),
            "care": dot(all_years, care),
            "relapse_care": relapses * p["c_relapse"],
        }
        r["cost"] = sum(r.values())
        r["qaly"] = (
            dot(all_years, utility)
            - sp_years.sum(axis=1) * p["du_spms"]
            - relapses * relapse_loss
            - treated * of_drug("harm")
        )
        r["life_years"] = sum(np.tensordot(weights, x, 1).sum(axis=1) for x in (on, off, sp))
        results[name] = r
    return results


BIOLOGICS = {  # The price of a dose, the cycles and the doses of induction, and the weeks between later doses.
    "tnf": (158, 8, 10, 2),
    "il12": (1720, 8, 2, 12),
    "il17": (640, 6, 8, 4),
    "il23": (1950, 8, 2, 12),
}
SEQUENCES = [
    "TNF-IL12-IL23",
    "TNF-IL17-IL23",
    "TNF-IL23-IL17",
    "IL12-TNF-IL23",
    "IL12-IL17-IL23",
    "IL12-IL23-IL17",
    "IL17-TNF-IL23",
    "IL17-IL12-IL23",
    "IL17-IL23-IL12",
    "IL23-TNF-IL17",
    "IL23-IL12-IL17",
    "IL23-IL17-IL12",
]


@in_chunks(1024)
def sequences(p):
    """Mortality is the same in every state, so the cohort is followed without it, and weighted by survival.
    Responders to a drug all discontinue alike, so they are one state with a mean utility. Arrays are (times, draws)."""
    n, cycles, step = len(p["smr"]), 1435, 2 / YEAR
    t = np.arange(cycles + 1) * step
    alive = np.ones((cycles + 1, n))
    alive[1:] = np.exp(-np.cumsum(death_rate(p["p_female"], 45 + t[:-1]).T * (p["smr"] * step), axis=0))
    worth = alive * (1.035**-t)[:, None]

    def half_cycle(by_cycle):
        """Discounted years for someone in a state at each time, half from the cycle before and half from the next."""
        weight = np.zeros((cycles + 1, n))
        weight[:-1] += by_cycle
        weight[1:] += by_cycle
        return weight * worth * (step / 2)

    years, quality = half_cycle(1), half_cycle(ageing(p["p_female"], 45 + t[:-1]).T)
    arrival = alive * np.r_[1, 1.035 ** -(t[1:] - step / 2)][:, None]  # One-off costs fall in the middle of the cycle.
    life_years = (alive[1:] + alive[:-1]).sum(axis=0) * step / 2

    def dot(a, b):
        return np.einsum("td,td->d", a, b)

    def gain_of(drug):
        """Among all who take it, from those with at least PASI 75."""
        r75, r90, r100 = (p[f"response.{drug}_{level}"] for level in (75, 90, 100))
        return (r75 - r90) * p["gain_75"] + (r90 - r100) * p["gain_90"] + r100 * p["gain_100"]

    support_utility = p["u_baseline"] + (1 - p["response.support_75"]) * p["gain_none"] + gain_of("support")
    results = {}
    for name in SEQUENCES:
        r = dict.fromkeys(("acquisition", "monitoring", "adverse_events", "qaly"), 0)
        starting = np.zeros((cycles + 1, n))
        starting[0] = 1
        for line, drug in enumerate(name.lower().split("-")):
            price, length, doses, gap = BIOLOGICS[drug]
            respond = p[f"response.{drug}_75"] * p["later_line"] ** line
            stay = (1 - p[f"stop_{drug}"]) ** step
            induction, maintenance, leaving = np.empty_like(starting), np.zeros_like(starting), np.zeros_like(starting)
            induction[0] = starting[0]
            for k in range(1, cycles + 1):
                assessed = starting[k - length] if k >= length else 0
                induction[k] = induction[k - 1] + starting[k] - assessed
                maintenance[k] = maintenance[k - 1] * stay + assessed * respond
                leaving[k] = maintenance[k - 1] + assessed - maintenance[k]
            starts, maintained = dot(starting, arrival), dot(maintenance, years)
            r["acquisition"] += price * (starts * doses + maintained * YEAR / gap)
            r["monitoring"] += starts * p["c_start"] + maintained * p["c_monitoring"]
            r["adverse_events"] += (dot(induction, years) + maintained) * p[f"infections_{drug}"] * p["c_infection"]
            r["qaly"] += dot(induction, quality) * (p["u_baseline"] + p["gain_none"])
            r["qaly"] += dot(maintenance, quality) * (p["u_baseline"] + gain_of(drug) / p[f"response.{drug}_75"])
            starting = leaving
        support = np.cumsum(starting, axis=0)
        r["support"] = dot(support, years) * p["c_support"]
        r["qaly"] += dot(support, quality) * support_utility
        r["cost"] = r["acquisition"] + r["monitoring"] + r["adverse_events"] + r["support"]
        r["life_years"] = life_years
        results[name] = r
    return results


STUDIES = {"oncology": oncology, "multiple_sclerosis": multiple_sclerosis, "sequences": sequences}
