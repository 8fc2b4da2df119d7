title: Sequences of biologics for plaque psoriasis (illustrative)
description: >-
  Illustrative: every input is invented. Twelve sequences of three out of four drugs, then supportive care. Each line
  begins with an induction; responders stay on the drug until they discontinue. Two-weekly cycles, to age 100.
reference_case: nice-2026
perspective: NHS and personal social services
time_unit: week
lists: {drug: [TNF, IL12, IL17, IL23], drug_1: drug, drug_2: drug, drug_3: drug, line: 1 to 3, level: [75, 90, 100]}

parameters:
  age_at_start: {value: 45, label: Age at the start}
  p_female: {dist: beta, events: 412, n: 1248, label: Share of women}
  smr: {dist: lognormal, median: 1.42, ci: [1.25, 1.613], label: Mortality ratio in severe psoriasis}
  response: {dist: empirical, file: psoriasis_response.csv, label: "Shares with at least PASI 75, 90 and 100"}
  later_line: {dist: beta, mean: 0.9, se: 0.04, label: Share of response kept after each failed biologic}
  u_baseline: {dist: beta, mean: 0.64, se: 0.012, label: Utility at baseline}
  gain_none: {dist: beta, mean: 0.06, se: 0.012, label: Utility gained below PASI 75}
  gain_<level>: {dist: beta, mean: [0.19, 0.23, 0.26], se: [0.014, 0.013, 0.015], label: Utility gain at PASI <level>}
  c_start: {dist: gamma, mean: 520, se: 104, label: Visits and tests during an induction}
  c_monitoring: {dist: gamma, mean: 430, se: 86, label: Yearly monitoring}
  c_infection: {dist: gamma, mean: 3350, se: 670, label: Cost of a serious infection}
  c_support: {dist: gamma, mean: 7400, se: 1480, label: Yearly cost of supportive care}
  price_<drug>: {value: [158, 1720, 640, 1950], range: [[111, 205], [1204, 2236], [448, 832], [1365, 2535]],
    label: "<drug>: price of a dose"}
  stop_<drug>: {dist: beta, events: [74, 49, 58, 33], n: [370, 350, 340, 330], label: "<drug>: yearly discontinuation"}
  infections_<drug>: {dist: gamma, mean: [0.021, 0.014, 0.019, 0.012], se: 25% of mean, label: "<drug>: infections"}

tables:
  life_table: {file: invented_life_table.csv, index: Age, value: Total, source: Invented}

define:
  age: age_at_start + time / year
  p_die: rate_to_prob(smr * (p_female * life_table(age, "Female") + (1 - p_female) * life_table(age, "Male")) / year)
  norm(age): 0.9508566 + 0.0212126 * (1 - p_female) - 0.0002587 * age - 0.0000332 * age^2   # Ara and Brazier, 2010
  utility(gain): (u_baseline + gain) * (norm(age) / norm(age_at_start))
  induction_weeks_<drug>: [16, 16, 12, 16]
  induction_doses_<drug>: [10, 2, 8, 2]
  weeks_apart_<drug>: [2, 12, 4, 12]
  infection_cost: infections_<drug> * c_infection / year
  exactly: response.<drug>_<level> - (response.<drug>_<level + 1> if level < 100 else 0)
  on_support: response.support_<level> - (response.support_<level + 1> if level < 100 else 0)
  gain_support: (1 - response.support_75) * gain_none + sum(on_support * gain_<level> for level)

outcomes:
  acquisition: {label: Drug acquisition}
  monitoring: {label: Monitoring}
  adverse_events: {label: Adverse events}
  support: {label: Supportive care}
  cost: {sum: [acquisition, monitoring, adverse_events, support]}
  qaly: {per: year}
  life_years: {per: year, label: Life years (undiscounted)}

strategies:
  <drug_1>-<drug_2>-<drug_3>:   # The third is the last of the list that is left.
    only: drug_1 != drug_2 and drug_3 == max(drug for drug if drug != drug_1 and drug != drug_2)
    to: Psoriasis

models:
  Psoriasis:
    type: markov
    cycle: 2 weeks
    horizon: (100 - age_at_start) * year
    start: Induction 1
    events:
      Fails <line>: {next: Induction <line + 1>}
      Fails 3: {next: Supportive care}
    states:
      Induction <line>:
        set: {drug: drug_<line>, assessed: state_time + cycle_length >= induction_weeks_<drug>}
        entry: {acquisition: induction_doses_<drug> * price_<drug>, monitoring: c_start}
        reward: {adverse_events: infection_cost, qaly: utility(gain_none), life_years: 1}
        next: {Dead: p_die, Alive: {p: rest, next: {stay: rest, Assessed: {p: assessed, next: {
          PASI <level> on <line>: later_line^(line - 1) * exactly, Fails <line>: rest}}}}}
      PASI <level> on <line>:
        set: {drug: drug_<line>}
        reward: {acquisition: price_<drug> / weeks_apart_<drug>, monitoring: c_monitoring / year,
          adverse_events: infection_cost, qaly: utility(gain_<level>), life_years: 1}
        next: {Dead: p_die, Alive: {p: rest, next: {Fails <line>: "rescale_prob(stop_<drug>, year)", stay: rest}}}
      Supportive care:
        reward: {support: c_support / year, qaly: utility(gain_support), life_years: 1}
        next: {Dead: p_die, stay: rest}
      Dead: {}

analysis:
  intervention: IL23-IL17-IL12
  draws: 5000
  scenarios:
    No loss of response in later lines: {parameters: {later_line: 1}}
    The same discontinuation for all drugs: {parameters: {stop_<drug>: 0.2}}
    Horizon of 10 years: {models: {Psoriasis: {horizon: 10 years}}}
