// The model's bins, their names and their distances. The other scripts build on this one.

const element = (id) => document.getElementById(id);
const fit = JSON.parse(element("fit").textContent);

const range = (count) => Array.from({ length: count }, (_, index) => index);
const grouped = new Intl.NumberFormat("en-US").format;
const rounded = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 3 }).format;
const threeDigits = new Intl.NumberFormat("en-US", { minimumSignificantDigits: 3, maximumSignificantDigits: 3 }).format;

function unpack(text) {
  const letters = atob(text);
  return new Float32Array(new Uint8Array(letters.length).map((_, index) => letters.charCodeAt(index)).buffer);
}

function quantile(values, share) {
  const sorted = Float32Array.from(values).filter(Number.isFinite).sort();
  return sorted[Math.round(share * (sorted.length - 1))];
}

// The place of the last of some sorted numbers that is not above a value.
function placeOf(sorted, value) {
  let [low, high] = [0, sorted.length];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (sorted[middle] <= value) low = middle;
    else high = middle;
  }
  return low;
}

let nBins = 0;
for (const chain of fit.chains) [chain.first, nBins] = [nBins, nBins + chain.length];
const firstBins = fit.chains.map((chain) => chain.first);
const inGap = new Uint8Array(nBins);
for (const [start, end] of fit.gaps) inGap.fill(1, start, end);

const chainOf = (bin) => fit.chains[placeOf(firstBins, bin)];
const startOf = (bin) => chainOf(bin).start + (bin - chainOf(bin).first) * fit.resolution;
const endOf = (bin) => Math.min(startOf(bin) + fit.resolution, chainOf(bin).end);
const positionOf = (bin) => `${chainOf(bin).chrom}:${grouped(startOf(bin))}`;

// The locus of a bin, or of the bins from it up to `end`.
function locusOf(bin, end = bin + 1) {
  if (chainOf(bin) !== chainOf(end - 1)) return `${positionOf(bin)} to ${positionOf(end - 1)}`;
  return fit.resolution * (end - bin) === 1 ? positionOf(bin) : `${positionOf(bin)}-${grouped(endOf(end - 1))}`;
}

// Bonds between two bins, the short way round a ring; -1 between chains.
function separation(first, second) {
  const [chain, steps] = [chainOf(first), Math.abs(first - second)];
  if (chain !== chainOf(second)) return -1;
  return fit.circular ? Math.min(steps, chain.length - steps) : steps;
}

function lengthOf(bins) {
  const bases = bins * fit.resolution;
  if (fit.resolution === 1) return `${grouped(bins)} bins`;
  return bases >= 1e6 ? `${grouped(bases / 1e6)} Mb` : bases >= 1e3 ? `${grouped(bases / 1e3)} kb` : `${bases} bp`;
}

// Distances. `pair_table` in loci.py says which pairs the page holds.

const { held, reach } = fit.pairs;
const [allPairs, nearPairs] = [unpack(fit.pairs.all), unpack(fit.pairs.near)];
const errors = fit.pairs.errors && [unpack(fit.pairs.errors.bySeparation), unpack(fit.pairs.errors.byBin)];

// The place of the held bin that is nearest to a bin, on its chain.
function nearestHeld(bin) {
  const before = placeOf(held, bin);
  const away = (place) => (chainOf(held[place]) === chainOf(bin) ? Math.abs(held[place] - bin) : Infinity);
  return before + 1 < held.length && away(before + 1) < away(before) ? before + 1 : before;
}

function heldDistance(one, other) {
  const [row, column] = [Math.max(one, other), Math.min(one, other)];
  return row === column ? NaN : allPairs[(row * (row - 1)) / 2 + column];
}

// The median distance of two bins and its interval or, if the page lacks them, those of the nearest that it has.
function distanceOf(first, second) {
  const steps = Math.abs(first - second);
  let median = nearPairs[(steps - 1) * nBins + Math.min(first, second)];
  if (!steps || steps > reach) {
    const places = [first, second].map(nearestHeld);
    [first, second] = places.map((place) => held[place]);
    median = heldDistance(...places);
  }
  const variance = errors ? errors[0].at(separation(first, second)) + errors[1][first] + errors[1][second] : NaN;
  const factor = fit.pairs.factor ** Math.sqrt(variance);
  return { first, second, median, low: median / factor, high: median * factor };
}

function distanceText({ median, low, high }) {
  const interval = `90% interval ${threeDigits(low)} to ${threeDigits(high)} ${fit.unit}`;
  return `Median distance ${threeDigits(median)} ${fit.unit} (${Number.isNaN(low) ? "no interval" : interval})`;
}

// What the user types.

const byName = new Map();
for (const [name, bin] of fit.tracks.names) {
  const key = name.toLowerCase();
  if (!byName.has(key)) byName.set(key, []);
  byName.get(key).push({ name, bin });
}
const namesIn = (bin, end) => fit.tracks.names.filter((each) => bin <= each[1] && each[1] < end).map(([name]) => name);
const chromKey = (name) => name.trim().toLowerCase().replace(/^chr/, "").replace(/^(mt|mito)$/, "m");
const example = (share) => positionOf(Math.floor(share * nBins));

// As contacts/notation.py reads them: 133,700,000 or 133.7M, and 200-225 kb with one unit for both ends.
function parseSpan(text) {
  const parts = text.toLowerCase().replace(/[\s_,']/g, "").split(/-|\u2013|\.\./);
  const found = parts.map((part) => /^(\d+(?:\.\d+)?(?:e\+?\d\d?)?)([kmg]?)(bp?)?$/.exec(part));
  if (found.length > 2 || found.includes(null)) return null;
  const numbers = found.map(([, digits]) => Number(digits));
  const units = found.map((match) => match[2]);
  const [low, high] = numbers;
  if (!units[0] && !found[0][3] && (found[0][1].includes(".") ? low <= high : 1 < low && low < high)) units[0] = units[1];
  const bases = numbers.map((number, end) => number * ({ k: 1e3, m: 1e6, g: 1e9 }[units[end]] ?? 1));
  const [start, end] = [bases[0], bases.at(-1)].map(Math.round);
  return bases.every((each) => Math.abs(each - Math.round(each)) < 1e-4) && start <= end ? [start, end] : null;
}

function findName(text, features) {
  const exact = features.filter(({ name }) => name === text);
  const inside = (exact.length ? exact : features).filter(({ bin }) => bin >= 0);
  const bins = [...new Set(inside.map(({ bin }) => bin))];
  if (!bins.length) return { problem: `${text} reaches into the model, but its start site or middle lies outside.` };
  if (bins.length === 1) return { bin: bins[0], label: inside[0].name };
  const places = bins.slice(0, 4).map(positionOf).join("; ") + (bins.length > 4 ? "; ..." : "");
  return { problem: `${text} names features in ${grouped(bins.length)} bins. Type one position: ${places}` };
}

// The `bin` and `label` of a name, a position or a stretch (its middle, with its `span` of bins), or a `problem`.
function find(text) {
  if (byName.has(text.toLowerCase())) return findName(text, byName.get(text.toLowerCase()));
  const colon = text.lastIndexOf(":");
  const [chrom, span] = [text.slice(0, Math.max(colon, 0)), parseSpan(text.slice(colon + 1))];
  const named = (same) => fit.chains.filter((chain) => same(chain.chrom, chrom.trim() || fit.chains[0].chrom));
  if (!span || (!chrom && named((a, b) => a !== b).length)) {
    const similar = [...byName].filter(([key]) => key.includes(text.toLowerCase())).map(([, [{ name }]]) => name);
    if (similar.length) return { problem: `Nothing is named "${text}". Did you mean ${similar.slice(0, 5).join(", ")}?` };
    const names = byName.size ? "no name of the tracks in this region" : "this page has no names of genes";
    return { problem: `"${text}" is no position like ${example(0.5)}, and ${byName.size ? "" : "so far "}${names}.` };
  }
  const middle = Math.floor((span[0] + span[1]) / 2);
  const candidates = [...named((a, b) => a === b), ...named((a, b) => chromKey(a) === chromKey(b))];
  const chain = candidates.find(({ start, end }) => start <= middle && middle < end);
  if (!chain) {
    const covered = (candidates.length ? [...new Set(candidates)] : fit.chains).slice(0, 4);
    const regions = covered.map(({ first, length }) => locusOf(first, first + length)).join(", ");
    return { problem: `${text} is outside the model. Choose a position in ${regions}.` };
  }
  const binAt = (base) => chain.first + Math.floor((Math.min(Math.max(base, chain.start), chain.end - 1) - chain.start) / fit.resolution);
  return { bin: binAt(middle), label: positionOf(binAt(middle)), span: [binAt(span[0]), binAt(span[1] - 1) + 1] };
}

// What is shared by the pictures.

function showTip(event, lines) {
  const tip = element("tip");
  tip.hidden = !lines;
  if (!lines) return;
  tip.textContent = lines.filter(Boolean).join("\n");
  tip.style.left = "0"; // so that its width is not squeezed by the window's edge
  tip.style.left = `${Math.max(0, Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 18))}px`;
  tip.style.top = `${Math.min(event.clientY + 14, innerHeight - tip.offsetHeight - 4)}px`;
}

// The stretch of some bins, for the title of a picture and the name of its file.
function stretchOf(bin = 0, end = nBins) {
  const chains = fit.chains.slice(placeOf(firstBins, bin), placeOf(firstBins, end - 1) + 1);
  if (chains.length === 1) return locusOf(bin, end);
  return chains.length > 3 ? `${chains[0].label} to ${chains.at(-1).label}` : chains.map(({ label }) => label).join(" + ");
}

function download(address, stretch, what) {
  const parts = [stretch.replaceAll(",", "").slice(0, 100), fit.resolution > 1 && lengthOf(1).replace(" ", ""), fit.label, what];
  const name = parts.filter(Boolean).join("_").replace(/[^\p{L}\d.-]+/gu, "_").replace(/^[_.-]+/, "");
  Object.assign(document.createElement("a"), { href: address, download: `${name}.png` }).click();
}

// One chain gets an axis in Mb; several are laid end to end, and ticks name them.
const axis = (() => {
  const [only] = fit.chains;
  if (fit.chains.length > 1) return { origin: 0, step: 1, title: "" };
  if (fit.resolution === 1) return { origin: only.start - 0.5, step: 1, title: "bin" };
  const [size, unit] = only.end >= 1e6 ? [1e6, "Mb"] : [1e3, "kb"];
  return { origin: only.start / size, step: fit.resolution / size, title: `${only.label} (${unit})` };
})();
const at = (bin) => axis.origin + bin * axis.step;
