// Charts, drawn by dygraphs. It writes labels as HTML, so it is given no user's text.

const COLOURS = { outcome: "#9aa6b5", exception: "#c0271d", actual: "#1c2430", published: "#7a4fb3" };
const LINE_COLOURS = ["#1f5fa8", "#d07a00", "#1b7a3d", "#b0307a", "#00879b", "#7a5c2e"];
const ZONE_COLOURS = ["#e5f3e8", "#fcf1d4", "#fadfdc"];

// `lines` each have a `label`, a `colour` and dygraphs' `style`; a row of `rows` is x and then a
// value for each. `describe(x)` and `write(value, line)` give the figures under the pointer.
// The chart is drawn by `redraw`, once it is in the page and has a size.
function chart({ label, height, rows, lines, describe, write, options }) {
  const plot = element("div.plot", { style: `height: ${height}px`, role: "img", "aria-label": label });
  const readout = element("div.readout");
  const figure = element("figure.redraws", {}, readout, plot);

  const show = (row) => readout.replaceChildren(...present([
    row && element("b", {}, describe(row[0])),
    lines.map((line, i) => {
      const value = row?.[i + 1] ?? null;
      if (row && value === null && line.sparse) return null;
      const key = element("span.key", { style: `--colour: ${line.colour}` }, line.label);
      if (row) key.append(" ", element("b", {}, value === null ? MISSING : write(value, line)));
      return key;
    }),
  ]));
  show(null);

  // Without handlers for touch, a finger scrolls the page and a tap reads the figures.
  const { mousedown, dblclick, willDestroyContextMyself } = Dygraph.Interaction.defaultModel;
  const settings = {
    labels: ["x", ...lines.map((_, i) => `y${i}`)],
    series: Object.fromEntries(lines.map((line, i) => [`y${i}`, { color: line.colour, ...line.style }])),
    interactionModel: { mousedown, dblclick, willDestroyContextMyself },
    showLabelsOnHighlight: false,
    labelsDiv: element("div"),
    labelsUTC: true,
    gridLineColor: "#e3e7ec",
    axisLineColor: "#b8c0ca",
    axisLabelFontSize: 11,
    strokeWidth: 1.5,
    xRangePad: 6,
    rightGap: 14,
    highlightCallback: (event, x, points, index) => show(rows[index]),
    unhighlightCallback: () => show(null),
    ...options,
  };
  figure.redraw = () => {
    if (!plot.clientWidth) return;
    if (figure.graph) figure.graph.resize();
    else figure.graph = new Dygraph(plot, rows, settings);
    // Chromium prints dygraphs' canvas blank, so paper gets a picture of it.
    plot.querySelector("img")?.remove();
    if (isPrinting()) plot.firstChild.prepend(element("img", { src: plot.querySelector("canvas").toDataURL(), alt: "" }));
  };
  return figure;
}

function bars({ drawingContext: canvas, dygraph: graph, points, color }) {
  const zero = graph.toDomYCoord(0);
  const width = Math.min(12, Math.max(0.7, (0.6 * graph.getArea().w) / points.length));
  canvas.fillStyle = color;
  for (const { canvasx: x, canvasy: y, yval } of points) {
    if (yval !== null) canvas.fillRect(x - width / 2, y, width, zero - y);
  }
}

function dots(size) {
  return { strokeWidth: 0, drawPoints: true, pointSize: size };
}

// Shades the traffic light's zones, given the counts at which amber and red start.
function zoneBands([amber, red]) {
  return (canvas, area, graph) => {
    const edges = [area.y + area.h, graph.toDomYCoord(amber - 0.5), graph.toDomYCoord(red - 0.5), area.y];
    ZONE_COLOURS.forEach((colour, zone) => {
      canvas.fillStyle = colour;
      canvas.fillRect(area.x, edges[zone + 1], area.w, edges[zone] - edges[zone + 1]);
    });
  };
}

// dygraphs goes from a tick a year straight to one a decade.
function dateTicks(from, to, pixels, ...rest) {
  const [first, last] = [from, to].map((time) => new Date(time).getUTCFullYear());
  if (last - first < 5) return Dygraph.dateTicker(from, to, pixels, ...rest);
  const step = [1, 2, 5, 10].find((years) => (pixels * years) / (last - first) >= 45) ?? 20;
  const years = Array.from({ length: last - first }, (_, i) => first + 1 + i);
  return years.filter((year) => year % step === 0).map((year) => ({ v: Date.UTC(year), label: String(year) }));
}

const DATE_AXIS = {
  drawGrid: false,
  pixelsPerLabel: 75,
  axisLabelWidth: 70,
  ticker: dateTicks,
  axisLabelFormatter(date, granularity) {
    if (granularity < Dygraph.DAILY && date % DAY) return "";
    const parts = granularity >= Dygraph.ANNUAL ? { year: "numeric" }
      : granularity >= Dygraph.MONTHLY ? { month: "short", year: "numeric" }
      : { day: "numeric", month: "short" };
    return new Date(date).toLocaleDateString("en-GB", { ...parts, timeZone: "UTC" });
  },
};

function shortMoney(value) {
  return new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 4 }).format(value);
}

// The chance of losing more than each amount, by each method, with the VaR of the first.
function creditChart(book) {
  const methods = Object.entries(report.creditLosses.get(book) ?? {});
  if (!methods.length) return null;
  const marks = rowsOf("Credit risk", { series: book, method: methods[0][0] }).filter((row) => row.var !== null);
  const curves = [...methods.map(([, points]) => points), marks.map((row) => [row.var, 1 - row.level])];
  const byLoss = new Map();
  curves.forEach((points, line) => points.forEach(([loss, chance]) => {
    if (!byLoss.has(loss)) byLoss.set(loss, [loss, ...curves.map(() => null)]);
    byLoss.get(loss)[line + 1] = Math.log10(chance);
  }));
  const lines = methods.map(([label], i) => ({ label, colour: LINE_COLOURS[i % LINE_COLOURS.length], sparse: true }));
  lines.push({ label: `VaR (${methods[0][0]})`, colour: COLOURS.exception, style: dots(4), sparse: true });
  const chance = (power) => `${Number((100 * 10 ** power).toPrecision(3))}%`;
  const powers = (low, high) => [0, -1, -2, -3, -4, -5, -6, -7].filter((v) => v >= low && v <= high).map((v) => ({ v, label: chance(v) }));
  const title = "Loss distribution: the chance of a greater loss";
  const figure = chart({
    label: title,
    height: 280,
    rows: [...byLoss.values()].sort((a, b) => a[0] - b[0]),
    lines,
    describe: (loss) => `A loss over ${money(loss)}`,
    write: chance,
    options: {
      connectSeparatedPoints: true,
      axes: { x: { axisLabelFormatter: shortMoney, drawGrid: false }, y: { ticker: powers, axisLabelWidth: 52 } },
    },
  });
  return card(title, figure, element("p.note.hint", {}, "Drag across the chart to zoom, and double-click to see it all."));
}
