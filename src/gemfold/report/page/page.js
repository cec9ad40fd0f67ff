"use strict";

const element = (id) => document.getElementById(id);
const fit = JSON.parse(element("fit").textContent);
const CONFIG = {
  responsive: true,
  displaylogo: false,
  // Only buttons that work without a network.
  modeBarButtons: [["toImage"]],
};
const FONT = { family: "system-ui, sans-serif", size: 12, color: "#1f2933" };
const HEAT = ["#ffffff", "#fee8a8", "#f9a03f", "#d7301f", "#67001f", "#120008"];
const NEAR_TO_FAR = ["#a50026", "#f46d43", "#fee090", "#e0f3f8", "#74add1", "#313695"];
const DIVERGING = ["#2166ac", "#92c5de", "#ffffff", "#f4a582", "#b2182b"];

const range = (count) => Array.from({ length: count }, (_, index) => index);
const colourScale = (colours) => colours.map((colour, index) => [index / (colours.length - 1), colour]);
const unpack = (text) =>
  Array.from(new Float32Array(Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer));
const split = (values, width) =>
  range(values.length / width).map((row) => values.slice(row * width, (row + 1) * width));
// Plotly reads tags in its labels, and a chromosome's name is not markup.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

const loci = [];
for (const chain of fit.chains) {
  chain.first = loci.length;
  chain.name = plain(chain.label);
  for (const bin of range(chain.length)) {
    loci.push(`${plain(chain.chrom)}:${(chain.start + bin * fit.resolution).toLocaleString("en-US")}`);
  }
}

// One chain gets an axis in Mb; several are laid end to end, and ticks name them.
function genomicAxis() {
  const [only] = fit.chains;
  if (fit.chains.length > 1) {
    const named = fit.chains.filter((chain) => chain.length > loci.length / 40);
    const tickvals = named.map((chain) => chain.first + chain.length / 2);
    return { at: (bin) => bin, style: { tickvals, ticktext: named.map((chain) => chain.name) } };
  }
  if (fit.resolution === 1) return { at: (bin) => only.start + bin - 0.5, style: {}, title: "bin" };
  return { at: (bin) => (only.start + bin * fit.resolution) / 1e6, style: {}, title: `${only.name} (Mb)` };
}

function mapLayout({ at, style, title }) {
  const [start, end] = [at(0), at(loci.length)];
  const axis = { ...style, showgrid: false, zeroline: false, constrain: "domain", ticks: "outside" };
  Object.assign(axis, { showline: true, mirror: true, linecolor: "#9aa5b1", nticks: 7 });
  const line = { type: "line", line: { color: "#59636e", width: 0.5 } };
  const borders = fit.chains.slice(1).flatMap(({ first }) => [
    { ...line, x0: first, x1: first, y0: start, y1: end },
    { ...line, y0: first, y1: first, x0: start, x1: end },
  ]);
  return {
    font: FONT,
    margin: { l: 52, r: 18, t: 44, b: 48, autoexpand: false },
    plot_bgcolor: "#c9ced4",
    showlegend: false,
    shapes: borders,
    xaxis: { ...axis, range: [start, end], title: { text: title } },
    yaxis: { ...axis, range: [end, start], scaleanchor: "x", constraintoward: "top" },
  };
}

function mapColours(name) {
  const colorbar = { orientation: "h", y: 1.02, yanchor: "bottom", ypad: 0, thickness: 10, len: 0.8 };
  colorbar.outlinewidth = 0.5;
  if (name === "difference") {
    const limit = Number(fit.maps.differenceLimit.toPrecision(2));
    Object.assign(colorbar, { tickvals: [-limit, 0, limit], exponentformat: "power" });
    return { zmin: -limit, zmax: limit, colorscale: colourScale(DIVERGING), colorbar };
  }
  if (name === "distances") {
    const [zmin, zmax] = fit.spatial.range;
    return { zmin, zmax, colorscale: colourScale(NEAR_TO_FAR), colorbar };
  }
  const [zmin, zmax] = fit.maps.logRange;
  const digits = zmax - zmin < 2.5 ? [1, 3] : [1];
  const ticks = range(1 - Math.floor(zmin)).flatMap((power) => digits.map((digit) => digit / 10 ** power));
  colorbar.tickvals = ticks.map(Math.log10);
  colorbar.ticktext = ticks.map((tick) => (tick < 0.001 ? tick.toExponential(0) : String(tick)));
  return { zmin, zmax, colorscale: colourScale(HEAT), colorbar };
}

async function drawMaps() {
  const axis = genomicAxis();
  const { block, logRange } = fit.maps;
  const side = Math.ceil(loci.length / block);
  const edges = range(side + 1).map((pixel) => axis.at(Math.min(pixel * block, loci.length)));
  const text = range(side).map((i) => range(side).map((j) => `${loci[i * block]}<br>${loci[j * block]}`));
  const circles = {
    x: fit.couplings.map((pair) => axis.at(pair[1] + 0.5)),
    y: fit.couplings.map((pair) => axis.at(pair[0] + 0.5)),
    mode: "markers",
    marker: { symbol: "circle-open", size: 9, color: "#0b6fd6", line: { width: 1.5 } },
    hoverinfo: "skip",
  };
  const names = ["data", "model", "difference", ...(fit.spatial ? ["distances"] : [])];
  for (const name of names) {
    const values = unpack(fit.maps[name] ?? fit.spatial[name]);
    const logarithmic = name === "data" || name === "model";
    const shown = logarithmic ? values.map((p) => Math.max(Math.log10(p), logRange[0])) : values;
    const map = { type: "heatmap", x: edges, y: edges, z: split(shown, side), text, ...mapColours(name) };
    map.customdata = split(values, side);
    map.hovertemplate = "%{text}<br><b>%{customdata:.3g}</b><extra></extra>";
    map.hoverongaps = false;
    await Plotly.newPlot(name, name === "model" ? [map, circles] : [map], mapLayout(axis), CONFIG);
  }
  zoomTogether(names.map(element));
}

function zoomTogether(plots) {
  for (const plot of plots) {
    plot.on("plotly_relayout", () => {
      const { xaxis, yaxis } = plot.layout;
      // Plotly.update, unlike relayout, does not raise this event again.
      for (const other of plots.filter((candidate) => candidate !== plot)) {
        Plotly.update(other, {}, { "xaxis.range": [...xaxis.range], "yaxis.range": [...yaxis.range] });
      }
    });
  }
}

function drawVisibility() {
  const { at, style, title } = genomicAxis();
  const y = unpack(fit.spatial.visibility);
  const masked = (bin) => Number.isNaN(y[bin]);
  const starts = range(y.length).filter((bin) => masked(bin) && !masked(bin - 1));
  const ends = range(y.length).filter((bin) => masked(bin) && !masked(bin + 1));
  const band = { type: "rect", yref: "paper", y0: 0, y1: 1, fillcolor: "#c9ced4", line: { width: 0 } };
  const frame = { gridcolor: "#eceef1", showline: true, linecolor: "#9aa5b1", zeroline: false };
  const trace = { x: y.map((_, bin) => at(bin + 0.5)), y, text: loci, mode: "lines+markers" };
  Object.assign(trace, { line: { color: "#0b6fd6", width: 1 }, marker: { size: 3 } });
  trace.hovertemplate = "%{text}<br><b>%{y:.3g}</b><extra></extra>";
  const layout = {
    font: FONT,
    margin: { l: 52, r: 18, t: 24, b: 48 },
    shapes: starts.map((start, index) => ({ ...band, x0: at(start), x1: at(ends[index] + 1) })),
    xaxis: { ...frame, ...style, range: [at(0), at(y.length)], title: { text: title } },
    yaxis: { ...frame, rangemode: "tozero", title: { text: "visibility" } },
  };
  return Plotly.newPlot("visibility", [trace], layout, CONFIG);
}

function drawScaling() {
  const x = unpack(fit.scaling.separations).map((bins) => bins * fit.resolution);
  const axis = (values, text) => {
    const positive = values.filter((value) => value > 0);
    const dtick = Math.max(...positive) > 300 * Math.min(...positive) ? 1 : "D2";
    const frame = { gridcolor: "#eceef1", showline: true, linecolor: "#9aa5b1", automargin: true };
    return { type: "log", dtick, minorloglabels: "complete", title: { text, standoff: 10 }, ...frame };
  };
  const unit = fit.resolution === 1 ? "bins" : "bp";
  const traces = [
    { name: "Data", x, y: unpack(fit.scaling.data), mode: "markers", marker: { color: "#59636e", size: 5 } },
    { name: "Model", x, y: unpack(fit.scaling.model), mode: "lines", line: { color: "#d7301f" } },
  ];
  const layout = {
    font: FONT,
    margin: { l: 60, r: 14, t: 10, b: 44 },
    legend: { x: 0.98, xanchor: "right", y: 0.92 },
    hovermode: "x unified",
    xaxis: axis(x, `separation within a chain (${unit})`),
    yaxis: { ...axis(traces[0].y, fit.spatial ? "mean contacts" : "mean probability"), exponentformat: "power" },
  };
  return Plotly.newPlot("scaling", traces, layout, CONFIG);
}

const gaps = new Set(fit.gaps);
const view = { structure: 0, coupling: [] };
const hasWebGL = Boolean(document.createElement("canvas").getContext("webgl"));

function structureTraces([x, y, z]) {
  const through = (beads) => {
    const pick = (values) => beads.map((bead) => values[bead]);
    const text = beads.map((bead) => loci[bead] + (gaps.has(bead) ? " (no data)" : ""));
    const points = { x: pick(x), y: pick(y), z: pick(z), text };
    return { type: hasWebGL ? "scatter3d" : "scatter", mode: "lines+markers", hoverinfo: "text", ...points };
  };
  const size = Math.max(1.5, Math.min(6, 55 / Math.sqrt(loci.length)));
  const chains = fit.chains.map((chain, index) => {
    const beads = range(chain.length + fit.circular).map((bin) => chain.first + (bin % chain.length));
    const color = `hsl(${(210 + index * 137.5) % 360}, 62%, ${index % 2 ? 54 : 40}%)`;
    // In 3D, plotly draws a list of sizes at half the scale of one size, and gives such markers a rim.
    const sizes = beads.map((bead) => (gaps.has(bead) ? 0.3 : 1) * (hasWebGL ? 2 : 1) * size);
    const marker = { color, size: sizes, opacity: 1, line: { width: 0 } };
    const trace = { ...through(beads), name: chain.name, line: { color, width: size }, marker };
    if (fit.chains.length > 1) return trace;
    const axis = genomicAxis();
    const along = { color: beads.map((bead) => axis.at(bead + 0.5)), colorscale: "Viridis" };
    const colorbar = { title: { text: axis.title, side: "right" }, thickness: 10, len: 0.7, outlinewidth: 0 };
    const line = hasWebGL ? { ...along, width: size } : { color: "#9aa5b1", width: 1 };
    return { ...trace, line, marker: { ...marker, ...along, colorbar }, showlegend: false };
  });
  for (const chain of chains) chain.opacity = view.coupling.length ? 0.45 : 1;
  const bold = { line: { color: "black", width: 8 }, marker: { color: "black", size: 9 } };
  return [...chains, { ...through(view.coupling), ...bold, showlegend: false }];
}

function drawStructure() {
  element("next").textContent = `${view.structure + 1} of ${fit.structures.length}: show the next`;
  const [x, y, z] = split(unpack(fit.structures[view.structure]), loci.length);
  // A cube round the farthest bead keeps the structure in view however it is turned.
  const reach = 1.05 * Math.max(...x.map((_, bead) => Math.hypot(x[bead], y[bead], z[bead])));
  const hidden = () => ({ visible: false, showspikes: false, range: [-reach, reach] });
  const scene = { xaxis: hidden(), yaxis: hidden(), zaxis: hidden(), aspectmode: "cube", dragmode: "orbit" };
  const layout = {
    font: FONT,
    margin: { l: 0, r: 0, t: 0, b: 0 },
    legend: { y: 0.5, itemsizing: "constant" },
    uirevision: "keep the camera",
    scene: { ...scene, camera: { eye: { x: 0.72, y: 0.72, z: 0.5 } } },
    xaxis: hidden(),
    yaxis: { ...hidden(), scaleanchor: "x" },
  };
  return Plotly.react("structure", structureTraces([x, y, z]), layout, CONFIG);
}

function connectControls() {
  if (!hasWebGL) element("handling").textContent = "Rotating needs WebGL, which is off: this view is flat.";
  element("next").addEventListener("click", () => {
    view.structure = (view.structure + 1) % fit.structures.length;
    drawStructure();
  });
  const rows = document.querySelectorAll("#couplings tbody tr");
  rows.forEach((row, index) => {
    row.addEventListener("keydown", (event) => event.key === "Enter" && row.click());
    row.addEventListener("click", () => {
      view.coupling = row.classList.contains("chosen") ? [] : fit.couplings[index];
      rows.forEach((other) => other.classList.toggle("chosen", other === row && view.coupling.length > 0));
      drawStructure();
    });
  });
}

connectControls();
const drawings = [drawMaps(), drawScaling(), drawStructure(), fit.spatial && drawVisibility()];
Promise.all(drawings).then(() => document.body.classList.add("drawn"));
