"""The page in Chromium, and the office files in LibreOffice."""

import json
import os

import numpy as np
import openpyxl
import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys

import psa
from tests.office import converted
from tests.programs import program
from tests.reporting.reports import HOSTILE, hostile

pytestmark = [pytest.mark.programs, pytest.mark.xdist_group("browser")]

QUIET = ("no-first-run", "disable-background-networking", "disable-component-update", "disable-sync", "disable-quic")


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return psa.run(hostile(), out=tmp_path_factory.mktemp("report"))


@pytest.fixture
def browser(tmp_path):
    options = webdriver.ChromeOptions()
    options.binary_location = program("chromium", "chromium-browser", "google-chrome")
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0  # Chromium's sandbox refuses to start as root.
    for flag in (
        "headless",
        "disable-gpu",
        "disable-dev-shm-usage",
        f"user-data-dir={tmp_path}",
        *QUIET,
        *["no-sandbox"] * is_root,
    ):
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(program("chromedriver"))) as driver:
        driver.get("about:blank")
        driver.get_log("performance")
        yield driver


def number(text):
    return float("".join(each for each in text.split()[0] if each in "-.0123456789"))


def test_the_slider_gives_the_numbers_of_the_tables(results, browser):
    browser.get(address := (results.folder / "report.html").as_uri())
    slider, means = browser.find_element(By.ID, "threshold"), results.tables["icer"].set_index("strategy").loc[HOSTILE]
    slider.send_keys(Keys.HOME)
    bests = set()
    for (threshold, rows), evpi in zip(
        results.tables["ceac"].groupby("threshold"), results.tables["evpi"]["evpi"], strict=True
    ):
        shown = [
            [cell.text for cell in row.find_elements(By.TAG_NAME, "td")]
            for row in browser.find_elements(By.CSS_SELECTOR, "#explorer tbody tr")
        ]
        benefit = threshold * means["effect"] - means["cost"]
        assert number(browser.find_element(By.ID, "chosen").text) == threshold
        assert [row[0] for row in shown] == HOSTILE
        np.testing.assert_allclose([number(row[1]) for row in shown], benefit, atol=0.051)
        np.testing.assert_allclose([number(row[3]) for row in shown], 100 * rows["probability"], atol=0.051)
        assert number(browser.find_element(By.ID, "evpi").text) == pytest.approx(evpi, rel=0.006, abs=0.006)
        assert browser.find_element(By.ID, "best").text == benefit.idxmax()
        bests.add(benefit.idxmax())
        slider.send_keys(Keys.ARROW_RIGHT)
    assert len(bests) > 2

    assert browser.title == " ".join(HOSTILE)
    assert browser.get_log("browser") == []
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    asked = [event["params"]["request"]["url"] for event in events if event["method"] == "Network.requestWillBeSent"]
    assert [each for each in asked if not each.startswith("data:")] == [address]
    assert browser.execute_script("return [...document.images].every(each => each.naturalWidth > 0)")


def test_it_reads_on_a_phone_and_without_scripts(results, browser):
    phone = {"width": 360, "height": 740, "deviceScaleFactor": 1, "mobile": True}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    browser.execute_cdp_cmd("Emulation.setScriptExecutionDisabled", {"value": True})
    browser.get((results.folder / "report.html").as_uri())
    assert browser.execute_script("return document.documentElement.scrollWidth") <= 360
    assert not browser.find_element(By.ID, "explorer").is_displayed()
    assert "The decision by threshold" in browser.find_element(By.TAG_NAME, "main").text


def test_libreoffice_opens_the_word_file(results):
    (text,) = converted([results.folder / "report.docx"], "txt")
    found = text.read_text(encoding="utf-8-sig")
    assert [each for each in (*HOSTILE, "Table 1. Settings of the analysis", "CHEERS 2022") if each not in found] == []


def test_libreoffice_opens_the_workbook(results):
    (file,) = converted([results.folder / "results.xlsx"], "xlsx")
    header, *rows = openpyxl.load_workbook(file, data_only=True)["icer"].values
    assert [row[0] for row in rows] == results.tables["icer"]["strategy"].tolist()
    np.testing.assert_allclose([row[header.index("nmb")] for row in rows], results.tables["icer"]["nmb"])
