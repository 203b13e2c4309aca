"""`report.html` in Chromium."""

import pytest
from playwright.sync_api import expect, sync_playwright

from harness import AWKWARD_PROTEINS, AWKWARD_RUN, AWKWARD_TITLE, FASTA, allpep, program, rows


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program("chromium"))


@pytest.fixture
def open_report(browser):
    """Opens a folder's report. The test fails if a script does, or if the page asks for any other file."""
    page, errors, requests = browser.new_page(offline=True), [], []
    page.on("pageerror", lambda error: errors.append(error.message))
    page.on("console", lambda message: errors.append(message.text))
    page.on("request", lambda request: requests.append(request.url))

    def open_report(folder):
        page.goto((folder / "report.html").as_uri())
        return page

    yield open_report
    page.close()
    assert errors == []
    assert len(requests) == 1


def confident(path):
    return [row for row in rows(path) if row["q_value"] <= 0.01 and not row["is_decoy"]]


def column(page, table, number):
    return page.locator(f"#{table} tbody td:nth-child({number})").all_inner_texts()


def test_the_counts_are_those_of_the_tables(open_report, folder):
    page = open_report(folder)
    for table in ("psms", "peptides", "proteins"):
        expect(page.locator(f"#{table}-count")).to_have_text(f"{len(confident(folder / f'{table}.parquet')):,}")


def test_every_chart_is_drawn(open_report, plain):
    page = open_report(plain)
    assert page.locator("figure svg").count() == page.locator("figure").count() >= 4


def test_peptides_can_be_paged_sorted_and_found(open_report, plain):
    page, peptides = open_report(plain), confident(plain / "peptides.parquet")
    section, names = page.locator("#peptides"), [row["peptide"] for row in peptides]
    assert column(page, "peptides", 1) == names[:15]
    section.get_by_role("button", name="Next").click()
    assert column(page, "peptides", 1) == names[15:30]
    section.get_by_role("button", name="Peptide", exact=True).click()
    assert column(page, "peptides", 1) == sorted(names)[:15]
    modified = next(row for row in peptides if "[" in row["peptide"][:-10])
    section.get_by_role("searchbox").fill(modified["sequence"].lower())
    assert modified["peptide"] in column(page, "peptides", 1)
    section.get_by_role("searchbox").fill("no such thing")
    expect(section.locator("output")).to_have_text("No rows")


def test_names_and_titles_stay_text(open_report, awkward, plain):
    page = open_report(awkward)
    for name in AWKWARD_PROTEINS:
        for table, number in [("proteins", 1), ("peptides", 2)]:
            page.locator(f"#{table}").get_by_role("searchbox").fill(name)
            assert name in column(page, table, number)[0]
    assert AWKWARD_RUN in column(page, "runs", 1)
    expect(page.locator("#skipped")).to_contain_text(AWKWARD_TITLE)
    expect(page.locator("#settings")).to_contain_text("a <b>.fasta")
    assert page.evaluate("window.ran") is None
    assert page.locator("img").count() == 0


def test_a_search_with_no_match_has_a_page_that_says_so(open_report, tmp_path):
    (tmp_path / "x.mgf").write_text("BEGIN IONS\nPEPMASS=500\n200 1\nEND IONS\n")
    allpep("search", tmp_path / "x.mgf", "--fasta", FASTA, "-o", tmp_path / "results")
    page = open_report(tmp_path / "results")
    expect(page.locator(".warning")).to_contain_text("no spectrum had a match")
    expect(page.locator("#skipped")).to_contain_text("Too few peaks")


def test_the_page_fits_a_phone(open_report, folder):
    page = open_report(folder)
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
