# A starter study with invented numbers. Lines after # are comments.
# Change it, then: psa check FILE, psa evaluate FILE, psa run FILE.
format: 1
title: An implant that lasts longer
currency: GBP

# A bare number is fixed. A distribution is sampled.
parameters:
  life_of_implant: {dist: lognormal, median: 16, ci: [13, 19.7], label: Scale of time to failure, source: Your registry}
  hr_new: {dist: lognormal, median: 0.6, ci: [0.45, 0.8], label: Hazard ratio of failure}
  c_revision: {dist: gamma, mean: 15000, se: 2000, label: Cost of a revision}
  u_failed: {dist: beta, mean: 0.45, se: 0.05, label: Utility while waiting}

curves:
  failure: {dist: weibull, shape: 1.6, scale: life_of_implant, hr: hr_implant}
  life: {dist: gompertz, shape: 0.09, rate: 0.012}

outcomes:
  cost: {discount: 3.5%}  # A year.
  qaly: {discount: 3.5%}

strategies:
  Standard: {to: Joint, toll: {cost: 6000}, set: {hr_implant: 1}}
  New: {to: Joint, toll: {cost: 11000}, set: {hr_implant: hr_new}}

models:
  Joint:
    type: stochastic_tree
    trackers: {revisions: 0}
    start: Working
    states:
      Working:
        reward: {qaly: 0.8}  # A year.
        after:  # Each branch has a time, and the earliest happens.
          Failed: {curve: failure}  # From entering this state.
          Dead: {curve: life, clock: model}  # From the model's start.
      Failed:
        reward: {qaly: u_failed}
        after:
          Working: {wait: 6 months, toll: {cost: c_revision}, track: {revisions: revisions + 1}}
          Dead: {curve: life, clock: model}
      Dead: {}

analysis:
  threshold: 30000  # Willingness to pay for a QALY.
  draws: 200
  seed: 1
  patients: 2000  # In each draw.
