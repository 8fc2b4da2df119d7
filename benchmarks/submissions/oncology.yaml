title: Advanced lung cancer, second line (illustrative)
description: >-
  Illustrative: every input is invented, but the size and kind are those of a company's submission to NICE.
  Partitioned survival in weekly cycles over 40 years, with no half-cycle correction.
reference_case: nice-2026
time_unit: week

parameter_files: [oncology_parameters.csv]   # Adverse events, resource use and subsequent treatment.

parameters:
  age_at_start: {value: 63, range: [58, 68], label: Age at the start}
  p_female: {dist: beta, events: 287, n: 683, label: Share of women}
  weight: {dist: normal, mean: 73.4, se: 0.62, label: Mean weight in kg}
  weight_sd: 16.1
  surface: {dist: normal, mean: 1.84, se: 0.008, label: Mean body surface in square metres}
  surface_sd: 0.21

  # Fitted curves, with time in weeks.
  os:
    dist: mvnormal
    label: Overall survival, chemotherapy (generalised gamma)
    mean: {mu: 3.72, log_sigma: 0.13, q: -0.25}
    cov: [[0.0098, -0.0012, 0.0141], [-0.0012, 0.0028, -0.0049], [0.0141, -0.0049, 0.0361]]
  pfs_chemo_fit:
    dist: mvnormal
    label: Progression-free survival, chemotherapy (lognormal)
    mean: {meanlog: 2.86, log_sdlog: -0.07}
    cov: [[0.0028, 0.0002], [0.0002, 0.0018]]
  pfs_new_fit:
    dist: mvnormal
    label: Progression-free survival, new drug (spline on the odds scale, two inner knots)
    mean: {g0: -6.6, g1: 2.15, g2: 0.09, g3: -0.05}
    cholesky: [[0.42, 0, 0, 0], [-0.17, 0.055, 0, 0], [-0.021, 0.016, 0.018, 0], [0.012, -0.011, -0.021, 0.004]]
  tot_chemo_fit:
    dist: mvnormal
    label: Time on treatment, chemotherapy (Weibull)
    mean: {log_shape: 0.22, log_scale: 2.85}
    cov: [[0.0019, 0.0005], [0.0005, 0.0022]]
  tot_current_fit:
    dist: mvnormal
    label: Time on treatment, current immunotherapy (Weibull)
    mean: {log_shape: -0.08, log_scale: 3.38}
    cov: [[0.0017, 0.0004], [0.0004, 0.0033]]
  tot_new_fit:
    dist: mvnormal
    label: Time on treatment, new drug (Weibull)
    mean: {log_shape: -0.03, log_scale: 3.71}
    cov: [[0.0023, 0.0002], [0.0002, 0.0039]]
  hr_os_new: {dist: lognormal, median: 0.61, ci: [0.50, 0.744], label: "Hazard ratio of death, new drug", source: Trial}
  hr_os_current: {dist: lognormal, median: 0.78, ci: [0.65, 0.936], label: "Hazard ratio of death, current immunotherapy", source: Network meta-analysis}
  hr_pfs_current: {dist: lognormal, median: 0.76, ci: [0.63, 0.917], label: "Hazard ratio of progression, current immunotherapy", source: Network meta-analysis}
  p_progression: {dist: beta, events: 471, n: 548, label: Share of progression-free survival events that are not deaths}

  u_on: {dist: beta, mean: 0.752, se: 0.012, label: "Utility, progression-free on treatment"}
  u_off: {dist: beta, mean: 0.771, se: 0.018, label: "Utility, progression-free off treatment"}
  u_progressed: {dist: beta, mean: 0.648, se: 0.024, label: "Utility, progressed"}

  list_price_new: {value: 1100, label: "New drug, list price of a 100 mg vial"}
  discount_new: {value: 0.545, range: [0.4, 0.7], label: Patient access scheme discount (CONFIDENTIAL)}
  price_current: {value: 900, label: "Current immunotherapy, price of a 100 mg vial"}
  price_chemo: {value: 18.4, label: "Chemotherapy, price of a 40 mg vial"}
  rdi_new: {dist: beta, mean: 0.921, se: 0.011, label: "Relative dose intensity, new drug"}
  rdi_current: {dist: beta, mean: 0.962, se: 0.009, label: "Relative dose intensity, current immunotherapy"}
  rdi_chemo: {dist: beta, mean: 0.887, se: 0.014, label: "Relative dose intensity, chemotherapy"}
  c_first_infusion: {dist: gamma, mean: 412, se: 82.4, label: First infusion}
  c_later_infusion: {dist: gamma, mean: 326, se: 65.2, label: Later infusions}
  c_test: {dist: gamma, mean: 540, se: 108, label: Biomarker tests for each patient treated}
  c_terminal: {dist: gamma, mean: 7480, se: 1496, label: Terminal care}
  weekly_taxane: 135
  weekly_platinum: 190
  weekly_immuno: 1100
  weekly_targeted: 720

tables:
  life_table: {file: invented_life_table.csv, index: Age, value: Total, outside: hold}

curves:
  # The general population's hazard, weighted by sex.
  women: {dist: table, table: life_table, column: Female, holds: rate, age: age_at_start, hr: p_female}
  general: {dist: table, table: life_table, column: Male, holds: rate, age: age_at_start, hr: 1 - p_female, background: women}

  # Effects wane from week 156 to week 260: a straight line, as five steps.
  os_chemo:
    dist: gengamma
    mu: os.mu
    sigma: exp(os.log_sigma)
    q: os.q
    floor: general
  os_current:
    dist: gengamma
    mu: os.mu
    sigma: exp(os.log_sigma)
    q: os.q
    hr: {0: hr_os_current, 156: hr_os_current + (1 - hr_os_current) * 0.2, 182: hr_os_current + (1 - hr_os_current) * 0.4, 208: hr_os_current + (1 - hr_os_current) * 0.6, 234: hr_os_current + (1 - hr_os_current) * 0.8, 260: 1}
    floor: general
  os_new:
    dist: gengamma
    mu: os.mu
    sigma: exp(os.log_sigma)
    q: os.q
    hr: {0: hr_os_new, 156: hr_os_new + (1 - hr_os_new) * 0.2, 182: hr_os_new + (1 - hr_os_new) * 0.4, 208: hr_os_new + (1 - hr_os_new) * 0.6, 234: hr_os_new + (1 - hr_os_new) * 0.8, 260: 1}
    floor: general
  pfs_chemo: {dist: lognormal, meanlog: pfs_chemo_fit.meanlog, sdlog: exp(pfs_chemo_fit.log_sdlog)}
  pfs_current:
    dist: lognormal
    meanlog: pfs_chemo_fit.meanlog
    sdlog: exp(pfs_chemo_fit.log_sdlog)
    hr: {0: hr_pfs_current, 156: hr_pfs_current + (1 - hr_pfs_current) * 0.2, 182: hr_pfs_current + (1 - hr_pfs_current) * 0.4, 208: hr_pfs_current + (1 - hr_pfs_current) * 0.6, 234: hr_pfs_current + (1 - hr_pfs_current) * 0.8, 260: 1}
  pfs_new:
    dist: spline
    scale: odds
    knots: [0, 2.7, 3.6, 4.9]
    gamma: [pfs_new_fit.g0, pfs_new_fit.g1, pfs_new_fit.g2, pfs_new_fit.g3]
  tot_chemo: {dist: weibull, shape: exp(tot_chemo_fit.log_shape), scale: exp(tot_chemo_fit.log_scale)}
  tot_current: {dist: weibull, shape: exp(tot_current_fit.log_shape), scale: exp(tot_current_fit.log_scale)}
  tot_new: {dist: weibull, shape: exp(tot_new_fit.log_shape), scale: exp(tot_new_fit.log_scale)}

  # Not survival curves: the share of patients above a weight, and above a body surface.
  heavier: {dist: lognormal, meanlog: log(weight) - log(1 + (weight_sd / weight)^2) / 2, sdlog: sqrt(log(1 + (weight_sd / weight)^2))}
  larger: {dist: lognormal, meanlog: log(surface) - log(1 + (surface_sd / surface)^2) / 2, sdlog: sqrt(log(1 + (surface_sd / surface)^2))}

define:
  age: age_at_start + time / year
  norm_at_start: 0.9508566 + 0.0212126 * (1 - p_female) - 0.0002587 * age_at_start - 0.0000332 * age_at_start^2   # Ara and Brazier, 2010
  ageing: (0.9508566 + 0.0212126 * (1 - p_female) - 0.0002587 * age - 0.0000332 * age^2) / norm_at_start

  # Whole vials, on average: 4.8 mg/kg from 100 mg vials, and 75 mg a square metre from 40 mg vials.
  vials_new: >-
    1 + heavier(100 / 4.8) + heavier(200 / 4.8) + heavier(300 / 4.8) + heavier(400 / 4.8)
    + heavier(500 / 4.8) + heavier(600 / 4.8) + heavier(700 / 4.8) + heavier(800 / 4.8) + heavier(900 / 4.8)
  vials_chemo: >-
    1 + larger(40 / 75) + larger(80 / 75) + larger(120 / 75)
    + larger(160 / 75) + larger(200 / 75) + larger(240 / 75)
  stop_at: 104                                   # The two-year stopping rule: 35 doses.
  dose_due: mod(cycle, 3) == 0

  ae_cost: >-
    p_neutropenia * c_neutropenia + p_febrile * c_febrile + p_anaemia * c_anaemia
    + p_thrombocytopenia * c_thrombocytopenia + p_fatigue * c_fatigue + p_diarrhoea * c_diarrhoea
    + p_nausea * c_nausea + p_pneumonitis * c_pneumonitis + p_hepatitis * c_hepatitis
    + p_neuropathy * c_neuropathy
  ae_days_lost: >-
    p_neutropenia * du_neutropenia * days_neutropenia + p_febrile * du_febrile * days_febrile
    + p_anaemia * du_anaemia * days_anaemia + p_thrombocytopenia * du_thrombocytopenia * days_thrombocytopenia
    + p_fatigue * du_fatigue * days_fatigue + p_diarrhoea * du_diarrhoea * days_diarrhoea
    + p_nausea * du_nausea * days_nausea + p_pneumonitis * du_pneumonitis * days_pneumonitis
    + p_hepatitis * du_hepatitis * days_hepatitis + p_neuropathy * du_neuropathy * days_neuropathy
  care_free: >-
    n_oncologist_free * c_oncologist + n_ct_free * c_ct + n_bloods_free * c_bloods
    + n_nurse_free * c_nurse + n_gp_free * c_gp + n_radiotherapy_free * c_radiotherapy
    + n_admission_free * c_admission
  care_progressed: >-
    n_oncologist_progressed * c_oncologist + n_ct_progressed * c_ct + n_bloods_progressed * c_bloods
    + n_nurse_progressed * c_nurse + n_gp_progressed * c_gp + n_radiotherapy_progressed * c_radiotherapy
    + n_admission_progressed * c_admission

  # A one-off cost on progression, as a weekly reward of those who have not progressed yet.
  course: >-
    share_taxane * weeks_taxane * weekly_taxane + share_platinum * weeks_platinum * weekly_platinum
    + share_immuno * weeks_immuno * weekly_immuno + share_targeted * weeks_targeted * weekly_targeted
  leaving: 1 - min(pfs_next, os_next) / min(pfs_now, os_now)
  subsequent_cost: leaving * p_progression * p_later * course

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
  Chemotherapy:
    to: Cancer
    toll: {adverse_events: ae_cost, qaly: -ae_days_lost / 365.25}
    set:
      os_now: os_chemo(time)
      os_next: os_chemo(time + 1)
      pfs_now: pfs_chemo(time)
      pfs_next: pfs_chemo(time + 1)
      treated: tot_chemo(time) * (time < 18)
      dose_cost: vials_chemo * price_chemo * rdi_chemo
      p_neutropenia: p_neutropenia_chemo
      p_febrile: p_febrile_chemo
      p_anaemia: p_anaemia_chemo
      p_thrombocytopenia: p_thrombocytopenia_chemo
      p_fatigue: p_fatigue_chemo
      p_diarrhoea: p_diarrhoea_chemo
      p_nausea: p_nausea_chemo
      p_pneumonitis: p_pneumonitis_chemo
      p_hepatitis: p_hepatitis_chemo
      p_neuropathy: p_neuropathy_chemo
      p_later: p_later_chemo
      share_taxane: mix_chemo.taxane
      share_platinum: mix_chemo.platinum
      share_immuno: mix_chemo.immuno
      share_targeted: mix_chemo.targeted
  Current immunotherapy:
    to: Cancer
    toll: {adverse_events: ae_cost, qaly: -ae_days_lost / 365.25}
    set:
      os_now: os_current(time)
      os_next: os_current(time + 1)
      pfs_now: pfs_current(time)
      pfs_next: pfs_current(time + 1)
      treated: tot_current(time) * (time < stop_at)
      dose_cost: 2 * price_current * rdi_current
      p_neutropenia: p_neutropenia_current
      p_febrile: p_febrile_current
      p_anaemia: p_anaemia_current
      p_thrombocytopenia: p_thrombocytopenia_current
      p_fatigue: p_fatigue_current
      p_diarrhoea: p_diarrhoea_current
      p_nausea: p_nausea_current
      p_pneumonitis: p_pneumonitis_current
      p_hepatitis: p_hepatitis_current
      p_neuropathy: p_neuropathy_current
      p_later: p_later_current
      share_taxane: mix_current.taxane
      share_platinum: mix_current.platinum
      share_immuno: mix_current.immuno
      share_targeted: mix_current.targeted
  New drug:
    to: Cancer
    toll: {adverse_events: ae_cost, qaly: -ae_days_lost / 365.25, administration: c_test}
    set:
      os_now: os_new(time)
      os_next: os_new(time + 1)
      pfs_now: pfs_new(time)
      pfs_next: pfs_new(time + 1)
      treated: tot_new(time) * (time < stop_at)
      dose_cost: vials_new * list_price_new * (1 - discount_new) * rdi_new
      p_neutropenia: p_neutropenia_new
      p_febrile: p_febrile_new
      p_anaemia: p_anaemia_new
      p_thrombocytopenia: p_thrombocytopenia_new
      p_fatigue: p_fatigue_new
      p_diarrhoea: p_diarrhoea_new
      p_nausea: p_nausea_new
      p_pneumonitis: p_pneumonitis_new
      p_hepatitis: p_hepatitis_new
      p_neuropathy: p_neuropathy_new
      p_later: p_later_new
      share_taxane: mix_new.taxane
      share_platinum: mix_new.platinum
      share_immuno: mix_new.immuno
      share_targeted: mix_new.targeted

models:
  Cancer:
    type: partitioned_survival
    cycle: 1 week
    horizon: 40 years
    counting: start
    states:
      On treatment:
        survival: treated
        reward:
          acquisition: dose_due * dose_cost
          administration: dose_due * (c_first_infusion if cycle == 0 else c_later_infusion)
          management: care_free
          subsequent: subsequent_cost
          qaly: u_on * ageing
          life_years: 1
      Off treatment:
        survival: pfs_now
        reward: {management: care_free, subsequent: subsequent_cost, qaly: u_off * ageing, life_years: 1}
      Progressed:
        survival: os_now
        reward: {management: care_progressed, qaly: u_progressed * ageing, life_years: 1}
      Dead:
        entry: {terminal: c_terminal}

analysis:
  draws: 5000
  severity_weight: 1.2
  scenarios:
    Horizon of 20 years: {models: {Cancer: {horizon: 20 years}}}
    Discounting at 1.5%: {outcomes: {cost: {discount: 1.5%}, qaly: {discount: 1.5%}}}
    Half-cycle correction: {models: {Cancer: {counting: half_cycle}}}
    No waning:
      curves:
        os_current: {dist: gengamma, mu: os.mu, sigma: exp(os.log_sigma), q: os.q, hr: hr_os_current, floor: general}
        os_new: {dist: gengamma, mu: os.mu, sigma: exp(os.log_sigma), q: os.q, hr: hr_os_new, floor: general}
        pfs_current: {dist: lognormal, meanlog: pfs_chemo_fit.meanlog, sdlog: exp(pfs_chemo_fit.log_sdlog), hr: hr_pfs_current}
    Log-logistic overall survival:
      parameters:
        os: {dist: mvnormal, mean: {log_shape: 0.44, log_scale: 3.81}, cov: [[0.0031, -0.0003], [-0.0003, 0.0042]]}
      curves:
        os_chemo: {dist: loglogistic, shape: exp(os.log_shape), scale: exp(os.log_scale), floor: general}
        os_current:
          dist: loglogistic
          shape: exp(os.log_shape)
          scale: exp(os.log_scale)
          hr: {0: hr_os_current, 156: hr_os_current + (1 - hr_os_current) * 0.2, 182: hr_os_current + (1 - hr_os_current) * 0.4, 208: hr_os_current + (1 - hr_os_current) * 0.6, 234: hr_os_current + (1 - hr_os_current) * 0.8, 260: 1}
          floor: general
        os_new:
          dist: loglogistic
          shape: exp(os.log_shape)
          scale: exp(os.log_scale)
          hr: {0: hr_os_new, 156: hr_os_new + (1 - hr_os_new) * 0.2, 182: hr_os_new + (1 - hr_os_new) * 0.4, 208: hr_os_new + (1 - hr_os_new) * 0.6, 234: hr_os_new + (1 - hr_os_new) * 0.8, 260: 1}
          floor: general
    No stopping rule: {define: {stop_at: 40 * year}}
    Vial sharing: {define: {vials_new: weight * 4.8 / 100, vials_chemo: surface * 75 / 40}}
    List price: {parameters: {discount_new: 0}}
    Utilities from the literature:
      parameters:
        u_on: {dist: beta, mean: 0.65, se: 0.022}
        u_off: {dist: beta, mean: 0.67, se: 0.022}
        u_progressed: {dist: beta, mean: 0.47, se: 0.046}
    No age adjustment: {define: {ageing: 1}}
