// Searches, sorts and pages the protein and peptide tables. Values reach the page only through textContent.

const PAGE_ROWS = 15;
const FDR = 0.01;

function show(value) {
  if (typeof value !== "number") return value ?? "–";
  if (Number.isInteger(value)) return value.toLocaleString("en");
  return value < 0.001 ? value.toExponential(1) : String(value);
}

// Missing values go last in either order.
function compare(a, b, sign) {
  return (a === null) - (b === null) || sign * ((a > b) - (a < b));
}

// A sequence is found with or without its mass shifts.
function searchText(row) {
  const text = row.filter((value) => typeof value === "string").join("\n").toLowerCase();
  return `${text}\n${text.replace(/\[[+-][\d.]+\]/g, "")}`;
}

// Peptides and proteins open the viewer. An accession holds no space, so a list of them splits safely.
function content(value, kind) {
  if (kind === "sequence") return [linkTo(value, peptidePanel)];
  if (!kind.includes("protein") || !value) return [show(value)];
  const [, names, more] = value.match(/^(.*?)( and \d+ more)?$/s);
  return [...names.split(", ").flatMap((name) => [", ", linkTo(name, proteinPanel)]).slice(1), more ?? ""];
}

for (const section of document.querySelectorAll(".searchable")) {
  const rows = JSON.parse(section.querySelector("script").textContent);
  const texts = rows.map(searchText);
  const [search, onlyConfident] = section.querySelectorAll("input");
  const [previous, next] = section.querySelectorAll("[data-step]");
  const headings = [...section.querySelectorAll("th")];
  let found = [];
  let first = 0;
  let order = null;

  const draw = () => {
    const body = section.querySelector("tbody");
    const last = Math.min(first + PAGE_ROWS, found.length);
    body.replaceChildren();
    for (const row of found.slice(first, last)) {
      const line = body.insertRow();
      row.forEach((value, at) => {
        const { className } = headings[at];
        Object.assign(line.insertCell(), { className }).append(...content(value, className));
      });
    }
    section.querySelector("output").textContent =
      found.length ? `${show(first + 1)}–${show(last)} of ${show(found.length)}` : "No rows";
    previous.disabled = first === 0;
    next.disabled = last === found.length;
  };

  const find = () => {
    const words = search.value.toLowerCase().split(/\s+/);
    // The q-value is the last column of both tables.
    const passes = (row) => !onlyConfident.checked || row.at(-1) <= FDR;
    found = rows.filter((row, at) => passes(row) && words.every((word) => texts[at].includes(word)));
    if (order) found.sort((a, b) => compare(a[order.at], b[order.at], order.sign));
    first = 0;
    draw();
  };

  headings.forEach((heading, at) => heading.addEventListener("click", () => {
    order = { at, sign: order?.at === at ? -order.sign : 1 };
    headings.forEach((other) => other.removeAttribute("aria-sort"));
    heading.setAttribute("aria-sort", order.sign > 0 ? "ascending" : "descending");
    find();
  }));
  for (const button of [previous, next]) {
    button.addEventListener("click", () => {
      first += PAGE_ROWS * button.dataset.step;
      draw();
    });
  }
  search.addEventListener("input", find);
  onlyConfident.addEventListener("change", find);
  find();
}
