"""`report.html` in Chromium."""

import re
import shlex

import pytest
from playwright.sync_api import expect, sync_playwright
from pyteomics import fasta, mass, mgf

from harness import AWKWARD_PROTEINS, AWKWARD_RUN, AWKWARD_TITLE, FASTA, SPECTRA, allpep, program, rows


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

    def open_report(folder, name="report.html"):
        page.goto((folder / name).as_uri())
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


COVERED_TEXTS = """(figures) => figures.flatMap((svg) => {
  const boxes = (selector) => [...svg.querySelectorAll(selector)].map((one) => [one, one.getBoundingClientRect()]);
  const overlap = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
  const others = boxes(".legend text, path[color]");
  const covers = ([text, box]) => others.some(([other, room]) => other !== text && overlap(box, room));
  return boxes(".legend text").map((one) => [one[0].textContent, covers(one)]);
})"""


def test_no_legend_covers_a_mark_or_itself(open_report, plain):
    names = open_report(plain).locator("figure svg").evaluate_all(COVERED_TEXTS)
    assert ["With any match", False] in names
    assert [name for name, covers in names if covers] == []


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
        page.locator("#proteins").get_by_role("button", name=name).first.click()
        expect(page.locator("dialog h2")).to_contain_text(name)
        page.keyboard.press("Escape")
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


def click_peptide(page, peptide):
    page.locator("#peptides").get_by_role("searchbox").fill(peptide)
    page.locator("#peptides").get_by_role("button", name=peptide, exact=True).click()


def titles(page, selector):
    """What the pointer shows over each of these marks, as in `y7: 801.4012`."""
    found = [text.split() for text in page.locator(f"{selector} title").all_text_contents()]
    return {name.rstrip(":"): float(value) for name, value, *_ in found}


def test_a_peptide_opens_its_spectrum_with_the_ions_and_errors_that_pyteomics_gives(open_report, plain):
    peptide = next(row for row in confident(plain / "peptides.parquet") if "[" not in row["peptide"])
    page, sequence = open_report(plain), peptide["sequence"]
    click_peptide(page, peptide["peptide"])
    measured = list(mgf.read(str(SPECTRA), use_index=False))[peptide["spectrum_index"]]["m/z array"]
    bonds = range(1, len(sequence))
    ions = {f"b{bond}": mass.fast_mass(sequence[:bond], "b", 1) for bond in bonds}
    ions |= {f"y{bond}": mass.fast_mass(sequence[-bond:], "y", 1) for bond in bonds}
    peaks, errors = titles(page, "dialog .matched"), titles(page, "dialog .error")
    present = {name for name, mz in ions.items() if min(abs(measured - mz)) < 0.004}
    assert len(present) > 5
    assert present <= set(peaks)
    is_ppm = "ppm" in page.locator("dialog .error title").first.text_content()
    for name in set(peaks) & set(ions):
        assert min(abs(measured - peaks[name])) < 0.005
        error_da = errors[name] * (ions[name] / 1e6 if is_ppm else 1)
        assert error_da == pytest.approx(peaks[name] - ions[name], abs=3e-4)
    hooks = {re.match(r"[by]\d+", name)[0] for name in peaks}
    assert page.locator("dialog .ladder :is(.prefix, .suffix)").count() == len(hooks)
    shown = page.locator("dialog dt:text('E-value') + dd").inner_text()
    assert float(shown) == pytest.approx(peptide["combined_evalue"], rel=0.06, abs=0)
    expect(page.locator("dialog .tail .curve")).to_be_visible()
    predicted = titles(page, "dialog .predicted")
    assert len(set(predicted) & set(ions)) > 5
    assert all(mz == pytest.approx(ions[name], abs=3e-4) for name, mz in predicted.items() if name in ions)


def test_a_drag_zooms_in_and_a_double_click_out(open_report, plain):
    page = open_report(plain)
    click_peptide(page, confident(plain / "peptides.parquet")[0]["peptide"])
    plot, peaks = page.locator("dialog .spectrum"), page.locator("dialog .peak")
    before = peaks.count()
    plot.drag_to(plot, source_position={"x": 300, "y": 50}, target_position={"x": 600, "y": 50})
    assert 0 < peaks.count() < before
    plot.dblclick()
    assert peaks.count() == before


def test_a_protein_opens_its_coverage_and_leads_to_its_spectra(open_report, plain):
    page, accession = open_report(plain), confident(plain / "proteins.parquet")[0]["proteins"][0]
    [(header, sequence)] = [one for one in fasta.read(str(FASTA)) if one.description.split()[0] == accession]
    peptides = [row for row in confident(plain / "peptides.parquet") if accession in row["proteins"]]
    starts = [(at, row["sequence"]) for row in peptides for at in range(len(sequence))]
    covered = {at + step for at, text in starts if sequence.startswith(text, at) for step in range(len(text))}
    assert column(page, "proteins", 4)[0] == str(int(100 * len(covered) / len(sequence) + 0.5))
    page.locator("#proteins").get_by_role("button", name=accession, exact=True).click()
    assert page.locator("dialog .residues").text_content() == sequence
    assert "".join(page.locator("dialog mark").all_text_contents()) == "".join(sequence[at] for at in sorted(covered))
    expect(page.locator("dialog .coverage")).to_contain_text(header.removeprefix(accession).strip())
    page.locator("dialog").get_by_role("button", name=peptides[0]["peptide"], exact=True).click()
    expect(page.locator("dialog .spectrum")).to_be_visible()
    page.get_by_role("button", name="Back").click()
    expect(page.locator("dialog .residues")).to_be_visible()


def test_a_search_too_small_for_an_fdr_still_shows_coverage(open_report, tmp_path):
    (tmp_path / "few.mgf").write_text("END IONS\n".join([*SPECTRA.read_text().split("END IONS\n")[:20], ""]))
    allpep("search", tmp_path / "few.mgf", "--fasta", FASTA, "--pipeline=high-res", "-o", tmp_path / "results")
    assert confident(tmp_path / "results/peptides.parquet") == []
    page = open_report(tmp_path / "results")
    page.locator("#proteins td.protein a").first.click()
    expect(page.locator("dialog mark").first).to_be_visible()
    expect(page.locator("dialog")).to_contain_text("too few peptides")


def test_the_page_gives_a_command_that_draws_a_spectrum_that_it_lacks(open_report, browser, plain, tmp_path):
    page, weakest = open_report(plain), [row for row in rows(plain / "peptides.parquet") if not row["is_decoy"]][-1]
    page.locator("#peptides").get_by_role("checkbox").uncheck()
    click_peptide(page, weakest["peptide"])
    _, view, _, peptide, output, name = shlex.split(page.locator("dialog pre").inner_text())
    allpep(view, plain, peptide, output, tmp_path / name)
    with browser.new_page(offline=True) as drawn:
        drawn.goto((tmp_path / name).as_uri())
        expect(drawn.locator(".match h2").first).to_have_text(weakest["peptide"])
        expect(drawn.locator(".spectrum").first).to_be_visible()


def test_view_draws_every_stored_peak_of_a_scan(open_report, plain, tmp_path):
    row = confident(plain / "psms.parquet")[0]
    allpep("view", plain, "--run", row["run"], "--scan", row["scan"], "-o", tmp_path / "scan.html")
    match = open_report(tmp_path, "scan.html").locator(".match").first
    measured = list(mgf.read(str(SPECTRA), use_index=False))[row["spectrum_index"]]["m/z array"]
    assert match.locator(".peak:not(.predicted)").count() == len(measured)


def test_view_names_what_it_cannot_find(plain):
    assert "no match for scan 1 in the run `x`" in allpep("view", plain, "--scan=1", "--run=x", status=1).stderr
    assert "no protein `x`" in allpep("view", plain, "--protein=x", status=1).stderr
    allpep("view", plain, "--scan=1", "--protein=x", status=2)
