// The charts, drawn with Plotly. Times are wall-clock text, which it shows as given.
"use strict";

const [BLUE, INK, GREY, RULE] = ["#0072b2", "#1c2733", "#56626e", "#e3e7eb"];
const PALETTE = [BLUE, "#d55e00", "#009e73", "#cc79a7", "#56b4e9", "#e69f00", INK, GREY];
const WEEK_HOURS = 168;
const MILLISECONDS = { hour: 36e5, day: 864e5, week: 6048e5, month: 26e8 };
const DAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];
const DATE_FORMATS = { hour: "%a %-d %b %Y, %H:%M", day: "%a %-d %b %Y", week: "Week from %a %-d %b %Y", month: "%B %Y" };

// Plotly reads tags in any text, and users' names must stay text.
const asText = (text) => text.replace(/[&<>%]/g, (mark) => `&#${mark.charCodeAt(0)};`);
const figure = (value) => value.toLocaleString("en", { maximumFractionDigits: value < 10 ? 1 : 0 });
// Plotly leaves out the end of a time where it is zero.
const asMilliseconds = (time) => Date.parse(`${time}${"0000-01-01 00:00".slice(time.length)}Z`.replace(" ", "T"));
const asDate = (time) => new Date(asMilliseconds(time)).toLocaleDateString("en-GB", { dateStyle: "medium", timeZone: "UTC" });
const clock = (hour) => `${String(hour % 24).padStart(2, "0")}:00`;

function draw(element, traces, title, xaxis, layout = {}) {
  const look = {
    font: { family: getComputedStyle(element).fontFamily, size: 12, color: GREY },
    margin: { l: 8, r: 8, t: 12, b: 8 },
    hovermode: "x unified",
    showlegend: false,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
    xaxis: { showgrid: false, linecolor: GREY, ticks: "outside", automargin: true, ...xaxis },
    yaxis: { title: { text: title }, rangemode: "tozero", gridcolor: RULE, zeroline: false, fixedrange: true, automargin: true, tickformat: ",~r" },
  };
  return Plotly.react(element, traces, { ...look, ...layout }, { displayModeBar: false, responsive: true, showTips: false });
}

function days(element, { times, calls }) {
  const line = { x: times, y: calls, mode: "lines", line: { color: BLUE, width: 1.2 }, hovertemplate: "%{y:,} calls<extra></extra>" };
  draw(element, [line], "Calls a day", { hoverformat: DATE_FORMATS.day });
}

function hours(element, rates) {
  const bars = { type: "bar", x: rates.map((_, hour) => clock(hour)), y: rates, marker: { color: BLUE }, hovertemplate: "%{y:,.1f} calls<extra></extra>" };
  draw(element, [bars], "Calls an hour", { type: "category", dtick: 6, fixedrange: true });
}

function week(element, rosters) {
  const lines = rosters.map(({ name, week }, at) => ({
    name: asText(name),
    x: week.hours.map((hour) => `${DAYS[Math.floor(hour / 24)]} ${clock(hour)}`),
    y: week.units,
    mode: "lines",
    line: { shape: "hv", color: PALETTE[at], width: 1.6 },
  }));
  const xaxis = { type: "category", tickvals: DAYS.map((day) => `${day} 00:00`), ticktext: DAYS };
  element.closest("details").addEventListener("toggle", () => draw(element, lines, "Units on duty", xaxis, { showlegend: true }));
}

function fan(period, by) {
  const x = period.times;
  const few = x.length < 3;
  // Parts of periods start nearer together than whole ones do.
  const spacing = x.length > 1 ? asMilliseconds(x[1]) - asMilliseconds(x[0]) : MILLISECONDS[by];
  const band = (low, high, name, opacity) => {
    const color = `rgba(0, 114, 178, ${opacity})`;
    const shared = { x, name, hoverinfo: "skip" };
    if (few) {
      const heights = high.map((top, at) => top - low[at]);
      return [{ ...shared, type: "bar", base: low, y: heights, width: spacing / 2, marker: { color } }];
    }
    const edge = { ...shared, legendgroup: name, mode: "lines", line: { width: 0 } };
    return [{ ...edge, y: low, showlegend: false }, { ...edge, y: high, fill: "tonexty", fillcolor: color }];
  };
  const mode = x.length > 130 ? "lines" : period.whole ? "lines+markers" : "markers";
  const text = x.map((_, at) => [
    `Expected: <b>${figure(period.mean[at])}</b>`,
    `50% range: ${figure(period.q25[at])} to ${figure(period.q75[at])}`,
    `90% range: ${figure(period.q05[at])} to ${figure(period.q95[at])}`,
    asText(period.names[at]),
  ].filter(Boolean).join("<br>"));
  return [
    { name: "Recorded", x: period.past.times, y: period.past.calls, mode, line: { color: INK, width: 1 }, marker: { size: 4 }, hovertemplate: "Recorded: %{y:,}<extra></extra>" },
    ...band(period.q05, period.q95, "90% range", 0.15),
    ...band(period.q25, period.q75, "50% range", 0.25),
    { name: "Expected", x, y: period.mean, text, mode, line: { color: BLUE, width: 2 }, marker: { size: few ? 8 : 4 }, hovertemplate: "%{text}<extra></extra>" },
  ];
}

function listFigures(body, period, by) {
  body.replaceChildren();
  period.times.forEach((time, at) => {
    const row = body.insertRow();
    const heading = row.appendChild(document.createElement("th"));
    heading.scope = "row";
    heading.textContent = `${time.slice(0, { hour: 16, month: 7 }[by] ?? 10)} ${period.names[at]}`;
    const range = (low, high) => `${figure(period[low][at])} to ${figure(period[high][at])}`;
    for (const text of [figure(period.mean[at]), range("q25", "q75"), range("q05", "q95")]) row.insertCell().textContent = text;
  });
}

function forecast(element) {
  const explorer = element.closest("section");
  const chosen = (selector) => explorer.querySelector(selector)?.value;

  async function show() {
    const periods = await (await fetch(`/series/${chosen("[name=zone]") ?? 0}`)).json();
    const by = chosen("[name=by]:checked");
    const period = periods[by];
    explorer.querySelector("[data-part]").hidden = period.whole;
    listFigures(explorer.querySelector("tbody"), period, by);
    const title = !period.whole ? "Calls" : by === "hour" ? "Calls an hour" : `Calls a ${by}`;
    const xaxis = { type: "date", hoverformat: DATE_FORMATS[by] };
    if (!period.whole) {
      xaxis.tickvals = period.times;
      xaxis.ticktext = period.times.map((time, at) => `From ${asDate(time)}<br>${period.names[at]}`);
    }
    if (by === "hour" && period.times.length > WEEK_HOURS) xaxis.range = [period.past.times.at(-24) ?? period.times[0], period.times[WEEK_HOURS]];
    draw(element, fan(period, by), title, xaxis, { showlegend: true, barmode: "overlay" });
  }

  explorer.addEventListener("change", show);
  explorer.querySelector(".zoom").addEventListener("click", ({ target }) => {
    const { zoom = 1, move = 0 } = target.dataset;
    const [start, end] = element.layout.xaxis.range.map((time) => asMilliseconds(time));
    const middle = (start + end) / 2 + move * (end - start);
    const half = (zoom * (end - start)) / 2;
    const range = [middle - half, middle + half].map((time) => new Date(time).toISOString().slice(0, 19).replace("T", " "));
    Plotly.relayout(element, { "xaxis.range": range });
  });
  show();
}

for (const element of document.querySelectorAll("[data-chart]")) {
  ({ days, hours, week, forecast })[element.dataset.chart](element, JSON.parse(element.dataset.values ?? "null"));
}
