# A starter study with invented numbers. Lines after # are comments.
# Change it, then: psa check FILE, psa evaluate FILE, psa run FILE.
format: 1
title: A new cancer drug
currency: GBP

# Give the parameters of curves that you have fitted elsewhere. Times are in years.
parameters:
  pfs_scale: {dist: lognormal, median: 0.9, ci: [0.8, 1.01], label: Scale of progression-free survival}
  os_scale: {dist: lognormal, median: 2.6, ci: [2.3, 2.94], label: Scale of overall survival}
  hr_pfs_trial: {dist: lognormal, median: 0.6, ci: [0.48, 0.75], label: Hazard ratio of progression, source: Your trial}
  hr_os_trial: {dist: lognormal, median: 0.75, ci: [0.6, 0.94], label: Hazard ratio of death}
  c_old: 6000
  c_new: {value: 13000, range: [10000, 16000], label: Yearly price}
  u_stable: {dist: beta, mean: 0.76, se: 0.02, label: Utility before progression}
  u_progressed: {dist: beta, mean: 0.6, se: 0.04, label: Utility after progression}

curves:
  pfs: {dist: weibull, shape: 1.2, scale: pfs_scale, hr: hr_pfs}
  os: {dist: weibull, shape: 1.2, scale: os_scale, hr: {0: hr_os, 5 years: 1}}  # The effect ends after 5 years.

outcomes:
  cost: {discount: 3.5%}  # A year.
  qaly: {discount: 3.5%}

strategies:
  Old drug: {to: Cancer, set: {hr_pfs: 1, hr_os: 1, c_drug: c_old}}
  New drug: {to: Cancer, set: {hr_pfs: hr_pfs_trial, hr_os: hr_os_trial, c_drug: c_new}}

models:
  Cancer:
    type: partitioned_survival
    cycle: 1 month
    horizon: 20 years
    states:  # In order. 'survival' is the share in this state or an earlier one.
      Stable: {survival: pfs(time), reward: {cost: c_drug, qaly: u_stable}}
      Progressed: {survival: os(time), reward: {cost: 5000, qaly: u_progressed}}
      Dead: {entry: {cost: 4000}}

analysis:
  threshold: 30000  # Willingness to pay for a QALY.
  draws: 10000
  seed: 1
