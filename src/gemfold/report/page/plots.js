// The maps and the curves, which plotly.js draws.

const CONFIG = { responsive: true, displayModeBar: false, showTips: false };
const FONT = { family: "system-ui, sans-serif", size: 12, color: "#1f2933" };
const FRAME = { gridcolor: "#eceef1", showline: true, linecolor: "#9aa5b1", zeroline: false, automargin: true };
const MASKED = "#c9ced4";
const COLOURS = {
  contacts: ["#ffffff", "#fee8a8", "#f9a03f", "#d7301f", "#67001f", "#120008"],
  distances: ["#a50026", "#f46d43", "#fee090", "#e0f3f8", "#74add1", "#313695"],
  difference: ["#2166ac", "#92c5de", "#ffffff", "#f4a582", "#b2182b"],
};
// In ms. A click chooses a pair only if no second one follows it.
const DOUBLE_CLICK = 320;

// Plotly reads tags and formulas in its labels, and a chromosome's name is not markup.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const titles = {};
const mapPlots = [];

function genomicAxis() {
  const style = { range: [at(0), at(nBins)], title: { text: plain(axis.title) }, exponentformat: "none" };
  if (fit.chains.length === 1) return style;
  const named = fit.chains.filter((chain) => chain.length > nBins / 40);
  const tickvals = named.map((chain) => chain.first + chain.length / 2);
  return { ...style, tickvals, ticktext: named.map((chain) => plain(chain.label)) };
}

const lineAt = (bin, line) => [
  { type: "line", line, x0: at(bin), x1: at(bin), y0: at(0), y1: at(nBins) },
  { type: "line", line, y0: at(bin), y1: at(bin), x0: at(0), x1: at(nBins) },
];
const borders = fit.chains.slice(1).flatMap(({ first }) => lineAt(first, { color: "#59636e", width: 0.5 }));

function mapLayout() {
  const style = { ...genomicAxis(), showgrid: false, zeroline: false, constrain: "domain", ticks: "outside" };
  Object.assign(style, { showline: true, mirror: true, linecolor: "#9aa5b1", nticks: 6 });
  return {
    font: FONT,
    margin: { l: 52, r: 18, t: 44, b: 48, autoexpand: false },
    plot_bgcolor: MASKED,
    showlegend: false,
    shapes: borders,
    xaxis: style,
    yaxis: { ...style, title: {}, range: [at(nBins), at(0)], scaleanchor: "x", constraintoward: "top" },
  };
}

function colourScale({ scale, low, high, unit }) {
  const colorscale = COLOURS[scale].map((colour, index, all) => [index / (all.length - 1), colour]);
  const colorbar = { orientation: "h", y: 1.02, yanchor: "bottom", ypad: 0, thickness: 10, len: 0.9 };
  Object.assign(colorbar, { outlinewidth: 0.5, tickangle: 0, ticks: "outside", ticklen: 3, nticks: 6 });
  if (scale === "difference") {
    colorbar.tickvals = (unit ? [-1, -0.5, 0, 0.5, 1] : [-1, 0, 1]).map((share) => share * high);
    colorbar.ticktext = colorbar.tickvals.map((tick) => signed(tick) + unit);
  }
  if (scale !== "contacts") return { zmin: low, zmax: high, colorscale, colorbar };
  const [zmin, zmax] = [low, high].map(Math.log10);
  const digits = zmax - zmin < 0.8 ? [1, 1.5, 2, 3, 5, 7] : zmax - zmin < 2.5 ? [1, 3] : [1];
  const ticks = range(4 - Math.floor(zmin)).flatMap((power) => digits.map((digit) => digit * 10 ** (3 - power)));
  colorbar.tickvals = ticks.map(Math.log10);
  colorbar.ticktext = ticks.map((tick) => (tick < 0.001 ? tick.toExponential(0) : rounded(tick)));
  return { zmin, zmax, colorscale, colorbar };
}

const signed = (value) => (value > 0 ? "+" : value < 0 ? "\u2212" : "") + rounded(Math.abs(value));
const middleOf = ([start, end]) => Math.floor((start + end - 1) / 2);

// Each pixel shows one of the pairs that the page holds, and so what `gemfold predict` gives for that pair.
function distanceMap() {
  const withData = ([start, end]) => range(end - start).map((step) => start + step).filter((bin) => !inGap[bin]);
  const places = fit.pixels.map(withData).map((bins) => (bins.length ? nearestHeld(bins[bins.length >> 1]) : -1));
  const values = places.flatMap((row) => places.map((column) => (row < 0 || column < 0 ? NaN : heldDistance(row, column))));
  const low = quantile(values, 0.005);
  const high = Math.max(quantile(values, 0.995), 1.01 * low);
  // A bin has no distance to itself, and takes the colour of the closest pairs.
  places.forEach((row, i) => places.forEach((column, j) => row >= 0 && row === column && (values[i * places.length + j] = 0)));
  const bins = places.map((place, pixel) => held[place] ?? middleOf(fit.pixels[pixel]));
  return { name: "distances", title: "Median distance", scale: "distances", unit: fit.unit, values, low, high, bins };
}

function mapTip(map, row, column) {
  const value = map.values[row * fit.pixels.length + column];
  const loci = [row, column].map((pixel) => (map.bins ? locusOf(map.bins[pixel]) : locusOf(...fit.pixels[pixel])));
  if (Number.isNaN(value)) return [...loci, "No data"];
  if (map.bins) return [...loci, value ? distanceText(distanceOf(map.bins[row], map.bins[column])) : "The same bin"];
  const text = map.scale === "difference" ? signed(value) + map.unit : `${threeDigits(value)} ${map.unit}`;
  const [[first, end], [second, last]] = [fit.pixels[row], fit.pixels[column]];
  const isPair = map.scale === "contacts" && end - first === 1 && last - second === 1 && row !== column;
  return [...loci, `${map.title}: ${text.trim()}`, isPair && distanceText(distanceOf(first, second))];
}

function markers(pairs, symbol, color) {
  const [y, x] = [0, 1].map((end) => pairs.map((pair) => at(pair[end] + 0.5)));
  return { x, y, mode: "markers", marker: { symbol, size: 9, color, line: { width: 1.5 } }, hoverinfo: "skip" };
}

async function drawMap(map, choosePair) {
  const { pixels } = fit;
  const inner = pixels.slice(1).map(([start], before) => (pixels[before][1] + start) / 2);
  const edges = [0, ...inner, nBins].map(at);
  const shown = map.scale === "contacts" ? (value) => Math.log10(Math.max(value, map.low)) : (value) => value;
  const z = pixels.map((_, row) => Array.from(map.values.slice(row * pixels.length, (row + 1) * pixels.length), shown));
  const traces = [{ type: "heatmap", x: edges, y: edges, z, hoverinfo: "none", ...colourScale(map) }];
  if (map.name === "model") traces.push(markers(fit.loops, "circle-open", "#0b6fd6"));
  if (map.scale !== "difference") traces.push(markers(fit.tracks.loops.map(([a, b]) => [b, a]), "square-open", "#111"));
  // Plotly's own way back fits the axes to the markers, which leaves a grey band.
  const plot = await Plotly.newPlot(map.name, traces, mapLayout(), { ...CONFIG, doubleClick: false });
  titles[map.name] = map.title + (map.unit ? ` (${map.unit})` : "");
  mapPlots.push(plot);

  let click;
  const binOf = (pixel) => map.bins?.[pixel] ?? middleOf(pixels[pixel]);
  plot.on("plotly_hover", ({ event, points: [point] }) => showTip(event, mapTip(map, ...point.pointNumber)));
  plot.on("plotly_unhover", () => showTip());
  plot.on("plotly_click", ({ points: [point] }) => {
    clearTimeout(click);
    click = setTimeout(() => choosePair(point.pointNumber.map(binOf).sort((a, b) => a - b)), DOUBLE_CLICK);
  });
  plot.on("plotly_doubleclick", () => {
    // Plotly reports the second click after this event.
    setTimeout(() => clearTimeout(click));
    zoomMaps(0, nBins);
  });
  plot.on("plotly_relayout", (change) => {
    if (Object.keys(change).some((key) => key.includes(".range"))) showInMaps(plot.layout.xaxis.range, plot.layout.yaxis.range);
  });
}

// Plotly.update, unlike relayout, does not raise the event again.
function showInMaps(x, y) {
  for (const plot of mapPlots) Plotly.update(plot, {}, { "xaxis.range": [...x], "yaxis.range": [...y] });
}

const zoomMaps = (bin, end) => showInMaps([at(bin), at(end)], [at(end), at(bin)]);

function markInMaps(bins) {
  const lines = bins.flatMap((bin) => lineAt(bin + 0.5, { color: "#111", width: 1, dash: "3px,3px" }));
  for (const plot of mapPlots) Plotly.update(plot, {}, { shapes: [...borders, ...lines] });
}

function drawVisibility() {
  const y = Array.from(unpack(fit.visibility));
  const band = { type: "rect", yref: "paper", y0: 0, y1: 1, fillcolor: MASKED, line: { width: 0 }, layer: "below" };
  const x = y.map((_, bead) => at((fit.beads[bead] + fit.beads[bead + 1]) / 2));
  const trace = { x, y, mode: y.length > 1000 ? "lines" : "lines+markers", hoverinfo: "none" };
  Object.assign(trace, { line: { color: "#0b6fd6", width: 1 }, marker: { size: 3 } });
  // Plotly is slow with thousands of shapes, of which the shortest would be thinner than a pixel.
  const gaps = [...fit.gaps].sort((a, b) => b[1] - b[0] - (a[1] - a[0])).slice(0, 150);
  const layout = {
    font: FONT,
    margin: { l: 52, r: 18, t: 10, b: 48 },
    shapes: gaps.map(([start, end]) => ({ ...band, x0: at(start), x1: at(end) })),
    xaxis: { ...FRAME, ...genomicAxis() },
    yaxis: { ...FRAME, rangemode: "tozero", title: { text: "visibility" } },
  };
  titles.visibility = "Visibility";
  return Plotly.newPlot("visibility", [trace], layout, CONFIG).then((plot) => {
    plot.on("plotly_unhover", () => showTip());
    plot.on("plotly_hover", ({ event, points: [{ pointNumber: bead }] }) =>
      showTip(event, [locusOf(fit.beads[bead], fit.beads[bead + 1]), `Visibility: ${threeDigits(y[bead])}`]),
    );
  });
}

function drawCurves({ name, title, x, y, series }) {
  const unit = (label) => / \((\w+)\)$/.exec(label)?.[1] ?? "";
  const hovertemplate = `%{y:.3~r} ${unit(y)} at %{x:,.4~r} ${unit(x)}`;
  const traces = series.map(([label, mode, across, up], index) => {
    const color = index === series.length - 1 ? "#d7301f" : "#59636e";
    const [xs, ys] = [across, up].map((packed) => Array.from(unpack(packed)));
    return { name: label, mode, x: xs, y: ys, hovertemplate, line: { color }, marker: { color, size: 4, opacity: 0.6 } };
  });
  const logAxis = (values, text) => {
    const positive = values.filter((value) => value > 0);
    const ratio = quantile(positive, 1) / quantile(positive, 0);
    const dtick = ratio > 300 ? 1 : ratio > 6 ? "D2" : undefined;
    return { ...FRAME, type: "log", dtick, minorloglabels: "complete", title: { text, standoff: 10 } };
  };
  const falls = !unit(y);
  const layout = {
    font: FONT,
    margin: { l: 60, r: 14, t: 10, b: 44 },
    legend: { x: falls ? 0.98 : 0.02, xanchor: falls ? "right" : "left", y: 0.98 },
    xaxis: logAxis(traces[0].x, x),
    yaxis: { ...logAxis(traces[0].y, y), tickformat: falls ? ".3~g" : ",.3~r" },
  };
  titles[name] = title;
  return Plotly.newPlot(name, traces, layout, CONFIG);
}

// The plot as it is zoomed, redrawn at one size whatever the window, with all that the page says around it.
async function savePlot(name) {
  const plot = element(name);
  const [data, layout] = JSON.parse(JSON.stringify([plot.data, plot.layout]));
  const isMap = mapPlots.includes(plot);
  let stretch = stretchOf();
  layout.font.size = 15;
  layout.margin = { l: 100, r: isMap ? 130 : 30, t: 90, b: 70 };
  if (isMap) {
    const bins = [...layout.xaxis.range, ...layout.yaxis.range].map((place) => (place - axis.origin) / axis.step);
    const first = Math.min(Math.max(Math.floor(Math.min(...bins) + 1e-4), 0), nBins - 1);
    stretch = stretchOf(first, Math.max(Math.min(Math.ceil(Math.max(...bins) - 1e-4), nBins), first + 1));
    layout.yaxis.title = layout.xaxis.title;
    Object.assign(data[0].colorbar, { orientation: "v", x: 1.02, xanchor: "left", y: 0.5, yanchor: "middle", len: 1, thickness: 16 });
    data[0].colorbar.title = { text: plain(titles[name]), side: "right" };
  }
  const subtitle = { text: plain(fit.caption), font: { size: 12 } };
  layout.title = { text: plain(`${titles[name]}, ${stretch}`), subtitle, font: { size: 17 }, x: 0.02, xanchor: "left" };
  const size = { format: "png", width: 860, height: isMap ? 790 : 560, scale: 3 };
  download(await Plotly.toImage({ data, layout }, size), stretch, name);
}
