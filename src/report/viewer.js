
// Opens a peptide's spectrum or a protein's coverage over the page. Their data are parsed at the first click.

const dialog = document.querySelector("dialog");
const back = dialog.querySelector("button");
const opened = [];
const parsed = {};

function embedded(id, key) {
  parsed[id] ??= JSON.parse(document.getElementById(id).textContent);
  return key ? parsed[id].find(key) : parsed[id];
}

function reveal() {
  back.hidden = opened.length < 2;
  dialog.lastElementChild.replaceChildren(opened.at(-1));
  if (!dialog.open) dialog.showModal();
  dialog.scrollTop = 0;
}

function openPanel(panel) {
  if (!dialog.open) opened.length = 0;
  opened.push(panel);
  reveal();
}

back.addEventListener("click", () => {
  opened.pop();
  reveal();
});

function linkTo(name, panel) {
  const link = element("a", { href: "#", role: "button" }, name);
  link.addEventListener("click", (event) => {
    event.preventDefault();
    openPanel(panel(name));
  });
  return link;
}

// The name is quoted for a POSIX shell, since it is there to be pasted.
function absent(flag, name, what) {
  const command = `allpep view FOLDER --${flag}='${name.replaceAll("'", "'\\''")}' -o view.html`;
  const text = `This page does not hold its ${what}. To draw it, put the folder of these results in this command:`;
  return element("div", {}, element("h2", {}, name), element("p", {}, text), element("pre", {}, command));
}

function peptidePanel(name) {
  const match = embedded("spectra-data", (match) => match.name === name);
  return match ? matchPanel(match) : absent("peptide", name, "spectrum");
}

function proteinPanel(accession) {
  const protein = embedded("proteins-data", (protein) => protein.accession === accession);
  return protein ? coveragePanel(protein) : absent("protein", accession, "sequence");
}

// Blocks of ten residues, each with the position of its last, and the covered ones marked.
function sequenceBlocks(sequence, isCovered) {
  const blocks = [];
  for (let first = 0; first < sequence.length; first += 10) {
    const last = Math.min(first + 10, sequence.length);
    const block = element("span", { "data-last": last });
    for (let from = first, to = first; from < last; from = to) {
      while (to < last && isCovered[to] === isCovered[from]) to++;
      block.append(isCovered[from] ? element("mark", {}, sequence.slice(from, to)) : sequence.slice(from, to));
    }
    blocks.push(block);
  }
  return element("div", { class: "residues" }, blocks);
}

function coveragePanel({ accession, gene, description, sequence, peptides, is_small_search: isSmall }) {
  const isCovered = new Uint8Array(sequence.length);
  const x = scale(0, sequence.length, 0, 1000);
  let spans = "";
  for (const [, length, starts] of peptides) {
    for (const start of starts) {
      isCovered.fill(1, start - 1, start - 1 + length);
      spans += `M${x(start - 1)} 0h${x(length)}v14h${-x(length)}Z`;
    }
  }
  const covered = isCovered.reduce((sum, one) => sum + one, 0);
  const rows = peptides.toSorted((a, b) => (a[2][0] ?? Infinity) - (b[2][0] ?? Infinity)).map(([name, length, starts]) =>
    element("tr", {}, element("td", {}, starts.map((start) => `${start}–${start + length - 1}`).join(", ") || "variant"),
      element("td", { class: "sequence" }, linkTo(name, peptidePanel))));
  const basis = isSmall ? "with a match at 1% FDR or E ≤ 0.001. The search has too few peptides for their own FDR" : "at 1% FDR";
  const count = `${peptides.length} peptide${peptides.length === 1 ? "" : "s"} ${basis}`;
  return element("div", { class: "coverage" },
    element("h2", {}, accession, gene && ` (${gene})`), element("p", {}, description),
    element("p", { class: "note" }, `${covered} of ${sequence.length} residues (${Math.round((100 * covered) / sequence.length)}%) lie in its ${count}.`),
    element("svg", { viewBox: "0 0 1000 14", role: "img", "aria-label": "Covered stretches" },
      element("rect", { class: "band", width: 1000, height: 14 }), element("path", { class: "own blue", d: spans })),
    sequenceBlocks(sequence, isCovered),
    element("table", { class: "narrow" }, element("tr", {}, element("th", {}, "Residues"), element("th", {}, "Peptide")), rows));
}

// The page of `allpep view` shows its protein, or else all its spectra.
const view = document.getElementById("view");
if (view) {
  const proteins = embedded("proteins-data");
  const panels = proteins.length ? proteins.map(coveragePanel) : embedded("spectra-data").map(matchPanel);
  view.append(...panels.map((panel) => element("section", {}, panel)));
}

