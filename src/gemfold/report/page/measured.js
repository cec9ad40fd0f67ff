"use strict";

const plots = JSON.parse(document.getElementById("fit").textContent);
// Only buttons that work without a network.
const config = { responsive: true, displaylogo: false, modeBarButtons: [["toImage"]] };
const font = { family: "system-ui, sans-serif", size: 12, color: "#1f2933" };

if (!document.createElement("canvas").getContext("webgl")) {
  for (const chain of plots.structure.data) Object.assign(chain, { type: "scatter", line: { color: "#9aa5b1" } });
  plots.structure.layout.yaxis = { scaleanchor: "x", automargin: true, title: { text: "nm" } };
  plots.structure.layout.xaxis = { automargin: true, title: { text: "nm" } };
}

const drawings = Object.entries(plots).map(([id, { data, layout }]) =>
  Plotly.newPlot(id, data, { ...layout, font }, config),
);
Promise.all(drawings).then(() => document.body.classList.add("drawn"));
