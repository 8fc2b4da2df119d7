# A starter study with invented numbers. Lines after # are comments.
# Change it, then: psa check FILE, psa evaluate FILE, psa run FILE.
format: 1
title: Preventing a fracture
currency: GBP

# A bare number is fixed. A distribution is sampled.
parameters:
  r_fracture: {dist: gamma, mean: 0.04, se: 0.006, label: Yearly rate of fracture, source: Your registry}
  hr_drug: {dist: lognormal, median: 0.6, ci: [0.45, 0.8], label: Hazard ratio with the drug}
  p_fatal: {dist: beta, events: 20, n: 200, label: Share of fractures that are fatal}
  c_drug: 1100
  c_fracture: {dist: gamma, mean: 14000, se: 2000, label: Cost of a fracture}
  u_after: {dist: beta, mean: 0.65, se: 0.04, label: Utility after a fracture}

define:
  c_treatment: 0

outcomes:
  cost: {discount: 3.5%}  # A year.
  qaly: {discount: 3.5%}

strategies:
  No drug: {to: Bones}
  Drug: {to: Bones, set: {r_fracture: r_fracture * hr_drug, c_treatment: c_drug}}

models:
  Bones:
    type: stochastic_tree  # Time is continuous: there are no cycles.
    start: Well
    mortality: {stages: 2, rate: 0.13, to: Dead}  # Death from other causes, at a risk that rises with age.
    states:
      Well:
        reward: {cost: c_treatment, qaly: 0.82}  # A year.
        rates: {Fracture: r_fracture}
      Frail:
        reward: {cost: 1200, qaly: u_after}
      Dead: {}
    events:  # An event takes no time.
      Fracture:
        next:
          Dead: {p: p_fatal, toll: {cost: c_fracture}}
          Frail: {p: rest, toll: {cost: c_fracture}}

analysis:
  threshold: 30000  # Willingness to pay for a QALY.
  draws: 10000
  seed: 1
