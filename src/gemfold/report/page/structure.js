// The 3D view. Beads and bonds are painted from back to front on a plain canvas, so it needs no WebGL.

const VIRIDIS = ["#440154", "#414487", "#2a788e", "#22a884", "#7ad151", "#fde725"];
const SIGNAL = ["#b4bfcc", "#fdbb63", "#ef6a32", "#c81d25", "#67001f"];
const SIGNED = ["#2166ac", "#92c5de", "#dddddd", "#f4a582", "#b2182b"];
const LEGEND_HEIGHT = 52;

const nBeads = fit.beads.length - 1;
const structures = fit.structures.map(unpack);
const guessed = range(nBeads).map((bead) => inGap.subarray(fit.beads[bead], fit.beads[bead + 1]).every(Boolean));
const beadOf = (bin) => placeOf(fit.beads, bin);
const bonds = fit.chains.flatMap(({ first, length }) => {
  const [start, last] = [beadOf(first), beadOf(first + length - 1)];
  return [...range(last - start).map((step) => [start + step, start + step + 1]), ...(fit.circular ? [[last, start]] : [])];
});
const home = () => ({ zoom: 1, shift: [0, 0], axes: [[1, 0, 0], [0, 1, 0], [0, 0, 1]] });
// `anchors` are the chosen loci, and `points` the beads on the screen: x, y and a depth of about -1 to 1.
const view = { structure: 0, anchors: [], colouring: null, points: [], ...home() };

function blend(colours, share) {
  const place = Math.min(Math.max(share, 0), 1) * (colours.length - 1);
  const below = Math.min(Math.floor(place), colours.length - 2);
  const channel = (index, start) => parseInt(colours[index].slice(start, start + 2), 16);
  return [1, 3, 5].map((start) => channel(below, start) + (place - below) * (channel(below + 1, start) - channel(below, start)));
}

// Each bead's colour and the legend, by position or by the user's track of this number.
function colouring(track) {
  if (!(track >= 0)) {
    const several = fit.chains.length > 1;
    const ends = several ? [fit.chains[0].label, fit.chains.at(-1).label] : [at(0), at(nBins)].map((end) => grouped(fit.resolution > 1 ? end : end + 0.5));
    const share = (bin) => (several ? placeOf(firstBins, bin) / (fit.chains.length - 1) : bin / nBins);
    const colours = range(nBeads).map((bead) => blend(VIRIDIS, share(fit.beads[bead])));
    return { title: axis.title || "chain", scale: VIRIDIS, ends, colours };
  }
  const [label, measure, packed] = fit.tracks.colours[track];
  const values = unpack(packed);
  const [least, most] = [quantile(values, 0) || 0, quantile(values, 1) || 0];
  // The few highest peaks would leave all else pale.
  const top = quantile(values.map(Math.abs).filter((size) => size > 0), 0.95) || 1;
  const [low, high] = least < 0 ? [-top, most > 0 ? top : 0] : [0, top];
  const scale = least < 0 && most > 0 ? SIGNED : SIGNAL;
  const colours = Array.from(values, (value) => (Number.isNaN(value) ? [255, 255, 255] : blend(scale, (value - low) / (high - low))));
  const ends = [(least < low ? "\u2264 " : "") + rounded(low), (most > high ? "\u2265 " : "") + rounded(high)];
  const title = `${label}: ${measure}${values.some(Number.isNaN) ? " (white: none)" : ""}`;
  // Beads with little signal are translucent, or they would hide the few that have much.
  const opacity = values.map((value) => Math.min(0.35 + (1.3 * Math.abs(value || 0)) / top, 1));
  return { title, label, scale, ends, colours, values, opacity };
}

function paintStructure(pen, width, height) {
  const positions = structures[view.structure];
  const beads = range(nBeads).map((bead) => positions.subarray(3 * bead, 3 * bead + 3));
  // Beads in a long gap stray far, and would leave the rest small.
  const placed = beads.filter((_, bead) => !guessed[bead]);
  const centre = range(3).map((along) => placed.reduce((sum, bead) => sum + bead[along], 0) / (placed.length || 1));
  const offsets = beads.map((bead) => centre.map((middle, along) => bead[along] - middle));
  const outer = quantile(offsets.map((offset, bead) => (guessed[bead] ? NaN : Math.hypot(...offset))), 0.97) || 1;
  const room = height - LEGEND_HEIGHT;
  const scale = (view.zoom * 0.46 * Math.min(width, room)) / outer;
  view.points = offsets.map(([x, y, z]) => {
    const [right, down, near] = view.axes.map(([a, b, c]) => a * x + b * y + c * z);
    return [width / 2 + view.shift[0] + scale * right, room / 2 + view.shift[1] + scale * down, near / outer];
  });
  const radius = Math.max(1.6, Math.min(9, (0.19 * Math.min(width, room)) / Math.sqrt(nBeads))) * Math.sqrt(view.zoom);
  const shade = (bead, dark = 1) => {
    const haze = Math.min(Math.max(0.05 - 0.35 * view.points[bead][2], 0), 0.5);
    return `rgb(${view.colouring.colours[bead].map((channel) => Math.round(dark * channel * (1 - haze) + 255 * haze))})`;
  };
  const stroke = (from, to, colour, thickness) => {
    Object.assign(pen, { strokeStyle: colour, lineWidth: thickness, lineCap: "round" });
    pen.beginPath();
    pen.moveTo(from[0], from[1]);
    pen.lineTo(to[0], to[1]);
    pen.stroke();
  };
  const disc = ([x, y], size, fill, rim, thickness) => {
    Object.assign(pen, { fillStyle: fill, strokeStyle: rim, lineWidth: thickness });
    pen.beginPath();
    pen.arc(x, y, size, 0, 2 * Math.PI);
    pen.fill();
    pen.stroke();
  };
  const write = (text, x, y, textAlign, most = width) => {
    Object.assign(pen, { fillStyle: FONT.color, textAlign });
    pen.fillText(text, x, y, most);
  };

  pen.fillStyle = "white";
  pen.fillRect(0, 0, width, height);
  Object.assign(pen, { font: `12px ${FONT.family}`, textBaseline: "middle" });
  const parts = [
    ...bonds.map(([from, to]) => ({ from, to, depth: Math.min(view.points[from][2], view.points[to][2]) })),
    ...view.points.map((point, from) => ({ from, depth: point[2] })),
  ];
  for (const { from, to } of parts.sort((a, b) => a.depth - b.depth)) {
    const size = guessed[from] || guessed[to] ? 0.4 * radius : radius;
    pen.globalAlpha = to !== undefined && view.colouring.opacity ? 0.35 : (view.colouring.opacity?.[from] ?? 1);
    if (to === undefined) disc(view.points[from], size, shade(from), shade(from, 0.6), 0.6);
    else stroke(view.points[from], view.points[to], shade(from, 0.85), 0.35 * size);
  }

  pen.globalAlpha = 1;
  const anchors = view.anchors.map(({ bin }) => view.points[beadOf(bin)]);
  if (anchors.length > 1) stroke(...anchors, "#111", 2);
  anchors.forEach((point, index) => {
    const { label, bin } = view.anchors[index];
    const half = Math.min(pen.measureText(label).width / 2 + 6, width / 2);
    // The upper anchor is named above itself and the lower one below, so that the two never collide.
    const other = anchors[1 - index];
    const above = !other || point[1] < other[1] || (point[1] === other[1] && !index);
    const [x, y] = [Math.min(Math.max(point[0], half), width - half), Math.min(Math.max(point[1] + (above ? -38 : 38), 11), room - 11)];
    stroke(point, [x, y], "#111", 1);
    disc(point, radius + 3, `rgb(${view.colouring.colours[beadOf(bin)]})`, "#111", 2.5);
    Object.assign(pen, { fillStyle: "white", lineWidth: 1 });
    pen.fillRect(x - half, y - 10, 2 * half, 20);
    pen.strokeRect(x - half, y - 10, 2 * half, 20);
    write(label, x, y + 1, "center");
  });

  const { title, ends, scale: colours } = view.colouring;
  const bar = Math.min(260, 0.6 * width);
  const gradient = pen.createLinearGradient(4, 0, 4 + bar, 0);
  colours.forEach((colour, index) => gradient.addColorStop(index / (colours.length - 1), colour));
  pen.fillStyle = "white";
  pen.fillRect(0, room, width, LEGEND_HEIGHT);
  pen.fillStyle = gradient;
  pen.fillRect(4, room + 21, bar, 10);
  write(title, 4, room + 11, "left", width - 8);
  write(ends[0], 4, room + 42, "left", bar / 2);
  write(ends[1], 4 + bar, room + 42, "right", bar / 2);
  const power = 10 ** Math.floor(Math.log10((0.25 * width) / scale));
  const length = [5, 2, 1].map((digit) => digit * power).find((each) => each * scale <= 0.25 * width) ?? power;
  stroke([width - 6 - length * scale, room + 26], [width - 6, room + 26], FONT.color, 2);
  write(`${rounded(length)} ${fit.unit}`, width - 6 - (length * scale) / 2, room + 42, "center");
}

function penOf(canvas, width, height, sharpness) {
  Object.assign(canvas, { width: width * sharpness, height: height * sharpness });
  const pen = canvas.getContext("2d");
  pen.scale(sharpness, sharpness);
  return pen;
}

function drawStructure() {
  const canvas = element("structure");
  const { clientWidth: width, clientHeight: height } = canvas;
  element("next").textContent = `${view.structure + 1} of ${structures.length}: next`;
  if (width) paintStructure(penOf(canvas, width, height, devicePixelRatio), width, height);
}

function saveStructure() {
  const [canvas, width, height, top] = [document.createElement("canvas"), 720, 680, 56];
  const pen = penOf(canvas, width, top + height, 3);
  pen.translate(0, top);
  paintStructure(pen, width, height);
  Object.assign(pen, { fillStyle: "white", textAlign: "left" }).fillRect(0, -top, width, top);
  Object.assign(pen, { fillStyle: FONT.color }).fillText(fit.caption, 8, -14, width - 16);
  pen.font = `17px ${FONT.family}`;
  pen.fillText(`One random structure, ${stretchOf()}`, 8, -36, width - 16);
  download(canvas.toDataURL(), stretchOf(), `structure_${view.structure + 1}`);
  drawStructure();
}

// Turn the structure about the screen's vertical (0) or horizontal (1) line.
function turn(line, angle) {
  const [flat, near, cos, sin] = [view.axes[line], view.axes[2], Math.cos(angle), Math.sin(angle)];
  view.axes[line] = flat.map((each, along) => cos * each + sin * near[along]);
  view.axes[2] = near.map((each, along) => cos * each - sin * flat[along]);
}

function beadTip({ offsetX, offsetY }) {
  // Of the beads under the pointer, the one in front.
  const scores = view.points.map(([x, y, depth]) => Math.hypot(x - offsetX, y - offsetY) - 2 * depth);
  const bead = scores.reduce((best, score, index) => (score < scores[best] ? index : best), 0);
  if (scores[bead] > 14 || offsetY > element("structure").clientHeight - LEGEND_HEIGHT) return null;
  const [{ label, values }, bins] = [view.colouring, fit.beads.slice(bead, bead + 2)];
  const value = values && `${label}: ${Number.isNaN(values[bead]) ? "no value" : rounded(values[bead])}`;
  return [locusOf(...bins) + (guessed[bead] ? " (no data)" : ""), namesIn(...bins).slice(0, 4).join(", "), value];
}

function connectStructure() {
  const [canvas, choice] = [element("structure"), element("colour")];
  const change = (values) => Object.assign(view, values) && drawStructure();
  let last = null;
  canvas.onpointerdown = (event) => {
    last = event;
    canvas.setPointerCapture(event.pointerId);
    showTip(event, beadTip(event));
  };
  canvas.onpointerup = canvas.onpointercancel = () => (last = null);
  canvas.onpointerleave = () => showTip();
  canvas.onpointermove = (event) => {
    showTip(event, last ? null : beadTip(event));
    if (!last) return;
    turn(0, (event.clientX - last.clientX) / 130);
    turn(1, (event.clientY - last.clientY) / 130);
    last = event;
    drawStructure();
  };
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    const zoom = Math.min(Math.max(view.zoom * Math.exp((-event.deltaY * (event.deltaMode ? 30 : 1)) / 500), 0.2), 60);
    // What is under the pointer stays there.
    const pointer = [event.offsetX - canvas.clientWidth / 2, event.offsetY - (canvas.clientHeight - LEGEND_HEIGHT) / 2];
    change({ zoom, shift: pointer.map((place, along) => place + ((view.shift[along] - place) * zoom) / view.zoom) });
    showTip();
  }, { passive: false });
  canvas.ondblclick = element("reset").onclick = () => change(home());
  element("next").onclick = () => change({ structure: (view.structure + 1) % structures.length });
  if (choice) choice.onchange = () => change({ colouring: colouring(choice.selectedIndex - 1) });
  change({ colouring: colouring(choice?.selectedIndex - 1) });
  new ResizeObserver(drawStructure).observe(canvas);
}
