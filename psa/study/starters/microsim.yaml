# A starter study with invented numbers. Lines after # are comments.
# Change it, then: psa check FILE, psa evaluate FILE, psa run FILE.
format: 1
title: Preventing repeated attacks
currency: GBP

# A bare number is fixed. A distribution is sampled.
parameters:
  r_attack: {dist: gamma, mean: 0.08, se: 0.01, label: Yearly rate of a first attack, source: Your registry}
  hr_drug: {dist: lognormal, median: 0.7, ci: [0.56, 0.87], label: Hazard ratio with the drug}
  c_drug: 900
  c_attack: {dist: gamma, mean: 7000, se: 1000, label: Cost of an attack}

define:
  r_death: 0.008 * exp(0.09 * (age + mid_time - 60)) * (1 + 0.3 * attacks)
  c_treatment: 0

outcomes:
  cost: {discount: 3.5%}  # A year.
  qaly: {discount: 3.5%}

strategies:
  Usual care: {to: Disease}
  Drug: {to: Disease, set: {r_attack: r_attack * hr_drug, c_treatment: c_drug}}

models:
  Disease:
    type: markov  # It reads a patient's history, so patients are simulated one by one.
    patients:  # Drawn for each patient.
      age: {dist: normal, mean: 65, se: 7, bounds: [45, 85]}
    trackers: {attacks: 0}  # Each patient's own count, and where it starts.
    horizon: lifetime
    start: Alive
    states:
      Alive:
        reward: {cost: c_treatment, qaly: 0.82 * 0.93^attacks}  # A year.
        rates:
          Attack: {rate: r_attack * (1 + 0.5 * attacks), to: stay, toll: {cost: c_attack}, track: {attacks: attacks + 1}}
          Dead: r_death
      Dead: {}

analysis:
  threshold: 30000  # Willingness to pay for a QALY.
  draws: 200
  seed: 1
  patients: 2000  # In each draw.
