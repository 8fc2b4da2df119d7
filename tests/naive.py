"""The format's arithmetic in plain loops over a study dict, sharing no code with psa. Formulas are Python."""

import math
from collections import defaultdict

import numpy as np
from scipy.integrate import solve_ivp

FUNCTIONS = {"exp": math.exp, "min": min, "max": max, "mod": lambda a, b: a % b}


def read(formula, names):
    return eval(str(formula), {**FUNCTIONS, **names})


def amount(entry, key, outcome, names):
    return read(entry.get(key, {}).get(outcome, 0), names)


def discount(rates, years):
    steps = sorted(rates.items()) if isinstance(rates, dict) else [(0, rates)]
    ends = [start for start, _ in steps[1:]] + [math.inf]
    return math.prod(
        (1 + rate) ** -max(min(years, end) - start, 0) for (start, rate), end in zip(steps, ends, strict=True)
    )


def paths(model, node, state, outcome, names, key="p"):
    """Weight, toll, destination and whether it counts as staying, for each way through a chance node."""
    branches = {name: each if isinstance(each, dict) else {key: each} for name, each in node.items()}
    stated = sum(read(each[key], names) for each in branches.values() if each[key] != "rest")
    for name, branch in branches.items():
        weight = 1 - stated if branch[key] == "rest" else read(branch[key], names)
        toll, to = amount(branch, "toll", outcome, names), branch.get("to", name)
        inner = branch.get("next") or model.get("events", {}).get(to, {}).get("next")
        if inner:
            for p, more, end, stays in paths(model, inner, state, outcome, names):
                yield weight * p, toll + more, end, stays
        else:
            to = state if to == "stay" else to
            yield weight, toll, to, to == state and not branch.get("reset")


def one_cycle(model, state, outcome, names):
    entry = model["states"][state]
    if "next" in entry:
        return list(paths(model, entry["next"], state, outcome, names))
    ways = list(paths(model, entry.get("rates", {}), state, outcome, names, "rate"))
    total = sum(way[0] for way in ways)
    stay = math.exp(-total * names["cycle_length"])
    return [((1 - stay) * rate / total, *rest) for rate, *rest in ways if rate] + [(stay, 0, state, True)]


def markov(model, outcome, rates, parameters, delay=0):
    return list(markov_steps(model, outcome, rates, parameters, delay))[-1][1]


def markov_steps(model, outcome, rates, parameters, delay=0):
    """The people in each state and the total so far: at the start, and after each cycle."""

    def by_state(people):
        return {name: sum(x for (state, _), x in people.items() if state == name) for name in model["states"]}

    length, states, rule = model.get("cycle", 1), model["states"], model.get("counting", "half_cycle")
    cycles = math.ceil(read(model["horizon"], parameters) / length - 1e-9) if "horizon" in model else math.inf
    moment = {"start": 0, "end": 1}.get(model.get("tolls_at", rule), 0.5)

    def names(k, spent=0):
        clocks = {"cycle": k, "cycle_length": length, "time": k * length, "mid_time": (k + 0.5) * length}
        return {**parameters, **clocks, "state_time": spent * length, "delayed": delay}

    def d(k):
        return discount(rates, delay + k * length)

    people, total, k = defaultdict(float), 0.0, 0
    for p, toll, to, _ in paths(model, model["start"], None, outcome, names(0)):
        people[to, 0] += p * model.get("size", 1)
        paid = toll + amount(states[to], "entry", outcome, names(0)) + amount(states[to], "initial", outcome, names(0))
        total += p * model.get("size", 1) * paid * d(0)
    while k < cycles:
        yield by_state(people), total
        for state, formula in model.get("inflow", {}).items():
            people[state, 0] += (joining := read(formula, names(k)) * length)
            total += joining * amount(states[state], "entry", outcome, names(k)) * d(k)
        after = defaultdict(float)
        for (state, spent), x in people.items():
            for p, toll, to, stays in one_cycle(model, state, outcome, names(k, spent)):
                after[to, spent + 1 if stays and "state_time" in str(states[to]) else 0] += x * p
                total += x * p * (toll + (not stays) * amount(states[to], "entry", outcome, names(k))) * d(k + moment)
        alive = sum(x for (state, _), x in after.items() if {"next", "rates"} & set(states[state]))
        if "horizon" not in model and alive < model.get("stop_below", 1e-12) * model.get("size", 1):
            cycles = k + 1
        simpson = 2 / 3 if k % 2 else 1 / 2 if k == cycles - 1 else 1 / 3
        a = {"half_cycle": 1 / 2, "start": 1, "end": 0, "simpson": simpson}[rule]
        for weight, counted in ((a * d(k), people), ((1 - a) * d(k + 1), after)):
            for (state, spent), x in counted.items():
                total += length * weight * x * amount(states[state], "reward", outcome, names(k, spent))
        people, k = after, k + 1
    total += d(k) * sum(x * amount(states[s], "final", outcome, names(k, n)) for (s, n), x in people.items())
    yield by_state(people), total


def stochastic_tree(model, outcome, rates, parameters, delay=0):
    return stochastic_tree_at(model, outcome, rates, parameters, delay, [model.get("horizon", 300)])[1][-1]


def stochastic_tree_at(model, outcome, rates, parameters, delay, times):
    """The people by state and the totals, at times since the start: Kolmogorov's forward equations, integrated."""
    states, erlang = model["states"], model.get("mortality", {"stages": 1, "rate": 0, "to": "Dead"})
    places = [(state, stage) for state in states for stage in range(erlang["stages"])]
    flows, earning = np.zeros((len(places), len(places))), np.zeros(len(places))

    def entry(state):
        return amount(states[state], "entry", outcome, parameters)

    for i, (state, stage) in enumerate(places):
        earning[i] = amount(states[state], "reward", outcome, parameters)
        ways = paths(model, states[state].get("rates", {}), state, outcome, parameters, "rate")
        moves = [(rate, toll + (not stays) * entry(to), (to, stage)) for rate, toll, to, stays in ways]
        if state != erlang["to"] and {"reward", "rates"} & set(states[state]):
            last = stage + 1 == erlang["stages"]
            moves.append(
                (erlang["rate"], last * entry(erlang["to"]), (erlang["to"], 0) if last else (state, stage + 1))
            )
        for rate, toll, place in moves:
            flows[i, places.index(place)] += rate
            flows[i, i] -= rate
            earning[i] += rate * toll
    start = np.zeros(len(places) + 1)
    for p, toll, to, _ in paths(model, model["start"], None, outcome, parameters):
        start[places.index((to, 0))] += p
        start[-1] += p * (toll + entry(to)) * discount(rates, delay)

    def change(t, y):
        return [*(y[:-1] @ flows), y[:-1] @ earning * discount(rates, delay + t)]

    *people, totals = solve_ivp(change, (0, times[-1]), start, "DOP853", times, rtol=1e-12, atol=1e-13).y
    return {name: sum(x for (s, _), x in zip(places, people, strict=True) if s == name) for name in states}, totals
