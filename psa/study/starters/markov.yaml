# A starter study with invented numbers. Lines after # are comments.
# Change it, then: psa check FILE, psa evaluate FILE, psa run FILE.
format: 1
title: A drug that slows a disease
currency: GBP

# A bare number is fixed. A distribution is sampled.
parameters:
  start_age: 60
  r_progress: {dist: gamma, mean: 0.12, se: 0.015, label: Yearly rate of progression, source: Your registry}
  hr_drug: {dist: lognormal, median: 0.7, ci: [0.56, 0.87], label: Hazard ratio with the drug}
  hr_severe: {dist: lognormal, median: 3, ci: [2.2, 4.1], label: Hazard ratio of death when severe}
  c_drug: {value: 2600, range: [2000, 3200], label: Yearly price}  # Fixed, but shown in the tornado.
  c_severe: {dist: gamma, mean: 6000, se: 900, label: Yearly cost when severe}
  u_mild: {dist: beta, mean: 0.8, se: 0.02, label: Utility when mild}
  u_severe: {dist: beta, mean: 0.55, se: 0.04, label: Utility when severe}

# Named formulas.
define:
  age: start_age + mid_time
  r_death: 0.008 * exp(0.09 * (age - 60))  # Or read a life table: see 'tables' in the manual.
  c_treatment: 0

outcomes:
  cost: {discount: 3.5%}  # A year.
  qaly: {discount: 3.5%}

strategies:
  Usual care: {to: Disease}
  Drug:
    to: Disease
    set: {r_progress: r_progress * hr_drug, c_treatment: c_drug}  # What this strategy changes.

models:
  Disease:
    type: markov
    cycle: 1 year
    horizon: 45 years
    start: Mild
    states:
      Mild:
        reward: {cost: c_treatment, qaly: u_mild}  # A year.
        rates: {Severe: r_progress, Dead: r_death}  # For probabilities: next: {Severe: 0.1, stay: rest}
      Severe:
        entry: {cost: 1500}  # Once, on arriving.
        reward: {cost: c_severe, qaly: u_severe}
        rates: {Dead: r_death * hr_severe}
      Dead: {}

analysis:
  threshold: 30000  # Willingness to pay for a QALY.
  draws: 10000
  seed: 1
