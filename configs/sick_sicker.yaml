title: Treating the Sick-Sicker disease with A, B or both
description: |
  A cohort of healthy 25-year-olds is followed to the age of 100. They are at risk of a hypothetical disease with two
  stages. The sick may recover, but the sicker cannot, and both die sooner than the healthy.

  Treatment A improves the quality of life of the sick. Treatment B slows their progression. Is either worth its cost,
  alone or together (AB), against usual care? There is no one intervention, so all four are compared.

  The model and its inputs are those of Alarid-Escudero and others, "An introductory tutorial on cohort
  state-transition models in R using a cost-effectiveness analysis example", Medical Decision Making 2023;43:3.
  This study counts with the half-cycle correction, so its totals differ a little from theirs.
currency: USD
assumptions:
  The sicker are treated too, though they gain nothing: The two stages cannot be told apart.
  Rates do not change with age or with time in a state: The published model keeps them constant.
  Nothing is counted past the age of 100: That is the published horizon. With constant mortality, about half outlive it.
  Only those who survive a year can fall sick, recover or progress in it: As in the published model.

parameters:
  r_die: {dist: gamma, shape: 20, rate: 10000, label: Mortality rate when healthy,
    unit: per year, group: Natural history, source: Alarid-Escudero 2023}
  r_onset: {dist: gamma, shape: 30, rate: 200, label: Rate of falling sick,
    unit: per year, group: Natural history, source: Alarid-Escudero 2023}
  r_recover: {dist: gamma, shape: 60, rate: 120, label: Rate of recovery,
    unit: per year, group: Natural history, source: Alarid-Escudero 2023}
  r_progress: {dist: gamma, shape: 84, rate: 800, label: Rate of becoming sicker,
    unit: per year, group: Natural history, source: Alarid-Escudero 2023}
  hr_sick: {dist: lognormal, meanlog: 1.0986123, sdlog: 0.01, value: 3, label: Mortality ratio when sick,
    unit: hazard ratio, group: Natural history, source: Alarid-Escudero 2023}
  hr_sicker: {dist: lognormal, meanlog: 2.3025851, sdlog: 0.02, value: 10, label: Mortality ratio when sicker,
    unit: hazard ratio, group: Natural history, source: Alarid-Escudero 2023}
  hr_b: {dist: lognormal, meanlog: -0.5108256, sdlog: 0.02, value: 0.6, label: Effect of B on progression,
    unit: hazard ratio, group: Treatment effects, source: Alarid-Escudero 2023}
  c_healthy: {dist: gamma, shape: 100, scale: 20, label: Yearly cost when healthy,
    unit: USD, group: Costs of care, source: Alarid-Escudero 2023}
  c_sick: {dist: gamma, shape: 177.8, scale: 22.5, value: 4000, label: Yearly cost when sick,
    unit: USD, group: Costs of care, source: Alarid-Escudero 2023}
  c_sicker: {dist: gamma, shape: 225, scale: 66.7, value: 15000, label: Yearly cost when sicker,
    unit: USD, group: Costs of care, source: Alarid-Escudero 2023}
  c_a: {dist: gamma, shape: 73.5, scale: 163.3, value: 12000, label: Yearly cost of A,
    unit: USD, group: Prices, source: Alarid-Escudero 2023}
  c_b: {dist: gamma, shape: 86.2, scale: 150.8, value: 13000, label: Yearly cost of B,
    unit: USD, group: Prices, source: Alarid-Escudero 2023}
  u_healthy: {dist: beta, alpha: 200, beta: 3, value: 1, range: [0.96, 1], label: Utility when healthy,
    group: Utilities, source: Alarid-Escudero 2023}
  u_sick: {dist: beta, alpha: 130, beta: 45, value: 0.75, label: Utility when sick,
    group: Utilities, source: Alarid-Escudero 2023}
  u_sicker: {dist: beta, alpha: 230, beta: 230, label: Utility when sicker,
    group: Utilities, source: Alarid-Escudero 2023}
  u_sick_on_a: {dist: beta, alpha: 300, beta: 15, value: 0.95, label: Utility when sick on A,
    group: Treatment effects, source: Alarid-Escudero 2023}

define:
  c_drugs: 0
  hr_progress: 1
  hr_death: 1
  p_die: rate_to_prob(r_die * hr_death)
  p_progress: rate_to_prob(r_progress * hr_progress)

outcomes:
  cost: {discount: 3%}
  qaly: {discount: 3%}

strategies:
  Usual care: {to: Disease}
  A: {to: Disease, set: {c_drugs: c_a, u_sick: u_sick_on_a}}
  B: {to: Disease, set: {c_drugs: c_b, hr_progress: hr_b}}
  AB: {to: Disease, set: {c_drugs: c_a + c_b, u_sick: u_sick_on_a, hr_progress: hr_b}}

models:
  Disease:
    type: markov
    horizon: 75 years
    start: Healthy
    states:
      Healthy:
        reward: {cost: c_healthy, qaly: u_healthy}
        next:
          Dead: p_die
          Survive: {p: rest, next: {Sick: rate_to_prob(r_onset), stay: rest}}
      Sick:
        set: {hr_death: hr_sick}
        reward: {cost: c_sick + c_drugs, qaly: u_sick}
        next:
          Dead: p_die
          Survive: {p: rest, next: {Healthy: rate_to_prob(r_recover), Sicker: p_progress, stay: rest}}
      Sicker:
        set: {hr_death: hr_sicker}
        reward: {cost: c_sicker + c_drugs, qaly: u_sicker}
        next: {Dead: p_die, stay: rest}
      Dead: {}

analysis:
  draws: 10000
  threshold: 100000
  thresholds: {from: 0, to: 200000, step: 5000}
