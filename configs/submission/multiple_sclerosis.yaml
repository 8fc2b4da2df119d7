title: Relapsing-remitting multiple sclerosis (illustrative)
description: Every input is invented. Treatment stops at EDSS 7, on conversion, or by discontinuation.
reference_case: nice-2026
perspective: NHS and personal social services, with the health of carers
price_year: 2024/25
lists: {drug: {file: ms_drugs.csv}, edss: 0 to 9, new: edss, early: 0 to 6, form: [RRMS, SPMS]}

parameters:
  age_at_start: {value: 37, range: [30, 45], label: Age at the start}
  p_female: {dist: beta, events: 542, n: 821, label: Share of women}
  c_relapse: {dist: gamma, mean: 2260, se: 452, label: Cost of a relapse}
  du_relapse: {dist: beta, mean: 0.071, se: 0.013, label: Disutility during a relapse}
  days_relapse: {dist: gamma, mean: 46, se: 9.2, label: Days that a relapse lasts}
  du_spms: {dist: beta, mean: 0.045, se: 0.016, label: Disutility of secondary progression}
  RRMS_<edss>.<new>: {grid: ms_relapsing.csv, dist: dirichlet, counts: <new>, label: "Relapsing, from EDSS <edss> to"}
  SPMS_<edss>.<new>: {grid: ms_progressive.csv, dist: dirichlet, counts: <new>, label: "Progressive, from <edss> to"}
  baseline.<early>: {grid: ms_by_edss.csv, dist: dirichlet, counts: Baseline, label: EDSS at the start}
  convert_<edss>: {grid: ms_by_edss.csv, dist: beta, events: Converted, n: At risk, only: edss < 9}
  smr_<edss>: {grid: ms_by_edss.csv, dist: lognormal, median: SMR, ci: [SMR low, SMR high], label: SMR at EDSS <edss>}
  u_<edss>: {grid: ms_by_edss.csv, dist: Utility distribution, mean: Utility, se: Utility SE, label: Utility at <edss>}
  carer_<edss>: {grid: ms_by_edss.csv, dist: beta, mean: Carer, se: 20% of mean, label: Carer at EDSS <edss>}
  c_<edss>: {grid: ms_by_edss.csv, dist: gamma, mean: Cost, se: 20% of mean, label: Yearly cost at EDSS <edss>}
  relapses_<form>_<edss>: {grid: ms_by_edss.csv, dist: gamma, mean: Relapses <form>, se: 10% of mean}
  hr_<drug>: {grid: ms_drugs.csv, dist: lognormal, median: HR, ci: [HR low, HR high], label: "<drug>: progression"}
  rr_<drug>: {grid: ms_drugs.csv, dist: lognormal, median: RR, ci: [RR low, RR high], label: "<drug>: relapses"}
  stop_<drug>: {grid: ms_drugs.csv, dist: beta, events: Stopped, n: Followed, label: "<drug>: discontinuation"}
  price_<drug>: {grid: ms_drugs.csv, value: Price, range: [Price low, Price high], label: "<drug>: yearly price"}
  first_year_<drug>: {grid: ms_drugs.csv, dist: gamma, mean: First year, se: 20% of mean, label: "<drug>: first year"}
  later_years_<drug>: {grid: ms_drugs.csv, dist: gamma, mean: Later years, se: 20% of mean, label: "<drug>: later on"}
  harm_<drug>: {grid: ms_drugs.csv, dist: beta, mean: Disutility, se: 20% of mean, label: "<drug>: disutility"}

tables:
  life_table: {file: invented_life_table.csv, index: Age, value: Total, source: Invented}
  effect_left: {rows: {0: 1, 2: 0.75, 5: 0.5}, outside: hold, label: Share of the effect that is left by year}

define:
  age: age_at_start + time
  p_die: rate_to_prob(smr_<edss> * (p_female * life_table(age, "Female") + (1 - p_female) * life_table(age, "Male")))
  hr_now: 1 - (1 - hr_<drug>) * effect_left(time)
  hr_conversion: 1 - (1 - hr_now) / 2   # Half of the effect on progression.
  worse: sum(RRMS_<edss>.<new> for new if new > edss)
  moves: RRMS_<edss>.<new> * (apply_hr(worse, hr_now) / worse if new > edss else 1)   # On treatment.
  utility: u_<edss> - carer_<edss> - relapses * (du_relapse * days_relapse / 365.25)

outcomes:
  drug: {label: Drug acquisition}
  monitoring: {label: Administration and monitoring}
  care: {label: Care by EDSS}
  relapse_care: {label: Relapses}
  cost: {sum: [drug, monitoring, care, relapse_care]}
  qaly: {}
  life_years: {label: Life years (undiscounted)}

strategies:
  Supportive care: {to: MS, set: {treated: 0, drug: Injectable}}   # No one takes the drug.
  <drug>: {to: MS, set: {treated: 1}}

models:
  MS:
    type: markov
    horizon: 50 years
    start: {Treated <early>: baseline.<early> * treated, RRMS <early>: baseline.<early> * (1 - treated)}
    events:
      Reach <new>: {next: {RRMS <new>: 1 if new > 6 else stop_<drug>, Treated <new>: {p: rest, only: new <= 6}}}
    states:
      Treated <edss>:
        only: edss <= 6
        set: {relapses: relapses_RRMS_<edss> * rr_<drug>}
        reward: {care: c_<edss>, relapse_care: relapses * c_relapse, qaly: utility - harm_<drug>, life_years: 1,
          drug: price_<drug>, monitoring: first_year_<drug> if time < 1 else later_years_<drug>}
        next: {Dead: p_die, Alive: {p: rest, next: {SPMS <edss + 1>: "apply_hr(convert_<edss>, hr_conversion)",
          Relapsing: {p: rest, next: {Reach <new>: moves, Reach <edss>: rest}}}}}
      RRMS <edss>:
        set: {relapses: relapses_RRMS_<edss>}
        reward: {care: c_<edss>, relapse_care: relapses * c_relapse, qaly: utility, life_years: 1}
        next: {Dead: p_die, Alive: {p: rest, next: {SPMS <edss + 1>: {p: convert_<edss>, only: edss < 9},
          Relapsing: {p: rest, next: {RRMS <new>: RRMS_<edss>.<new>}}}}}
      SPMS <edss>:
        set: {relapses: relapses_SPMS_<edss>}
        reward: {care: c_<edss>, relapse_care: relapses * c_relapse, qaly: utility - du_spms, life_years: 1}
        next: {Dead: p_die, Alive: {p: rest, next: {SPMS <new>: SPMS_<edss>.<new>}}}
      Dead: {}

analysis:
  intervention: New antibody
  draws: 5000
  scenarios:
    No waning: {define: {hr_now: hr_<drug>}}
    No effect on conversion: {define: {hr_conversion: 1}}
    Horizon of 30 years: {models: {MS: {horizon: 30 years}}}
