title: Sequences of biologics for plaque psoriasis (illustrative)
description: >-
  Illustrative: every input is invented, but the size and kind are those of a company's submission to NICE.
  Twelve sequences of three out of four drugs, then supportive care. Each line begins with an induction of 12 or 16 weeks;
  responders stay on the drug until they discontinue. Two-weekly cycles over a lifetime, taken as to age 100.
reference_case: nice-2026
time_unit: week

parameters:
  age_at_start: 45
  p_female: {dist: beta, events: 412, n: 1248, label: Share of women}
  smr: {dist: lognormal, median: 1.42, ci: [1.25, 1.613], label: Mortality ratio in severe psoriasis}
  response: {dist: empirical, file: sequences_response.csv, label: "Shares with at least PASI 75, 90 and 100", source: Posterior draws of a network meta-analysis}
  later_line: {dist: beta, mean: 0.9, se: 0.04, label: Share of response kept after each failed biologic}
  u_baseline: {dist: beta, mean: 0.64, se: 0.012, label: Utility at baseline}
  gain_none: {dist: beta, mean: 0.06, se: 0.012, label: Utility gained below PASI 75}
  gain_75: {dist: beta, mean: 0.19, se: 0.014, label: Utility gained at PASI 75}
  gain_90: {dist: beta, mean: 0.23, se: 0.013, label: Utility gained at PASI 90}
  gain_100: {dist: beta, mean: 0.26, se: 0.015, label: Utility gained at PASI 100}
  c_start: {dist: gamma, mean: 520, se: 104, label: Visits and tests during an induction}
  c_monitoring: {dist: gamma, mean: 430, se: 86, label: Yearly monitoring}
  c_infection: {dist: gamma, mean: 3350, se: 670, label: Cost of a serious infection}
  c_support: {dist: gamma, mean: 7400, se: 1480, label: Yearly cost of supportive care}
  price_tnf: {value: 158, range: [111, 205], label: "TNF: price of a dose"}
  stop_tnf: {dist: beta, events: 74, n: 370, label: "TNF: yearly discontinuation"}
  infections_tnf: {dist: gamma, mean: 0.021, se: 0.00525, label: "TNF: serious infections a year"}
  price_il12: {value: 1720, range: [1204, 2236], label: "IL12: price of a dose"}
  stop_il12: {dist: beta, events: 49, n: 350, label: "IL12: yearly discontinuation"}
  infections_il12: {dist: gamma, mean: 0.014, se: 0.0035, label: "IL12: serious infections a year"}
  price_il17: {value: 640, range: [448, 832], label: "IL17: price of a dose"}
  stop_il17: {dist: beta, events: 58, n: 340, label: "IL17: yearly discontinuation"}
  infections_il17: {dist: gamma, mean: 0.019, se: 0.00475, label: "IL17: serious infections a year"}
  price_il23: {value: 1950, range: [1365, 2535], label: "IL23: price of a dose"}
  stop_il23: {dist: beta, events: 33, n: 330, label: "IL23: yearly discontinuation"}
  infections_il23: {dist: gamma, mean: 0.012, se: 0.003, label: "IL23: serious infections a year"}

tables:
  life_table: {file: invented_life_table.csv, index: Age, value: Total}

define:
  age: age_at_start + time / year
  p_die: rate_to_prob(smr * (p_female * life_table(age, "Female") + (1 - p_female) * life_table(age, "Male")) / year)
  norm_at_start: 0.9508566 + 0.0212126 * (1 - p_female) - 0.0002587 * age_at_start - 0.0000332 * age_at_start^2   # Ara and Brazier, 2010
  ageing: (0.9508566 + 0.0212126 * (1 - p_female) - 0.0002587 * age - 0.0000332 * age^2) / norm_at_start
  gain: gain_none
  utility: (u_baseline + gain) * ageing

  # Drugs go by number: 1 is TNF, 2 is IL12, 3 is IL17 and 4 is IL23.
  price: price_tnf if drug == 1 else price_il12 if drug == 2 else price_il17 if drug == 3 else price_il23
  induction_weeks: 16 if drug == 1 else 16 if drug == 2 else 12 if drug == 3 else 16
  induction_doses: 10 if drug == 1 else 2 if drug == 2 else 8 if drug == 3 else 2
  weekly_doses: 1 / 2 if drug == 1 else 1 / 12 if drug == 2 else 1 / 4 if drug == 3 else 1 / 12
  yearly_stop: stop_tnf if drug == 1 else stop_il12 if drug == 2 else stop_il17 if drug == 3 else stop_il23
  infections: infections_tnf if drug == 1 else infections_il12 if drug == 2 else infections_il17 if drug == 3 else infections_il23
  reach_75: response.tnf_75 if drug == 1 else response.il12_75 if drug == 2 else response.il17_75 if drug == 3 else response.il23_75
  reach_90: response.tnf_90 if drug == 1 else response.il12_90 if drug == 2 else response.il17_90 if drug == 3 else response.il23_90
  reach_100: response.tnf_100 if drug == 1 else response.il12_100 if drug == 2 else response.il17_100 if drug == 3 else response.il23_100

  assessed: state_time + cycle_length >= induction_weeks
  p_75: kept * (reach_75 - reach_90)
  p_90: kept * (reach_90 - reach_100)
  p_100: kept * reach_100
  p_stop: rescale_prob(yearly_stop, year)
  infection_cost: infections * c_infection / year
  gain_support: >-
    (1 - response.support_75) * gain_none + (response.support_75 - response.support_90) * gain_75
    + (response.support_90 - response.support_100) * gain_90 + response.support_100 * gain_100

outcomes:
  acquisition: {label: Drug acquisition}
  monitoring: {label: Monitoring}
  adverse_events: {label: Adverse events}
  support: {label: Supportive care}
  cost: {sum: [acquisition, monitoring, adverse_events, support]}
  qaly: {per: year}
  life_years: {per: year, label: Life years (undiscounted)}

strategies:
  TNF-IL12-IL23: {to: Psoriasis, set: {first: 1, second: 2, third: 4}}
  TNF-IL17-IL23: {to: Psoriasis, set: {first: 1, second: 3, third: 4}}
  TNF-IL23-IL17: {to: Psoriasis, set: {first: 1, second: 4, third: 3}}
  IL12-TNF-IL23: {to: Psoriasis, set: {first: 2, second: 1, third: 4}}
  IL12-IL17-IL23: {to: Psoriasis, set: {first: 2, second: 3, third: 4}}
  IL12-IL23-IL17: {to: Psoriasis, set: {first: 2, second: 4, third: 3}}
  IL17-TNF-IL23: {to: Psoriasis, set: {first: 3, second: 1, third: 4}}
  IL17-IL12-IL23: {to: Psoriasis, set: {first: 3, second: 2, third: 4}}
  IL17-IL23-IL12: {to: Psoriasis, set: {first: 3, second: 4, third: 2}}
  IL23-TNF-IL17: {to: Psoriasis, set: {first: 4, second: 1, third: 3}}
  IL23-IL12-IL17: {to: Psoriasis, set: {first: 4, second: 2, third: 3}}
  IL23-IL17-IL12: {to: Psoriasis, set: {first: 4, second: 3, third: 2}}

models:
  Psoriasis:
    type: markov
    cycle: 2 weeks
    horizon: (100 - age_at_start) * year
    start: Induction 1
    states:
      Induction 1:
        set: {drug: first, kept: 1}
        entry: {acquisition: induction_doses * price, monitoring: c_start}
        reward: {adverse_events: infection_cost, qaly: utility, life_years: 1}
        next:
          Dead: p_die
          Alive:
            p: rest
            next:
              Assessed:
                p: assessed
                next: {PASI 75 on 1: p_75, PASI 90 on 1: p_90, PASI 100 on 1: p_100, Induction 2: rest}
              stay: rest
      PASI 75 on 1:
        set: {drug: first, gain: gain_75}
        reward: &maintenance {acquisition: weekly_doses * price, monitoring: c_monitoring / year, adverse_events: infection_cost, qaly: utility, life_years: 1}
        next: {Dead: p_die, Alive: {p: rest, next: {Induction 2: p_stop, stay: rest}}}
      PASI 90 on 1:
        set: {drug: first, gain: gain_90}
        reward: *maintenance
        next: {Dead: p_die, Alive: {p: rest, next: {Induction 2: p_stop, stay: rest}}}
      PASI 100 on 1:
        set: {drug: first, gain: gain_100}
        reward: *maintenance
        next: {Dead: p_die, Alive: {p: rest, next: {Induction 2: p_stop, stay: rest}}}
      Induction 2:
        set: {drug: second, kept: later_line}
        entry: {acquisition: induction_doses * price, monitoring: c_start}
        reward: {adverse_events: infection_cost, qaly: utility, life_years: 1}
        next:
          Dead: p_die
          Alive:
            p: rest
            next:
              Assessed:
                p: assessed
                next: {PASI 75 on 2: p_75, PASI 90 on 2: p_90, PASI 100 on 2: p_100, Induction 3: rest}
              stay: rest
      PASI 75 on 2:
        set: {drug: second, gain: gain_75}
        reward: *maintenance
        next: {Dead: p_die, Alive: {p: rest, next: {Induction 3: p_stop, stay: rest}}}
      PASI 90 on 2:
        set: {drug: second, gain: gain_90}
        reward: *maintenance
        next: {Dead: p_die, Alive: {p: rest, next: {Induction 3: p_stop, stay: rest}}}
      PASI 100 on 2:
        set: {drug: second, gain: gain_100}
        reward: *maintenance
        next: {Dead: p_die, Alive: {p: rest, next: {Induction 3: p_stop, stay: rest}}}
      Induction 3:
        set: {drug: third, kept: later_line^2}
        entry: {acquisition: induction_doses * price, monitoring: c_start}
        reward: {adverse_events: infection_cost, qaly: utility, life_years: 1}
        next:
          Dead: p_die
          Alive:
            p: rest
            next:
              Assessed:
                p: assessed
                next: {PASI 75 on 3: p_75, PASI 90 on 3: p_90, PASI 100 on 3: p_100, Supportive care: rest}
              stay: rest
      PASI 75 on 3:
        set: {drug: third, gain: gain_75}
        reward: *maintenance
        next: {Dead: p_die, Alive: {p: rest, next: {Supportive care: p_stop, stay: rest}}}
      PASI 90 on 3:
        set: {drug: third, gain: gain_90}
        reward: *maintenance
        next: {Dead: p_die, Alive: {p: rest, next: {Supportive care: p_stop, stay: rest}}}
      PASI 100 on 3:
        set: {drug: third, gain: gain_100}
        reward: *maintenance
        next: {Dead: p_die, Alive: {p: rest, next: {Supportive care: p_stop, stay: rest}}}
      Supportive care:
        set: {gain: gain_support}
        reward: {support: c_support / year, qaly: utility, life_years: 1}
        next: {Dead: p_die, stay: rest}
      Dead: {}

analysis:
  draws: 5000
  scenarios:
    No loss of response in later lines: {parameters: {later_line: 1}}
    The same discontinuation for all drugs: {define: {yearly_stop: 0.2}}
    Horizon of 10 years: {models: {Psoriasis: {horizon: 10 years}}}
