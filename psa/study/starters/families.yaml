# A starter study with invented numbers. Lines after # are comments.
# Change it, then: psa check FILE, psa evaluate FILE, psa run FILE.
format: 1
title: Three drugs for a disease in stages
currency: GBP

# Wherever a name has <list> in it, there is one for each member. Add a member here, and psa asks for its numbers.
lists:
  arm: {usual: Usual care, tablet: Tablet, infusion: Infusion}  # A name for formulas, and a label.
  event: [Rash, Infection]
  stage: 1 to 3
  new: stage  # A second name for the same list: the stage that someone moves to.

parameters:
  u_<stage>: {dist: beta, mean: [0.85, 0.7, 0.45], se: 0.03, label: Utility in stage <stage>}  # In the list's order.
  c_<stage>: {dist: gamma, mean: [400, 1500, 6000], se: 20% of mean, label: Yearly cost in stage <stage>}
  p_die_<stage>: [0.02, 0.04, 0.15]
  moves_<stage>.<new>:  # A year's transitions: a row of counts for each stage.
    dist: dirichlet
    counts: [[160, 34, 6], [12, 110, 28], [0, 5, 75]]
    # From a sheet, with stages down its first column and across its top: {grid: moves.csv, counts: <new>, dist: ...}
  rr_<arm>:  # By name.
    usual: 1
    tablet: {dist: lognormal, median: 0.75, ci: [0.6, 0.94], label: "Risk ratio of worsening, tablet"}
    infusion: {dist: lognormal, median: 0.55, ci: [0.42, 0.72], label: "Risk ratio of worsening, infusion"}
  price_<arm>: {usual: 0, tablet: 1400, infusion: 4200}
  p_<event>_<arm>: {dist: beta, events: [[2, 14, 9], [3, 5, 21]], n: 200, label: "<event>, <arm>"}  # By event.
  c_<event>: {dist: gamma, mean: {Rash: 150, Infection: 2400}, se: 20% of mean, label: Cost of <event>}

outcomes:
  cost: {discount: 3.5%}
  qaly: {discount: 3.5%}

strategies:
  <arm>:  # One strategy for each arm, which then holds in the model.
    to: Disease
    toll: {cost: sum(p_<event>_<arm> * c_<event> for event)}

models:
  Disease:
    type: markov
    horizon: 80 years
    start: Stage 1
    states:
      Stage <stage>:
        reward: {cost: c_<stage> + price_<arm>, qaly: u_<stage>}
        next:
          Dead: p_die_<stage>
          Alive:
            p: rest
            next:
              Stage <new>: moves_<stage>.<new> * (rr_<arm> if new > stage else 1)
              Stage <stage>: rest  # In place of that member of the line above.
      Dead: {}

analysis:
  threshold: 30000
  draws: 10000
  seed: 1
