// Draws one match: its peaks with their ions, the predicted mirror image, the mass errors and the tail of the null.
// drawing.rs packs the data. Text reaches the page only as text nodes.
"use strict";

const SERIES_COLORS = { b: "blue", y: "orange", c: "green", z: "pink" };
const NO_PEAK = 255;

function element(name, attributes = {}, ...children) {
  const isSvg = ["svg", "g", "path", "text", "tspan", "circle", "rect", "title"].includes(name);
  const made = isSvg ? document.createElementNS("http://www.w3.org/2000/svg", name) : document.createElement(name);
  for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
  for (const child of children.flat()) if (child) made.append(child);
  return made;
}

const label = (x, y, anchor, text) => element("text", { x, y, "text-anchor": anchor }, String(text).replace("-", "−"));
const upright = (x, y, text) => element("text", { transform: `translate(${x} ${y}) rotate(-90)`, "text-anchor": "middle" }, text);
const scale = (low, high, from, to) => (value) => from + ((to - from) * (value - low)) / (high - low);

// Round values from low to high, at most about `most` of them.
function ticks(low, high, most, least = 0) {
  const rough = Math.max((high - low) / most, least);
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= rough);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, at) => +((first + at) * step).toPrecision(10));
}

function records(base64, size, read) {
  const bytes = new DataView(Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0)).buffer);
  const float = (at) => bytes.getFloat32(at, true);
  return Array.from({ length: bytes.byteLength / size }, (_, number) =>
    read((at) => float(number * size + at), (at) => bytes.getUint8(number * size + at)));
}

function unpack(match) {
  const share = (byte) => (byte / 255) ** 2;
  const peaks = records(match.peaks, 5, (float, byte) => ({ mz: float(0), height: share(byte(4)) }));
  const ions = records(match.ions, 9, (float, byte) => {
    const [letter, number, charge, lost] = [String.fromCharCode(byte(4)), byte(5), byte(6) % 128, byte(6) >= 128];
    const [series, hydrogen] = [letter.toLowerCase(), { C: "−H", Z: "+H" }[letter] ?? ""];
    const ion = { mz: float(0), series, number, predicted: share(byte(8)), peak: byte(7) === NO_PEAK ? null : peaks[byte(7)] };
    ion.name = `${series}${number}${hydrogen}${lost ? "*" : ""}${["", "", "²⁺", "³⁺"][charge]}`;
    if (ion.peak) {
      ion.peak.ion = ion;
      ion.error = (ion.peak.mz - ion.mz) * (match.tolerance[1] === "ppm" ? 1e6 / ion.mz : 1);
    }
    return ion;
  });
  return { peaks, ions, tail: records(match.tail, 8, (float) => [float(0), float(4)]) };
}

// The sequence, with a hook at each bond that an ion shows: below it for b and c, above it for y and z.
function ladder(peptide, ions) {
  const [, nterm, body, cterm] = peptide.match(/^(?:\[(.*?)\]-)?(.*?)(?:-\[([^\]]*)\])?$/);
  const residues = [...body.matchAll(/([A-Z])(?:\[(.*?)\])?/g)];
  const seen = (letters, number) => ions.find((ion) => ion.peak && letters.includes(ion.series) && ion.number === number);
  const shift = (mass) => mass && element("sub", { title: `${mass} Da` }, (+mass).toFixed(2).replace(/^(?!-)/, "+").replace("-", "−"));
  const hook = (side, ion) => element("i", { class: ion ? `${side} ${SERIES_COLORS[ion.series]}` : "" });
  const letters = residues.flatMap(([, letter, mass], at) => [
    element("b", {}, letter, shift(mass)),
    at + 1 < residues.length &&
      element("span", {}, hook("suffix", seen("yz", residues.length - at - 1)), hook("prefix", seen("bc", at + 1))),
  ]);
  return element("div", { class: "ladder" }, shift(nterm), letters, shift(cterm));
}

// Names the tallest peaks first, and lifts a name that would cover another or a named peak.
function peakNames(peaks, x, y) {
  const named = peaks.filter((peak) => peak.ion).sort((a, b) => b.height - a.height);
  const taken = named.map((peak) => [x(peak.mz) - 1, y(peak.height), x(peak.mz) + 1, y(0)]);
  return named.map(({ mz, height, ion }) => {
    const half = 3.4 * ion.name.length;
    const room = [0, 1, 2, 3].map((lift) => y(height) - 3 - 13 * lift).map((base) => [x(mz) - half, base - 12, x(mz) + half, base])
      .find((a) => a[1] >= 0 && !taken.some((b) => a[0] < b[2] && b[0] < a[2] && a[1] < b[3] && b[1] < a[3]));
    if (!room) return null;
    taken.push(room);
    return element("text", { class: `ion ${SERIES_COLORS[ion.series]}`, x: x(mz), y: room[3], "text-anchor": "middle" }, ion.name);
  });
}

// Drag across it to zoom in, and double-click to see all.
function spectrumPlot({ peaks, ions }, [tolerance, unit]) {
  const predicted = ions.filter((ion) => ion.predicted > 0);
  const [left, right, floor] = [62, 990, 230];
  const foot = floor + (predicted.length ? 130 : 0);
  const [errorTop, errorFoot] = [foot + 22, foot + 92];
  const svg = element("svg", { class: "spectrum", viewBox: `0 0 1000 ${errorFoot + 42}`, role: "img", "aria-label": "Annotated spectrum" });
  const all = [...peaks, ...predicted].map((one) => one.mz);
  const whole = all.length ? [Math.min(...all) - 25, Math.max(...all) + 25] : [0, 2000];
  let [low, high] = whole;

  const draw = () => {
    const x = scale(low, high, left, right);
    const inView = (one) => one.mz >= low && one.mz <= high;
    const shown = peaks.filter(inView);
    const top = Math.max(...shown.map((peak) => peak.height), 0.001);
    const y = scale(0, top, floor, 22);
    const mirrored = scale(0, Math.max(...predicted.filter(inView).map((ion) => ion.predicted), 0.001), floor, foot);
    const errorY = scale(-tolerance, tolerance, errorFoot, errorTop);
    const stick = (kind, mz, end, title) => element("path", { class: kind, d: `M${x(mz)} ${floor}V${end}` }, element("title", {}, title));
    const level = (kind, at) => element("path", { class: kind, d: `M${left} ${at}H${right}` });
    const errorText = (ion) => `${ion.name}: ${ion.error.toFixed(unit === "ppm" ? 1 : 4)} ${unit}`;
    const parts = [
      ticks(0, 100 * top, 5).flatMap((tick) => [level("grid", y(tick / 100)), label(left - 6, y(tick / 100) + 4, "end", tick)]),
      [-tolerance, 0, tolerance].flatMap((tick) => [level("grid", errorY(tick)), label(left - 6, errorY(tick) + 4, "end", +tick.toPrecision(2))]),
      ticks(low, high, 12).flatMap((tick) => [
        element("path", { class: "grid", d: `M${x(tick)} ${errorTop}V${errorFoot + 4}` }), label(x(tick), errorFoot + 19, "middle", tick)]),
      shown.filter((peak) => !peak.ion).map((peak) => stick("peak grey", peak.mz, y(peak.height), peak.mz.toFixed(4))),
      shown.filter((peak) => peak.ion).flatMap(({ mz, height, ion }) => [
        stick(`peak matched ${SERIES_COLORS[ion.series]}`, mz, y(height), `${ion.name}: ${mz.toFixed(4)}`),
        element("circle", { class: `error ${SERIES_COLORS[ion.series]}`, cx: x(mz), cy: errorY(ion.error), r: 3 }, element("title", {}, errorText(ion)))]),
      predicted.filter(inView).map((ion) =>
        stick(`peak predicted ${SERIES_COLORS[ion.series]} ${ion.peak ? "" : "missing"}`, ion.mz, mirrored(ion.predicted), `${ion.name}: ${ion.mz.toFixed(4)}`)),
      peakNames(shown, x, y),
      level("rule", floor), label((left + right) / 2, errorFoot + 37, "middle", "m/z"),
      upright(14, (floor + 22) / 2, "Intensity (%)"), upright(14, (errorTop + errorFoot) / 2, `Error (${unit})`),
      predicted.length > 0 && upright(14, (floor + foot) / 2, "Predicted"),
    ];
    svg.replaceChildren(element("g", {}, parts.flat()));
  };

  const place = (event) => {
    const { x } = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
    return Math.min(Math.max(x, left), right);
  };
  const band = element("rect", { class: "band", y: 0, height: errorFoot });
  let start = null;
  svg.addEventListener("pointerdown", (event) => { start = place(event); });
  svg.addEventListener("pointermove", (event) => {
    if (start === null || !event.buttons) return band.remove();
    band.setAttribute("x", Math.min(start, place(event)));
    band.setAttribute("width", Math.abs(start - place(event)));
    if (!band.isConnected) svg.append(band);
  });
  svg.addEventListener("pointerup", (event) => {
    const ends = [start, place(event)].sort((a, b) => a - b);
    if (start !== null && ends[1] - ends[0] > 5 && high - low > 0.1) {
      [low, high] = ends.map(scale(left, right, low, high));
      draw();
    }
    band.remove();
    start = null;
  });
  svg.addEventListener("dblclick", () => {
    [low, high] = whole;
    draw();
  });
  draw();
  return svg;
}

// The share of all possible peptides that reach each score, the match on that curve, and where luck would put the best
// of the candidates.
function tailPlot(tail, score, log10p, candidates) {
  const luck = candidates ? -Math.log10(candidates) : null;
  const [scores, shares] = [0, 1].map((at) => [...tail, [score, log10p]].map((point) => point[at]).filter(Number.isFinite));
  const [low, high] = [Math.min(...scores, 0), Math.max(...scores, 1) * 1.05];
  const least = Math.min(...shares, luck ?? 0, -1) * 1.08;
  const [x, y] = [scale(low, high, 70, 480), scale(0, least, 14, 204)];
  const power = (tick) => (tick ? `10${[...String(tick)].map((sign) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[sign] ?? "⁻").join("")}` : "1");
  const curve = tail.filter((point) => Number.isFinite(point[1])).map(([score, share]) => `${x(score)} ${y(share)}`);
  return element("svg", { class: "tail", viewBox: "0 0 490 246", role: "img", "aria-label": "The match among all possible peptides" },
    ticks(least, 0, 6, 1).flatMap((tick) => [element("path", { class: "grid", d: `M70 ${y(tick)}H480` }), label(64, y(tick) + 4, "end", power(tick))]),
    ticks(low, high, 7).flatMap((tick) => [element("path", { class: "grid", d: `M${x(tick)} 14V208` }), label(x(tick), 223, "middle", tick)]),
    curve.length > 0 && element("path", { class: "curve grey", d: `M${curve.join("L")}` }),
    luck !== null && element("path", { class: "rule", "stroke-dasharray": "4 4", d: `M70 ${y(luck)}H480` }),
    element("circle", { class: "own blue", cx: x(score), cy: y(log10p), r: 5 }),
    label(275, 242, "middle", "Combined score"), upright(14, 109, "Share that reach it"));
}

function scientific(log10) {
  if (log10 > -2 && log10 < 3) return (10 ** log10).toPrecision(log10 < 2 ? 2 : 3);
  const [digits, carry] = (10 ** (log10 - Math.floor(log10))).toExponential(1).split("e");
  return `${digits}e${Math.floor(log10) + +carry}`;
}

function matchPanel(match) {
  const [mz, ppm, minutes, log10e, q, score, log10p, candidates] = match.numbers;
  const data = unpack(match);
  const facts = [
    ["Run", match.run], ["Spectrum", match.scan === null ? `index ${match.index}` : `scan ${match.scan}, index ${match.index}`],
    ["Retention time", minutes !== null && `${minutes.toFixed(2)} min`],
    ["m/z", `${mz.toFixed(4)}, ${match.charge}+, ${match.activation}`], ["Mass error", ppm !== null && `${ppm.toFixed(1)} ppm`.replace("-", "−")],
    ["E-value", log10e !== null && scientific(log10e)], ["q-value", q ? scientific(Math.log10(q)) : "0"],
    ["Candidates", candidates?.toLocaleString("en")], ...match.facts,
  ];
  const notes = [
    "Drag across the spectrum to zoom in, and double-click to see all.",
    data.ions.some((ion) => ion.predicted) && "The mirror image is the prediction, dotted where no peak was found.",
    data.ions.some((ion) => ion.name.includes("*")) && "* marks a loss of phosphoric acid.",
  ];
  const tailNote = [
    data.tail.length ? "The curve is the share of all possible peptides of this mass that reach a score, and the dot is this match."
      : "The dot is the share of all possible peptides of this mass that score as well as this match.",
    candidates ? "By luck alone, the best candidate would lie near the dashed line." : "",
  ];
  return element("div", { class: "match" },
    element("h2", {}, match.placed ?? match.name), ladder(match.placed ?? match.name, data.ions),
    element("div", { class: "scroll" }, spectrumPlot(data, match.tolerance)),
    element("p", { class: "note" }, notes.filter(Boolean).join(" ")),
    element("div", { class: "charts" },
      element("dl", {}, facts.filter((fact) => fact[1]).flatMap(([name, text]) => [element("dt", {}, name), element("dd", {}, text)])),
      score !== null && log10p !== null &&
        element("div", {}, tailPlot(data.tail, score, log10p, candidates), element("p", { class: "note" }, tailNote.join(" ")))));
}
