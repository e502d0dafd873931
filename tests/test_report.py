import json
import os
import shutil

import numpy as np
import pytest
from matplotlib.figure import Figure
from selenium import webdriver
from selenium.webdriver.common.by import By
from support import AWKWARD_NAMES, missing, mixed_table, sparse_problem

import vineko_bridge as vk


@pytest.fixture(scope="module")
def fitted():
    X, y = sparse_problem(300, 20)
    X = X.set_axis([*AWKWARD_NAMES, *X.columns[5:]], axis=1)
    return vk.KnockoffSelector(fdr=0.2, n_draws=2, engine="python", random_state=7).fit(X, y)


@pytest.fixture(scope="module")
def browser():
    binary, driver = shutil.which("chromium") or shutil.which("chromium-browser"), shutil.which("chromedriver")
    if not (binary and driver):
        missing("chromium", "Chromium or chromedriver is not installed")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    quiet = ["background-networking", "component-update", "sync", "quic", "gpu", "dev-shm-usage"]
    for flag in ["--headless", "--no-first-run", *(f"--disable-{name}" for name in quiet)]:
        options.add_argument(flag)
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND")
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"performance": "ALL", "browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as started:
        yield started


def test_the_page_shows_the_result_as_text_and_asks_for_nothing(browser, fitted, tmp_path):
    page = tmp_path / "report.html"
    vk.write_report(fitted, page, title="<b>y</b>", warnings=["<img src=x>"])
    browser.get_log("performance")
    browser.get(page.as_uri())

    def texts(selector):
        return [element.text for element in browser.find_elements(By.CSS_SELECTOR, selector)]

    assert set(texts("#selected td:first-child")) == set(fitted.selected_) >= set(AWKWARD_NAMES)
    assert texts("h1, #warnings li, script") == ["<b>y</b>", "<img src=x>"]
    assert texts("#verdict")[0].startswith("Validity: pass")
    assert all(word in texts("#repeat")[0] for word in ("Seed\n7", "margins: python", f"numpy {np.__version__}"))
    assert browser.execute_script("return [...document.images].map(image => image.naturalWidth > 0)") == [True] * 5
    assert browser.execute_script("return document.documentElement.scrollWidth <= innerWidth")
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    asked = {event["params"]["request"]["url"] for event in events if event["method"] == "Network.requestWillBeSent"}
    assert {url for url in asked if not url.startswith("data:")} == {page.as_uri()}
    assert browser.get_log("browser") == []


def test_invalid_knockoffs_fail_on_the_page(tmp_path):
    X, y = sparse_problem()
    with pytest.warns(vk.KnockoffValidityWarning):
        selector = vk.KnockoffSelector(vk.GaussianKnockoffs(), engine="python", random_state=0).fit(np.exp(2 * X), y)
    vk.write_report(selector, tmp_path / "report.html")
    assert "Validity: fail" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_each_plot_draws_its_data_on_the_given_axes(fitted):
    figure, table = Figure(), mixed_table()
    axes = figure.subplots(6)
    assert vk.plot_statistics(fitted, axes[0]) is axes[0]
    assert sorted(bar.get_height() for bar in axes[0].patches) == sorted(fitted.statistics_)
    assert set(AWKWARD_NAMES[:4]) <= {label.get_text() for label in axes[0].get_xticklabels()}
    assert vk.plot_frequencies(fitted, axes[1]) is axes[1]
    assert sorted(bar.get_height() for bar in axes[1].patches) == sorted(fitted.frequencies_)
    assert len(vk.plot_margin(table, table, "colour", axes[2]).patches) == 6
    assert vk.plot_margin(table, table, "real", axes[3]).lines[0].get_xdata().max() == table["real"].max()
    points = vk.plot_cross_correlations(table, table, axes[4]).collections[0].get_offsets()
    np.testing.assert_allclose(points[:, 0], points[:, 1])
    assert vk.plot_families(vk.clayton_vine(5), axes[5]).patches[0].get_data().values.tolist() == [4, 3, 2, 1]
    figure.draw_without_rendering()
