title: Advanced lung cancer, second line (illustrative)
description: >-
  Illustrative: every input is invented, but the size and kind are those of a company's submission to NICE.
  Partitioned survival in weekly cycles over 40 years, with no half-cycle correction.
reference_case: nice-2026
perspective: NHS and personal social services
price_year: 2024/25
assumptions:
  The effects on survival wane between years 3 and 5: Treatment stops at two years, and follow-up ends at three.
  Vials are not shared: Few centres treat enough patients on one day.
time_unit: week
lists:
  arm: {chemo: Chemotherapy, current: Current immunotherapy, new: New drug}
  event: {file: adverse_events.csv}
  resource: {file: resource_use.csv}
  therapy: {file: subsequent_treatment.csv}
  phase: {free: Progression-free, progressed: Progressed}

parameters:
  age_at_start: {value: 63, range: [58, 68], label: Age at the start, group: Patients}
  p_female: {dist: beta, events: 287, n: 683, label: Share of women, group: Patients}
  weight: {dist: normal, mean: 73.4, se: 0.62, label: Mean weight in kg, group: Patients}
  weight_sd: {value: 16.1, label: Standard deviation of weight, group: Patients}
  surface: {dist: normal, mean: 1.84, se: 0.008, label: Mean body surface in square metres, group: Patients}
  surface_sd: {value: 0.21, label: Standard deviation of body surface, group: Patients}
  # Fitted curves, with time in weeks.
  os_fit: {dist: mvnormal, label: "Overall survival, chemotherapy (generalised gamma)", group: Survival,
    mean: {mu: 3.72, log_sigma: 0.13, q: -0.25}, cov: [[0.0098], [-0.0012, 0.0028], [0.0141, -0.0049, 0.0361]]}
  pfs_fit: {dist: mvnormal, label: "Progression-free survival, chemotherapy (lognormal)", group: Survival,
    mean: {meanlog: 2.86, log_sdlog: -0.07}, cov: [[0.0028], [0.0002, 0.0018]]}
  spline: {dist: mvnormal, label: "Progression-free survival, new drug (spline on the odds scale)", group: Survival,
    mean: {g0: -6.6, g1: 2.15, g2: 0.09, g3: -0.05},
    cholesky: [[0.42], [-0.17, 0.055], [-0.021, 0.016, 0.018], [0.012, -0.011, -0.021, 0.004]]}
  tot_fit_<arm>:
    group: Survival
    dist: mvnormal
    label: Time on treatment, <arm> (Weibull)
    mean:
      chemo: {log_shape: 0.22, log_scale: 2.85}
      current: {log_shape: -0.08, log_scale: 3.38}
      new: {log_shape: -0.03, log_scale: 3.71}
    cov: [[[0.0019], [0.0005, 0.0022]], [[0.0017], [0.0004, 0.0033]], [[0.0023], [0.0002, 0.0039]]]
  hr_os_new: {dist: lognormal, median: 0.61, ci: [0.50, 0.744], label: "HR of death, new drug", group: Survival}
  hr_os_current: {dist: lognormal, median: 0.78, ci: [0.65, 0.936], label: "HR of death, current", group: Survival}
  hr_pfs_current: {dist: lognormal, median: 0.76, ci: [0.63, 0.917], label: "HR of PFS, current", group: Survival}
  p_progression: {dist: beta, events: 471, n: 548, label: Share of PFS events that are not deaths, group: Survival}
  u_on: {dist: beta, mean: 0.752, se: 0.012, label: "Utility, progression-free on treatment", group: Utilities}
  u_off: {dist: beta, mean: 0.771, se: 0.018, label: "Utility, progression-free off treatment", group: Utilities}
  u_progressed: {dist: beta, mean: 0.648, se: 0.024, label: "Utility, progressed", group: Utilities}
  price_<arm>: {value: {chemo: 18.4, current: 900, new: 1100}, label: "List price of a vial, <arm>", group: Drugs}
  discount_new:
    {value: 0.545, range: [0.4, 0.7], label: Patient access scheme discount, group: Drugs, confidential: commercial}
  rdi_<arm>: {dist: beta, mean: [0.887, 0.962, 0.921], se: [0.014, 0.009, 0.011],
    label: "Dose intensity, <arm>", group: Drugs}
  c_first_infusion: {dist: gamma, mean: 412, se: 20% of mean, label: First infusion, group: Drugs}
  c_later_infusion: {dist: gamma, mean: 326, se: 20% of mean, label: Later infusions, group: Drugs}
  c_test: {dist: gamma, mean: 540, se: 20% of mean, label: Biomarker tests for each patient treated, group: Drugs}
  c_terminal: {dist: gamma, mean: 7480, se: 20% of mean, label: Terminal care, group: Care}
  p_<event>_<arm>: {grid: adverse_events.csv, dist: beta, events: <arm>, n: {chemo: 338, current: 412, new: 345},
    label: "<event>: incidence, <arm>", group: Adverse events}
  c_<event>: {grid: adverse_events.csv, dist: gamma, mean: Cost, se: 20% of mean, group: Adverse events}
  du_<event>: {grid: adverse_events.csv, dist: beta, mean: Disutility, se: 20% of mean, group: Adverse events}
  days_<event>: {grid: adverse_events.csv, dist: gamma, mean: Days, se: 20% of mean, group: Adverse events}
  c_<resource>: {grid: resource_use.csv, dist: gamma, mean: Unit cost, se: 20% of mean, group: Care}
  n_<resource>_<phase>: {grid: resource_use.csv, dist: gamma, mean: <phase>, se: 20% of mean, unit: a week,
    label: "<resource>: use, <phase>", group: Care}
  p_later_<arm>: {dist: beta, events: [156, 183, 144], n: [281, 330, 267],
    label: "Treated on progression, <arm>", group: Later therapy}
  mix_<arm>.<therapy>: {grid: subsequent_treatment.csv, dist: dirichlet, counts: <arm>,
    label: "Mix of subsequent drugs, <arm>", group: Later therapy}
  weeks_<therapy>: {grid: subsequent_treatment.csv, dist: gamma, mean: Weeks, se: 20% of mean, group: Later therapy}
  weekly_<therapy>: {grid: subsequent_treatment.csv, value: Weekly cost, group: Later therapy}

tables:
  life_table: {file: invented_life_table.csv, index: Age, value: Total, outside: hold, source: Invented}

curves:
  women: {dist: table, table: life_table, column: Female, holds: rate, age: age_at_start, hr: p_female}
  general:
    {dist: table, table: life_table, column: Male, holds: rate, age: age_at_start, hr: 1 - p_female, background: women}
  os_fitted: {dist: gengamma, mu: os_fit.mu, sigma: exp(os_fit.log_sigma), q: os_fit.q}
  os_<arm>: {from: os_fitted, hr: hr_os_<arm>, wanes: {from: 156, to: 260, steps: 4}, floor: general}
  os_chemo: {from: os_fitted, floor: general}
  pfs_chemo: {dist: lognormal, meanlog: pfs_fit.meanlog, sdlog: exp(pfs_fit.log_sdlog)}
  pfs_current: {from: pfs_chemo, hr: hr_pfs_current, wanes: {from: 156, to: 260, steps: 4}}
  pfs_new: {dist: spline, scale: odds, knots: [0, 2.7, 3.6, 4.9], gamma: [spline.g0, spline.g1, spline.g2, spline.g3]}
  tot_<arm>: {dist: weibull, shape: exp(tot_fit_<arm>.log_shape), scale: exp(tot_fit_<arm>.log_scale)}

define:
  norm(age): 0.9508566 + 0.0212126 * (1 - p_female) - 0.0002587 * age - 0.0000332 * age^2   # Ara and Brazier, 2010
  ageing: norm(age_at_start + time / year) / norm(age_at_start)
  vials_chemo: vials(75, 40, surface, surface_sd, most=7)
  vials_current: 2
  vials_new: vials(4.8, 100, weight, weight_sd, most=10)
  stop_at_<arm>: [18, 104, 104]   # Six doses of chemotherapy, and a stopping rule of two years.
  dose_due: doses(3)
  dose_cost: vials_<arm> * price_<arm> * (1 - discount_new if arm == new else 1) * rdi_<arm>
  care_<phase>: sum(n_<resource>_<phase> * c_<resource> for resource)
  course: sum(mix_<arm>.<therapy> * weeks_<therapy> * weekly_<therapy> for therapy)
  free(t): min(pfs_<arm>(t), os_<arm>(t))
  subsequent_cost: (1 - free(time + 1) / free(time)) * p_progression * p_later_<arm> * course

outcomes:
  acquisition: {label: Drug acquisition}
  administration: {label: Administration and testing}
  adverse_events: {label: Adverse events}
  management: {label: Disease management}
  subsequent: {label: Subsequent treatment}
  terminal: {label: Terminal care}
  cost: {sum: [acquisition, administration, adverse_events, management, subsequent, terminal]}
  qaly: {per: year}
  life_years: {per: year, label: Life years (undiscounted)}

strategies:
  <arm>:
    to: Cancer
    toll:
      adverse_events: sum(p_<event>_<arm> * c_<event> for event)
      qaly: -sum(p_<event>_<arm> * du_<event> * days_<event> for event) / 365.25
  New drug: {toll: {administration: c_test}}

models:
  Cancer:
    type: partitioned_survival
    cycle: 1 week
    horizon: 40 years
    counting: start
    states:
      On treatment:
        survival: tot_<arm>(time) * (time < stop_at_<arm>)
        reward:
          acquisition: dose_due * dose_cost
          administration: dose_due * (c_first_infusion if cycle == 0 else c_later_infusion)
          management: care_free
          subsequent: subsequent_cost
          qaly: u_on * ageing
          life_years: 1
      Off treatment:
        survival: pfs_<arm>(time)
        reward: {management: care_free, subsequent: subsequent_cost, qaly: u_off * ageing, life_years: 1}
      Progressed:
        survival: os_<arm>(time)
        reward: {management: care_progressed, qaly: u_progressed * ageing, life_years: 1}
      Dead: {entry: {terminal: c_terminal}}

analysis:
  intervention: New drug
  draws: 5000
  shortfall: {survival: general, utility: norm(age_at_start + time / year)}
  scenarios:
    Horizon of 20 years: {models: {Cancer: {horizon: 20 years}}}
    Discounting at 1.5%: {outcomes: {cost: {discount: 1.5%}, qaly: {discount: 1.5%}}}
    Half-cycle correction: {models: {Cancer: {counting: half_cycle}}}
    No waning:
      curves:
        os_current: {from: os_fitted, hr: hr_os_current, floor: general}
        os_new: {from: os_fitted, hr: hr_os_new, floor: general}
        pfs_current: {from: pfs_chemo, hr: hr_pfs_current}
    Log-logistic overall survival:
      parameters: {os_fit: {dist: mvnormal, mean: {a: 0.44, b: 3.81}, cov: [[0.0031], [-0.0003, 0.0042]]}}
      curves: {os_fitted: {dist: loglogistic, shape: exp(os_fit.a), scale: exp(os_fit.b)}}
    No stopping rule: {define: {stop_at_current: 40 * year, stop_at_new: 40 * year}}
    Vial sharing: {define: {vials_new: weight * 4.8 / 100, vials_chemo: surface * 75 / 40}}
    List price: {description: Without the patient access scheme., parameters: {discount_new: 0}}
    Utilities from the literature:
      parameters:
        u_on: {dist: beta, mean: 0.65, se: 0.022}
        u_off: {dist: beta, mean: 0.67, se: 0.022}
        u_progressed: {dist: beta, mean: 0.47, se: 0.046}
    No age adjustment: {define: {ageing: 1}}
