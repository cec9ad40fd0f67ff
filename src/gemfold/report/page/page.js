// The loci that the user chooses, by typing or by a click, and the start of the page.

const inputs = [element("first"), element("second")];
const loopRows = [...document.querySelectorAll("#loops tbody tr")];

// Lines for the reader, each with its style.
function describe(loci) {
  const lines = [];
  const place = ({ bin, label }) => (label === positionOf(bin) ? locusOf(bin) : `${label} (${locusOf(bin)})`);
  const [first, second] = loci.map(({ bin }) => bin);
  if (loci.length === 1) {
    lines.push([`${place(loci[0])} is marked in the maps and the structure. Add a second locus for a distance.`]);
  } else if (first === second) {
    lines.push([`Both lie in the bin ${locusOf(first)}, too close for the model to give a distance.`, "problem"]);
  } else if (loci.length) {
    const [found, steps] = [distanceOf(first, second), separation(first, second)];
    const exact = found.first === first && found.second === second;
    // Other bins say little about a pair unless they lie much nearer to its ends than these do to each other.
    const similar = steps < 0 || Math.abs(found.first - first) + Math.abs(found.second - second) <= steps / 5;
    if (similar) lines.push([distanceText(found) + (exact ? "" : ", for bins nearby"), "result"]);
    const apart = steps < 0 ? "on different chains" : `${lengthOf(steps)} apart along the chain`;
    lines.push([`${loci.map(place).join(" and ")}, ${apart}.`]);
    if (!exact) {
      const shown = similar ? `The nearest that it has is ${locusOf(found.first)} with ${locusOf(found.second)}. ` : "";
      const remedy = `gemfold predict DIR pair ${chainOf(first).chrom}:${startOf(first)} ${chainOf(second).chrom}:${startOf(second)}`;
      lines.push([`This page holds every pair only up to ${lengthOf(reach)} apart. ${shown}For your own pair, run: ${remedy}`]);
    }
  }
  for (const { bin, label, span } of loci) {
    if (span?.[1] - span?.[0] > 1) lines.push([`A stretch counts as its middle, here ${label}.`, "note"]);
    if (inGap[bin]) lines.push([`${label} lies in a gap of the data, where the model only guesses.`, "problem"]);
  }
  return lines;
}

function show(loci, lines = describe(loci)) {
  const paragraph = ([textContent, className = ""]) => Object.assign(document.createElement("p"), { textContent, className });
  element("answer").replaceChildren(...lines.map(paragraph));
  const bins = loci.map(({ bin }) => bin);
  loopRows.forEach((row, index) => row.classList.toggle("chosen", fit.loops[index].every((bin) => bins.includes(bin))));
  view.anchors = loci;
  drawStructure();
  markInMaps(bins);
}

function showTyped() {
  const found = inputs.map((input) => input.value.trim()).filter(Boolean).map(find);
  const problems = found.filter(({ problem }) => problem).map(({ problem }) => [problem, "problem"]);
  if (problems.length) return show([], problems);
  show(found);
  const span = found.length === 1 && found[0].span;
  zoomMaps(...(span && span[1] - span[0] > 2 ? span : [0, nBins]));
}

function choosePair(bins) {
  inputs.forEach((input, end) => (input.value = positionOf(bins[end])));
  show(bins.map((bin) => ({ bin, label: positionOf(bin) })));
}

function connectControls() {
  const form = element("find");
  const names = [...byName.values()].filter((features) => features.length === 1 && features[0].bin >= 0);
  element("names").append(...names.slice(0, 5000).map(([{ name }]) => new Option(name)));
  inputs.forEach((input, end) => (input.placeholder = example((end + 1) / 3) + (byName.size ? " or a name" : "")));
  form.onsubmit = (event) => {
    event.preventDefault();
    showTyped();
  };
  form.onreset = () => {
    show([]);
    zoomMaps(0, nBins);
  };
  loopRows.forEach((row, index) => {
    row.onkeydown = (event) => event.key === "Enter" && row.click();
    row.onclick = () => {
      if (row.classList.contains("chosen")) return form.reset();
      choosePair(fit.loops[index]);
      element("structure").scrollIntoView({ block: "nearest" });
      element("answer").scrollIntoView({ block: "nearest" });
    };
  });
  for (const button of document.querySelectorAll("[data-save]")) {
    button.onclick = () => (button.dataset.save === "structure" ? saveStructure() : savePlot(button.dataset.save));
  }
  addEventListener("scroll", () => showTip());
}

connectControls();
connectStructure();
const maps = fit.maps.map((map) => ({ ...map, values: unpack(map.values) }));
if (fit.visibility) maps.unshift(distanceMap());
const drawings = [...maps.map((map) => drawMap(map, choosePair)), ...fit.curves.map(drawCurves)];
Promise.all([...drawings, fit.visibility && drawVisibility()]).then(() => document.body.classList.add("drawn"));
