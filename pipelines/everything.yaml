extends: ../configs/sick_sicker.yaml
title: Sick-Sicker
description: Every analysis at once. The scenarios, the subgroups, the population and the budget are invented.

parameters:
  c_b: {dist: gamma, shape: 86.2, scale: 150.8, value: 13000, range: [8000, 22000], label: Yearly cost of B,
    unit: USD, group: Prices, source: Alarid-Escudero 2023}

measures:
  Prevalence: share("Sick", "Sicker") / alive

analysis:
  sampler: sobol
  draws: 4096
  precision: {net_benefit: 10, acceptability: 0.005}
  two_way: [[c_b, hr_b], [c_a, u_sick_on_a]]
  scenarios:
    No discounting:
      outcomes: {cost: {discount: 0}, qaly: {discount: 0}}
    Twenty years:
      models: {Disease: {horizon: 20 years}}
    B at half price:
      parameters: {c_b: 6500}
  subgroups:
    Slow onset:
      weight: 0.7
      parameters: {r_onset: {dist: gamma, mean: 0.1, se: 0.02}}
    Fast onset:
      weight: 0.3
      parameters: {r_onset: {dist: gamma, mean: 0.27, se: 0.05}}
  global: {method: sobol, samples: 1024}
  evppi: true
  population: {per_year: 5000, years: 10, discount: 3%}
  budget: {years: 5, new_patients: 5000, without: {Usual care: 1}, with: {B: [0.1, 0.3, 0.5, 0.5, 0.5], Usual care: rest}}
