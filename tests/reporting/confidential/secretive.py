"""A small study with every analysis and two secrets, and all that can be read in a report's files."""

import base64
import html
import re
import zipfile

STUDY = """
title: A drug with a secret
reference_case: nice-2026
time_unit: year
lists: {arm: {old: Old drug, rival: Rival drug, new: New drug}}
parameters:
  price_<arm>: {value: {old: 310, rival: 5200, new: PRICE}, confidential: {new: PRICE_MARK}, unit: a year}
  price_new: {dist: gamma, mean: PRICE, se: 10% of mean, label: Net price of PRICE, source: C:/PRICE/PRICE.pdf}  # PRICE
  hr_new: {dist: lognormal, mean: RATIO, se: 10% of mean, confidential: RATIO_MARK, label: Hazard ratio}
  rate: {dist: gamma, mean: 0.61, se: 0.05, label: Death rate}
  care: {dist: gamma, mean: 1873, se: 210, label: Cost of care}
  fees: {dist: mvnormal, mean: {a: OTHER, b: PRICE}, cov: [[PRICE], [0, 1]], confidential: PRICE_MARK, label: At PRICE}
correlations: [[price_new, care, 0.3]]
curves:
  general: {dist: exponential, rate: 0.06}
  os_old: {dist: exponential, rate: rate}
  os_rival: {from: os_old, hr: 0.8}
  os_new: {from: os_old, hr: hr_new}
measures: {spent: total("drug")}
outcomes:
  drug: {label: Drug acquisition}
  support: {label: Supportive care}
  cost: {sum: [drug, support]}
  qaly: {}
  life_years: {}
strategies: {<arm>: {to: Illness}}
models:
  Illness:
    type: partitioned_survival
    cycle: 6 months
    horizon: 8 years
    states:
      Alive:
        survival: os_<arm>(time)
        reward: {drug: price_<arm> + (fees.a + fees.b) / 100, support: care, qaly: 0.7, life_years: 1}
      Dead: {}
analysis:
  draws: 128
  intervention: New drug
  thresholds: [0, 25000, 50000]
  severity_weight: 1.2
  shortfall: {survival: general, utility: 0.8}
  two_way: [[price_new, hr_new]]
  evppi: [price_new, hr_new]
  global: {method: morris, samples: 4}
  budget: {years: 2, new_patients: 130, without: {Old drug: 1}, with: {New drug: 0.4, Old drug: rest}}
  scenarios:
    Price of OTHER: {description: Down to OTHER, parameters: {price_new: OTHER}}
    Dearer care: {parameters: {care: 2500}}
  subgroups:
    Young: {weight: 0.5, parameters: {hr_new: YOUNG}}
    Old: {weight: 0.5}
"""
USUAL = {"PRICE": 8437.25, "OTHER": 7719.5, "RATIO": 0.5731, "YOUNG": 0.4917}


def write_study(file, mark, **values):
    """`mark` is PRICE or RATIO."""
    text = STUDY.replace(f"{mark}_MARK", "commercial")
    text = re.sub(r"\w+_MARK", "false", text)
    for name, value in (USUAL | values).items():
        text = text.replace(name, str(value))
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(text, encoding="utf-8")
    return file


def members(folder):
    """The bytes of every file, and of every part of a Word file or a workbook, with their dates blanked."""
    found = {}
    for path in sorted(each for each in folder.iterdir() if each.suffix in (".html", ".docx", ".xlsx")):
        if path.suffix == ".html":
            found[path.name] = path.read_bytes()
            continue
        with zipfile.ZipFile(path) as archive:
            found |= {f"{path.name}/{name}": archive.read(name) for name in archive.namelist()}
    return {name: re.sub(rb"\d{4}-\d\d-\d\d(T[\d:]+Z)?", b"DATE", data) for name, data in found.items()}


def readable(folder):
    """By file: its text, attributes, scripts and embedded drawings. Geometry and styles hold numbers of every size."""
    texts = {}
    for name, data in members(folder).items():
        if name.endswith((".png", ".jpeg")) or re.search("theme|styles|numbering|ettings|fontTable", name):
            continue
        text = data.decode()
        text = re.sub(r'src="data:[^,]*,([^"]+)"', lambda found: f">{base64.b64decode(found[1]).decode()}<", text)
        said = re.findall(r'(?:alt|descr)="([^"]*)"', text) + re.findall(r"<!--(.*?)-->", text)
        text = re.sub(r"<(style|metadata).*?</\1>", " ", text, flags=re.S)
        file = name.partition("/")[0]
        texts[file] = " ".join([texts.get(file, ""), *said, html.unescape(re.sub(r"<[^>]*>", " ", text))])
    return texts


def shows(text, value):
    """Whether any number in the text is `value`, rounded to four digits or more."""
    for numeral in set(re.findall(r"\d[\d,]*\.?\d*", text)):
        digits, places = numeral.replace(",", "").rstrip("."), len(numeral.partition(".")[2])
        if len(digits.replace(".", "").strip("0")) >= 4 and abs(float(digits) - abs(value)) <= 0.5001 * 10.0**-places:
            return True
    return False
