// One drive's course. Which forecasts are drawn follows the zoom, so that they never pile up.

const course = document.getElementById("course");
const driveMenu = document.getElementById("drive");
const modelMenu = document.getElementById("model");
const scenarioBox = document.getElementById("scenarios");
const PIXELS_PER_FAN = 88;
const EVENT = "#9a6700";
const HORIZON = data.horizons.length;
const view = { from: 0, to: 0, marked: null };

const fromHundredths = (values) => values.map((value) => (value === null ? null : value / 100));
const drive = () => data.drives[driveMenu.selectedIndex];
const length = () => drive().ego_speed.length * drive().step;

// Each row begins with the seconds driven.
function rowsInView(rows, least) {
  const spacing = 100 * Math.max(((view.to - view.from) * PIXELS_PER_FAN) / course.clientWidth, least);
  const marked = view.marked === null ? null : Math.round(100 * view.marked);
  const chosen = rows.filter((row) => row[0] === marked);
  let next = 100 * (view.from - HORIZON / 2);
  for (const row of rows) {
    const clear = !chosen.length || chosen[0][0] !== marked || Math.abs(row[0] - marked) >= spacing;
    if (row[0] >= next && row[0] < 100 * (view.to - HORIZON / 2) && clear) {
      chosen.push(row);
      next = row[0] + spacing;
    }
  }
  return chosen.map(fromHundredths);
}

const tens = (values) => Array.from({ length: values.length / HORIZON }, (_, k) => values.slice(k * HORIZON, (k + 1) * HORIZON));

// After that come the speed then, the forecast, its bounds if it has any, and perhaps the scenarios.
function fansInView() {
  const withPaths = scenarioBox.checked && drive().scenarios[modelMenu.selectedIndex];
  const rows = withPaths.length ? rowsInView(withPaths, HORIZON) : rowsInView(drive().fans[modelMenu.selectedIndex], 2);
  return rows.map(([origin, speed, ...rest]) => {
    const [line, lower, upper, ...paths] = tens(rest).map((part, k) => [speed, ...part.map((v) => (k < 3 ? v : 10 * v))]);
    return { time: [0, ...data.horizons].map((horizon) => origin + horizon), line, lower, upper, paths };
  });
}

// A power is the mean over a second, and so is drawn in its middle.
function powerFansBeside(fans) {
  const seconds = new Set(fans.map((fan) => Math.floor(fan.time[0])));
  const rows = drive().power_fans[modelMenu.selectedIndex].filter(([at]) => seconds.has(Math.floor(at / 100)));
  return rows.map(fromHundredths).map(([origin, ...rest]) => {
    const [line, lower, upper] = tens(rest);
    return { time: data.horizons.map((horizon) => origin + horizon - 0.5), line, lower, upper, paths: [] };
  });
}

// The band, the scenarios and the forecast.
function fanTraces(fans, more) {
  const { colour } = data.models[modelMenu.selectedIndex];
  const joined = (some, pick) => some.flatMap((fan) => [...pick(fan), null]);
  const banded = fans.filter((fan) => fan.lower);
  const paths = fans.flatMap(({ time, paths }) => paths.map((line) => ({ time, line })));
  const lines = (some) => ({ x: joined(some, (fan) => fan.time), y: joined(some, (fan) => fan.line) });
  return [
    {
      name: "90 % band",
      x: joined(banded, (fan) => [...fan.time, ...[...fan.time].reverse()]),
      y: joined(banded, (fan) => [...fan.upper, ...[...fan.lower].reverse()]),
      fill: "toself",
      fillcolor: colour + "26",
      mode: "none",
      hoverinfo: "skip",
    },
    { name: "scenarios", ...lines(paths), mode: "lines", line: { color: colour + "80", width: 0.8 }, hoverinfo: "skip" },
    {
      name: "forecast",
      ...lines(fans),
      mode: "lines+markers",
      line: { color: colour, width: 2.4 },
      marker: { size: joined(fans, (fan) => fan.time.map((_, k) => (k ? 0 : 7))).map(Number), opacity: 1 },
    },
  ].map((trace) => ({ ...trace, ...more }));
}

// Only what is in view, so that the vertical axes fit it.
function signalTrace(values, name, line, more) {
  const { step } = drive();
  const first = Math.max(Math.floor(view.from / step), 0);
  const y = fromHundredths(values.slice(first, Math.max(Math.ceil(view.to / step) + 1, 0)));
  return { name, x0: first * step, dx: step, y, mode: "lines", line, ...more };
}

function marks() {
  const mark = (x, color, text, xanchor = "left") => ({
    type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1,
    line: { color, width: 1.5, dash: "dot" },
    label: { text, textposition: "end", textangle: 0, xanchor, yanchor: "top", font: { color } },
  });
  const { warnings, events } = drive();
  // Labels would only cover one another on a long view.
  const near = (text) => (view.to - view.from < 400 ? text : "");
  const shapes = warnings.map((elapsed) => mark(elapsed, "#c62828", near("warning"), "right"));
  for (const { start, end, deadline, kind } of events) {
    const text = near(asText(kind || "event"));
    shapes.push({
      type: "rect", x0: start, x1: end, yref: "paper", y0: 0, y1: 1,
      layer: "below", fillcolor: "#e69f0022", line: { width: 0 },
      label: { text, textposition: "top right", font: { color: EVENT } },
    });
    if (deadline !== undefined) shapes.push(mark(deadline, EVENT, near("deadline"), "left"));
  }
  if (view.marked !== null && !shapes.some(({ x0 }) => x0 === view.marked)) shapes.push(mark(view.marked, INK, ""));
  return shapes;
}

function draw(from, to) {
  Object.assign(view, { from, to });
  const fans = fansInView();
  const [band, paths, forecast] = fanTraces(fans);
  const hasLead = drive().gap.some(Number.isFinite);
  const measured = { color: INK, width: 1.8 };
  const traces = [
    band,
    paths,
    signalTrace(drive().lead_speed, "lead", { color: "#aab3bd", width: 1.3 }, { visible: hasLead }),
    signalTrace(drive().ego_speed, "measured", measured),
    forecast,
  ];
  // The speed comes first, and below it a panel for each of power, gap and plan that the drive has.
  const panels = [["speed, m/s", 330]];
  const panel = (...look) => ({ yaxis: `y${panels.push(look)}`, showlegend: false });
  if (drive().power.length) {
    const place = panel("power, kW", 220, { zeroline: true, zerolinecolor: "#aab3bd" });
    const [powerBand, , power] = fanTraces(powerFansBeside(fans), place);
    traces.push(powerBand, signalTrace(drive().power, "measured power", measured, place), power);
  }
  if (hasLead) {
    traces.push(signalTrace(drive().gap, "gap", { color: "#5c6876", width: 1.3 }, panel("gap, m", 110, fromZero)));
  }
  const weights = drive().plan_weights[modelMenu.selectedIndex];
  if (weights?.some(Number.isFinite)) {
    const place = panel("plan's weight", 130, { range: [0, 1.05] });
    traces.push(signalTrace(weights, "plan's weight", { color: "#5c6876", width: 1.3 }, place));
  }
  const height = panels.reduce((sum, [, pixels]) => sum + pixels, 0);
  const axes = { xaxis: axis({ title: { text: "seconds driven" }, range: [from, to], anchor: "free" }) };
  let top = 1;
  panels.forEach(([text, pixels, more], index) => {
    const domain = [Math.max(top - pixels / height, 0), top - (index ? 22 / height : 0)];
    axes[`yaxis${index ? index + 1 : ""}`] = axis({ title: { text }, domain, fixedrange: true, hoverformat: ".2f", ...more });
    top = domain[0];
  });
  course.style.height = `${Math.max(height, 400) + 10}px`;
  const look = layout({ ...axes, height: course.clientHeight, shapes: marks() });
  return Plotly.react(course, traces, look, { ...CONFIG, doubleClick: false });
}

// A drive opens on its liveliest two minutes.
function openDrive() {
  const speeds = drive().ego_speed;
  const span = Math.min(120, length());
  const count = Math.max(Math.round(span / drive().step), 1);
  let [start, most] = [0, -1];
  for (let first = 0; first + count <= speeds.length; first += Math.ceil(count / 8)) {
    const known = speeds.slice(first, first + count).filter(Number.isFinite);
    const change = known.reduce((sum, speed, k) => sum + Math.abs(speed - known[k && k - 1]), 0);
    if (change > most) [start, most] = [first * drive().step, change];
  }
  view.marked = null;
  return draw(start, start + span);
}

function shift(direction) {
  const span = view.to - view.from;
  const from = Math.max(Math.min(view.from + 0.8 * direction * span, length() - span), 0);
  draw(from, from + span);
}

function showMoment(driveIndex, modelIndex, elapsed) {
  driveMenu.selectedIndex = driveIndex;
  modelMenu.selectedIndex = modelIndex;
  if (Number.isNaN(elapsed)) return openDrive();
  view.marked = elapsed;
  return draw(Math.max(elapsed - 40, 0), elapsed + 50);
}

driveMenu.onchange = openDrive;
modelMenu.onchange = scenarioBox.onchange = () => draw(view.from, view.to);
document.getElementById("earlier").onclick = () => shift(-1);
document.getElementById("later").onclick = () => shift(1);
document.getElementById("whole").onclick = () => draw(0, length());
for (const link of document.querySelectorAll("a[data-drive]")) {
  const { drive, model, elapsed } = link.dataset;
  link.onclick = () => showMoment(drive, model ?? modelMenu.selectedIndex, Number(elapsed));
}
openDrive().then(() => {
  course.on("plotly_relayout", (change) => {
    if (Object.keys(change).some((key) => key.startsWith("xaxis.range"))) draw(...course.layout.xaxis.range);
  });
  course.on("plotly_doubleclick", () => draw(0, length()));
});
